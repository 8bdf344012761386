/* The signed envelope that everything in a ledger has. Each check answers STATUS_NO with a code. */
#ifndef RELEVI_EVIDENCE_RECORD_H
#define RELEVI_EVIDENCE_RECORD_H

#include "common/crypto/public_key.h"
#include "common/json/doc.h"

#define TYPE_DECISION "release_decision"
#define TYPE_DEPLOYMENT "deployment"
#define TYPE_ROLLBACK "rollback"
#define TYPE_AB_PROMOTION "ab_promotion"
#define TYPE_KEY_CHANGE "key_change"
#define TYPE_KEY_REVOCATION "key_revocation"
#define TYPE_POLICY_CHANGE "policy_change"
#define TYPE_REPLAY "replay"
#define TYPE_DRIFT_REPORT "drift_report"
#define TYPE_ACTION_RECEIPT "action_receipt"
#define TYPE_RETENTION "retention"
#define TYPE_SETTINGS_CHANGE "settings_change"
#define TYPE_MANIFEST "manifest"
#define TYPE_SEAL "seal"
#define TYPE_TOKEN_GRANT "token_grant"

/* Both end with NULL. The first are the types that form a release's chain. */
extern const char *const packet_types[];
extern const char *const record_types[];

/* Starts as {0}. The pointers borrow from `envelope`, which is NULL when there is no record. */
typedef struct {
    json_t *envelope;
    json_t *content;
    const char *id;
    const char *tenant_id;
    const char *type;
    const char *signer_ref;
    bool has_sequence;
    uint64_t sequence;
    digest_t hash;        /* as the envelope claims it */
    digest_t actual_hash; /* of the content that is there */
} record_t;

/* Checks the envelope's members and nothing more. Takes its own reference to `envelope`. */
MUST_CHECK status_t record_open(record_t *record, json_t *envelope, fault_t *fault);
MUST_CHECK status_t record_parse(record_t *record, span_t text, fault_t *fault);
/* Replaces `*copy` with another reference to the same record. */
void record_share(record_t *copy, const record_t *record);
void record_free(record_t *record);

bool record_is(const record_t *record, const char *type);
bool record_is_packet(const record_t *record);
/* From another writer: signed the same way, but with no place in a ledger. */
bool record_is_plain(const record_t *record);

/* The hash, and that the signed content repeats the unsigned envelope. */
MUST_CHECK status_t record_check_content(const record_t *record, fault_t *fault);
/* Over the content that is there, so an edited record fails this too. */
MUST_CHECK status_t record_check_signature(const record_t *record, const public_key_t *key,
                                           fault_t *fault);

#endif
