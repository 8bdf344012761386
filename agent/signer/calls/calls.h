/* The calls on packets, the policy, keys and tokens. docs/openapi.json describes their fields. */
#ifndef RELEVI_SIGNER_CALLS_H
#define RELEVI_SIGNER_CALLS_H

#include "agent/signer/call.h"

/* packets.c */
extern const call_t decide_call;
extern const call_t dry_run_call;
extern const call_t deployment_call;
extern const call_t rollback_call;
extern const call_t ab_promotion_call;
extern const call_t sign_call;

/* records.c */
extern const call_t show_call;
extern const call_t attest_call;

/* policy.c */
extern const call_t policy_set_call;
extern const call_t policy_show_call;

/* keys.c. A key that these change to is always generated: no client may name the server's files. */
extern const call_t trust_call;
extern const call_t key_current_call;
extern const call_t key_list_call;
extern const call_t key_rotate_call;
extern const call_t key_recover_call;
extern const call_t key_revoke_call;

/* tokens.c */
extern const call_t token_create_call;
extern const call_t token_list_call;
extern const call_t token_revoke_call;

/* ledger.c */
extern const call_t checkpoint_call;
extern const call_t audit_call;

/* These give bytes or pages, so the command and the route each run them in their own way. */
extern const call_t attachment_call;
extern const call_t export_call;
extern const call_t list_call;
extern const shape_t call_export_shape[];
extern const shape_t call_list_shape[];

/* Appends the attachment that `attachment_call`'s fields name. */
MUST_CHECK status_t call_read_attachment(buffer_t *bytes, ledger_t *ledger, const json_t *fields,
                                         fault_t *fault);
/* What `export_call`'s fields ask for, into `sink`. */
MUST_CHECK status_t call_export(verdict_t *verdict, signer_t *signer, const json_t *fields,
                                const sink_t *sink, fault_t *fault);

/* selection.c: `query` points into the struct and the fields. Starts as {0}. */
typedef struct {
    ledger_query_t query;
    int64_t from_ms;
    int64_t to_ms;
    uint64_t last; /* only the newest so many; 0 for all */
    bool is_scoped;
} selection_t;

/* From release, environment, from, to, promotionId, type and last, where the fields have them. */
MUST_CHECK status_t selection_read(selection_t *selection, const json_t *fields, fault_t *fault);
/* For a list that is empty: appends a note if `type` is not NULL and not known. */
MUST_CHECK status_t selection_explain_nothing(buffer_t *note, const char *type, fault_t *fault);

#endif
