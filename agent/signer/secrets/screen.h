/* Keeps secrets out of what is signed. A refusal is STATUS_BAD_INPUT, and names only the field. */
#ifndef RELEVI_SECRETS_SCREEN_H
#define RELEVI_SECRETS_SCREEN_H

#include "agent/signer/request.h"
#include "agent/signer/secrets/secrets.h"

#define SCREEN_REFUSED "secret.refused"

/* For a server: known shapes of credential anywhere in the fields, or in an attached log. */
MUST_CHECK status_t screen_incoming(const request_t *request, fault_t *fault);
/*
 * For a client, before it runs or sends a call: known shapes anywhere in the fields, and its own
 * secret-named variables in those that are free text. It masks content.execution.logs.
 */
MUST_CHECK status_t screen_outgoing(json_t *fields, fault_t *fault);
/* Likewise for one text, which may be NULL. */
MUST_CHECK status_t screen_text(const char *text, const char *field, fault_t *fault);
/* Masks the message of a fault, which may quote what it refuses. */
void screen_fault(fault_t *fault);

/* "log", "build-log" and the like. */
bool screen_is_log(const char *artifact_type);

#endif
