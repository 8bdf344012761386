/* The flags that make a request. */
#ifndef RELEVI_SIGNER_COMMANDS_INPUTS_H
#define RELEVI_SIGNER_COMMANDS_INPUTS_H

#include "agent/signer/request.h"
#include "verifier/cli/command.h"

extern const option_t release_options[];
extern const option_t approval_options[];
extern const option_t report_options[];
extern const option_t attachment_options[];

/* Reads whichever of these, and of the command's own flags, the command has. */
MUST_CHECK status_t inputs_collect(request_t *request, const arguments_t *arguments,
                                   const char *ledger_folder, fault_t *fault);
/* Sets a field to a flag's text, if it is given, unless that holds a secret. */
MUST_CHECK status_t inputs_copy(json_t *fields, const char *field, const arguments_t *arguments,
                                const char *flag, fault_t *fault);

#endif
