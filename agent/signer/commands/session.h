/* The ledger that a command works with, in a store or behind a server. */
#ifndef RELEVI_SIGNER_COMMANDS_SESSION_H
#define RELEVI_SIGNER_COMMANDS_SESSION_H

#include "agent/signer/call.h"
#include "common/bundle/reader.h"
#include "verifier/cli/command.h"

/* place.c: from --ledger or RELEVI_LEDGER, and --tenant or RELEVI_TENANT. */
extern const option_t ledger_options[];
extern const option_t place_options[];
MUST_CHECK status_t place_read(place_t *place, const arguments_t *arguments, fault_t *fault);
/* As place_read, for what only those who reach the store itself may do. */
MUST_CHECK status_t place_read_store(place_t *place, const arguments_t *arguments, fault_t *fault);
const char *place_label(const place_t *place);

/* Starts as {0}. */
typedef struct {
    signer_t signer; /* it has no ledger behind a server */
    api_t api;
    char *folder;
    bundle_t *download;
    uint64_t download_cap_mib;
} session_t;

/* The ledger's key is opened only when something is signed. */
MUST_CHECK status_t session_start(session_t *session, const arguments_t *arguments, fault_t *fault);
/* Refuses a server. */
MUST_CHECK status_t session_start_on_store(session_t *session, const arguments_t *arguments,
                                           fault_t *fault);
void session_free(session_t *session);
bool session_is_remote(const session_t *session);
/* Absolute, and it may not exist. Its files belong to no component. */
const char *session_folder(const session_t *session);

MUST_CHECK status_t session_call(json_t **reply, session_t *session, const call_t *call,
                                 request_t *request, fault_t *fault);
/* For a call that needs no attachments. `fields` may be NULL. */
MUST_CHECK status_t session_ask(json_t **reply, session_t *session, const call_t *call,
                                json_t *fields, fault_t *fault);
/* For a call that appends a record of this type. */
MUST_CHECK status_t session_write(outcome_t *outcome, session_t *session, const call_t *call,
                                  const char *type, request_t *request, fault_t *fault);

/* session_read.c: what is too large for one reply. The fields are those of calls.h. */
MUST_CHECK status_t session_each(session_t *session, json_t *fields, ledger_visitor_t visit,
                                 void *context, fault_t *fault);
MUST_CHECK status_t session_attachment(buffer_t *bytes, session_t *session, const json_t *fields,
                                       fault_t *fault);
MUST_CHECK status_t session_export(verdict_t *verdict, session_t *session, json_t *fields,
                                   const sink_t *sink, fault_t *fault);
/* The whole ledger, which may be read many times. Sets what `checks` must be for it. */
MUST_CHECK status_t session_source(source_t *source, check_options_t *checks, session_t *session,
                                   fault_t *fault);

#endif
