#include "common/evidence/record.h"

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/crypto/base64.h"
#include "common/json/shape.h"

const char *const packet_types[] = {TYPE_DECISION, TYPE_DEPLOYMENT, TYPE_ROLLBACK,
                                    TYPE_AB_PROMOTION, NULL};

const char *const record_types[] = {TYPE_DECISION,
                                    TYPE_DEPLOYMENT,
                                    TYPE_ROLLBACK,
                                    TYPE_AB_PROMOTION,
                                    TYPE_KEY_CHANGE,
                                    TYPE_KEY_REVOCATION,
                                    TYPE_POLICY_CHANGE,
                                    TYPE_REPLAY,
                                    TYPE_DRIFT_REPORT,
                                    TYPE_ACTION_RECEIPT,
                                    TYPE_RETENTION,
                                    TYPE_SETTINGS_CHANGE,
                                    NULL};

static const shape_t envelope_shape[] = {
    {"id", SHAPE_TEXT},
    {"tenantId", SHAPE_TEXT},
    {"promotionId", SHAPE_TEXT, SHAPE_NULLABLE},
    {"packetType", SHAPE_TEXT},
    {"createdAt", SHAPE_TIME},
    {"content", SHAPE_OBJECT},
    {"contentHash", SHAPE_HASH},
    {"signature", SHAPE_TEXT},
    {"signerKeyRef", SHAPE_TEXT},
    {"algorithm", SHAPE_TEXT, SHAPE_OPTIONAL},
    {0},
};

static const shape_t content_shape[] = {
    {"version", SHAPE_TEXT, 0, NULL, (const char *const[]){RELEVI_FORMAT_VERSION, NULL}},
    {"generatedAt", SHAPE_TIME},
    {"generatorVersion", SHAPE_TEXT},
    {"sequence", SHAPE_COUNT, SHAPE_OPTIONAL},
    {"parentEvidenceId", SHAPE_TEXT, SHAPE_MAYBE},
    {"parentEvidenceHash", SHAPE_HASH, SHAPE_MAYBE},
    {0},
};

static const char *const repeated_members[] = {"id", "tenantId", "promotionId", "packetType",
                                               "signerKeyRef"};

status_t record_open(record_t *record, json_t *envelope, fault_t *fault)
{
    record_t opened = {
        .envelope = envelope,
        .content = doc_get(envelope, "content"),
        .id = doc_text(envelope, "id"),
        .tenant_id = doc_text(envelope, "tenantId"),
        .type = doc_text(envelope, "packetType"),
        .signer_ref = doc_text(envelope, "signerKeyRef"),
    };

    TRY(fault_as_no(shape_check(envelope, envelope_shape, SHAPE_CLOSED, "", fault),
                    "record.malformed", fault));
    opened.has_sequence = doc_count(&opened.sequence, opened.content, "sequence");
    digest_parse(&opened.hash, doc_text(envelope, "contentHash"));
    TRY(digest_of_json(&opened.actual_hash, opened.content, fault));
    record_share(record, &opened);
    return STATUS_OK;
}

status_t record_parse(record_t *record, span_t text, fault_t *fault)
{
    json_auto_t *envelope = NULL;

    TRY(fault_as_no(doc_parse(&envelope, text, fault), "record.malformed", fault));
    return record_open(record, envelope, fault);
}

void record_share(record_t *copy, const record_t *record)
{
    json_t *replaced = copy->envelope;

    *copy = *record;
    json_incref(copy->envelope);
    json_decref(replaced);
}

void record_free(record_t *record)
{
    json_decref(record->envelope);
    *record = (record_t){0};
}

bool record_is(const record_t *record, const char *type)
{
    return text_equal(record->type, type);
}

bool record_is_packet(const record_t *record)
{
    return text_is_one_of(record->type, packet_types);
}

/* Only signed content can make a record plain, so nobody can strip a full one down to it. */
bool record_is_plain(const record_t *record)
{
    return doc_get(record->content, "sequence") == NULL && record_is_packet(record) &&
           (doc_get(record->content, "packetType") == NULL ||
            doc_text_is(record->content, "packetType", record->type));
}

static status_t check_binding(const record_t *record, fault_t *fault)
{
    bool plain = record_is_plain(record);

    for (size_t i = 0; i < COUNT_OF(repeated_members); i++) {
        const char *name = repeated_members[i];
        const json_t *repeated = doc_get(record->content, name);

        if ((repeated != NULL || !plain) && !doc_equal(repeated, doc_get(record->envelope, name)))
            return fault_no(fault, "envelope.mismatch", "the envelope's %s is not the signed one",
                            name);
    }
    if (plain)
        return STATUS_OK;
    if (!doc_equal(doc_get(record->envelope, "createdAt"), doc_get(record->content, "generatedAt")))
        return fault_no(fault, "envelope.mismatch",
                        "the envelope's createdAt is not the signed generatedAt");
    if (!doc_has(record->envelope, "algorithm"))
        return fault_no(fault, "record.malformed", "algorithm is missing");
    return STATUS_OK;
}

status_t record_check_content(const record_t *record, fault_t *fault)
{
    if (!digest_equal(&record->hash, &record->actual_hash))
        return fault_no(fault, "content.hash_mismatch",
                        "the content was changed: it does not hash to contentHash");
    TRY(check_binding(record, fault));
    return fault_as_no(shape_check(record->content, content_shape, 0, "content", fault),
                       "content.malformed", fault);
}

status_t record_check_signature(const record_t *record, const public_key_t *key, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t signature = {0};
    const char *algorithm = doc_text(record->envelope, "algorithm");
    digest_text_t message = digest_format_hex(&record->actual_hash);

    if (!record_is_plain(record) && !digest_is(public_key_ref(key), record->signer_ref))
        return fault_no(fault, "signature.wrong_key", "signed by %s, but the key in force was %s",
                        record->signer_ref, digest_format(public_key_ref(key)).text);
    if (algorithm != NULL && strcmp(algorithm, public_key_algorithm_name(key)) != 0)
        return fault_no(fault, "signature.wrong_algorithm", "algorithm is %s, but the key is %s",
                        algorithm, public_key_algorithm_name(key));
    status_t status =
        base64_decode(&signature, span_of(doc_text_or(record->envelope, "signature", "")), fault);
    if (status == STATUS_BAD_INPUT)
        return fault_no(fault, "signature.invalid", "the signature is not padded standard base64");
    TRY(status);
    return public_key_verify(key, span_of(message.text), buffer_span(&signature), fault);
}
