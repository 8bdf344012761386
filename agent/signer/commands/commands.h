/* The commands of relevi, one to a file, and what they share. */
#ifndef RELEVI_SIGNER_COMMANDS_H
#define RELEVI_SIGNER_COMMANDS_H

#include "agent/signer/call.h"
#include "verifier/cli/command.h"

extern const command_t attest_command;
extern const command_t checkpoint_command;
extern const command_t decide_command;
extern const command_t export_command;
extern const command_t import_command;
extern const command_t init_command;
extern const command_t key_command;
extern const command_t list_command;
extern const command_t policy_command;
extern const command_t record_command;
extern const command_t replay_command;
extern const command_t report_command;
extern const command_t show_command;
extern const command_t sign_command;
extern const command_t timeline_command;
extern const command_t verify_command;

/* session.c: from --ledger or RELEVI_LEDGER, and --key or RELEVI_KEY. */
extern const option_t ledger_options[];
extern const option_t key_options[];
extern const option_t place_options[];
MUST_CHECK status_t session_place(place_t *place, const arguments_t *arguments, fault_t *fault);
const char *place_label(const place_t *place);

/* The ledger that a command works with, here or behind a server. Starts as {0}. */
typedef struct {
    signer_t signer;
} session_t;

MUST_CHECK status_t session_start(session_t *session, const arguments_t *arguments, fault_t *fault);
void session_free(session_t *session);
/* Absolute, and it may not exist. Its files belong to no component. */
const char *session_folder(const session_t *session);
MUST_CHECK status_t session_call(json_t **reply, session_t *session, const call_t *call,
                                 request_t *request, fault_t *fault);
/* The whole ledger, which may be read many times. Sets what `checks` must be for it. */
MUST_CHECK status_t session_source(source_t *source, check_options_t *checks, session_t *session,
                                   fault_t *fault);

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
/* Opens an existing ledger; its key is opened only when something is signed. */
MUST_CHECK status_t session_open(signer_t *signer, const arguments_t *arguments, fault_t *fault);
/* A record by ID or sequence, in a transaction that checked the seal. */
MUST_CHECK status_t session_find(record_t *record, ledger_t *ledger, const char *id,
                                 fault_t *fault);

/* dialog.c: prompts on the terminal, if there is one, and warns on standard error. */
extern const key_dialog_t terminal_dialog;

/* key_change.c */
extern const command_t key_locate_command;
extern const command_t key_recover_command;
extern const command_t key_revoke_command;
extern const command_t key_rotate_command;

/* filters.c: `query` points into the struct, so it must not be moved. Starts as {0}. */
typedef struct {
    ledger_query_t query;
    int64_t from_ms;
    int64_t to_ms;
    bool any;
} filters_t;

extern const option_t filter_options[];
MUST_CHECK status_t filters_read(filters_t *filters, const arguments_t *arguments, fault_t *fault);

#endif
