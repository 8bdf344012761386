/* The commands of relevi, one to a file, and what they share. */
#ifndef RELEVI_SIGNER_COMMANDS_H
#define RELEVI_SIGNER_COMMANDS_H

#include "agent/signer/calls/calls.h"
#include "agent/signer/commands/session.h"

extern const command_t attest_command;
extern const command_t authorize_command;
extern const command_t checkpoint_command;
extern const command_t decide_command;
extern const command_t export_command;
extern const command_t import_command;
extern const command_t init_command;
extern const command_t key_command;
extern const command_t list_command;
extern const command_t policy_command;
extern const command_t prune_command;
extern const command_t record_command;
extern const command_t replay_command;
extern const command_t report_command;
extern const command_t settings_command;
extern const command_t show_command;
extern const command_t sign_command;
extern const command_t timeline_command;
extern const command_t token_command;
extern const command_t verify_command;

/* key_flags.c: from --key or RELEVI_KEY. */
extern const option_t key_options[];
const char *session_key_locator(const arguments_t *arguments);
/* From RELEVI_KEY alone, which may also hold the key itself. */
const char *session_environment_locator(void);
/* Opens a key that the user named, and tries it. `is_incoming`: it replaces the ledger's key. */
MUST_CHECK status_t session_open_key(signing_key_t **key, const char *locator, bool is_incoming,
                                     fault_t *fault);
/* Reads --algorithm, if it is given. `key` may be NULL, and must otherwise agree with it. */
MUST_CHECK status_t session_algorithm(algorithm_t *algorithm, const signing_key_t *key,
                                      const arguments_t *arguments, fault_t *fault);
/* Says what of `locator` the ledger has not remembered. */
void session_note_unremembered(const signing_key_t *key, const char *locator);

/* dialog.c: prompts on the terminal, if there is one, and warns on standard error. */
extern const key_dialog_t terminal_dialog;

/* key_change.c */
extern const command_t key_locate_command;
extern const command_t key_recover_command;
extern const command_t key_revoke_command;
extern const command_t key_rotate_command;

/* filters.c: scope_options, and --since, as the fields of a call. */
MUST_CHECK status_t filters_compose(json_t **fields, const arguments_t *arguments, fault_t *fault);

#endif
