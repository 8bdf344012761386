/* Records as people read them. */
#ifndef RELEVI_SIGNER_COMMANDS_DESCRIBE_H
#define RELEVI_SIGNER_COMMANDS_DESCRIBE_H

#include "agent/signer/operations.h"
#include "verifier/cli/command.h"

/* `grounds` is the content of the decision that it rests on, or else its own. */
void describe_record(const record_t *record, const json_t *grounds);
void describe_settings(const json_t *settings);
/* "allow", "failed", "succeeded (OVERRIDE)" and the like. */
void describe_append_result(buffer_t *out, const record_t *record);
/* Prints what a write gave, and returns the command's status: STATUS_NO for a denial. */
MUST_CHECK status_t describe_outcome(const outcome_t *outcome, const arguments_t *arguments,
                                     fault_t *fault);
/* Likewise, for a decision's content that was not recorded. */
MUST_CHECK status_t describe_dry_run(const json_t *content, const arguments_t *arguments,
                                     fault_t *fault);

#endif
