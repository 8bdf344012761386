/* The calls that read records. */
#include "agent/signer/calls/calls.h"

#include "agent/signer/attest.h"
#include "common/evidence/packet.h"

static const shape_t show_shape[] = {{"id", SHAPE_TEXT}, {0}};
static const shape_t attachment_shape[] = {{"id", SHAPE_TEXT}, {"name", SHAPE_TEXT}, {0}};

static const shape_t attest_shape[] = {
    {"id", SHAPE_TEXT},
    {"sigstore", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {"anyOutcome", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {0},
};

const shape_t call_list_shape[] = {
    CALL_SCOPE,
    {"promotionId", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"type", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"last", SHAPE_TEXT, SHAPE_OPTIONAL},
    CALL_PAGING,
    {0},
};

static status_t show(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(record_free) record_t record = {0};

    TRY(ledger_begin(signer->ledger, TRANSACTION_READ, fault));
    TRY(call_find_record(&record, signer->ledger, doc_text(request->fields, "id"), fault));
    *reply = json_incref(record.envelope);
    return STATUS_OK;
}

static status_t attest(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    const attest_options_t wanted = {json_is_true(doc_get(request->fields, "sigstore")),
                                     json_is_true(doc_get(request->fields, "anyOutcome"))};
    SCOPED(record_free) record_t packet = {0};

    TRY(signer_begin(signer, TRANSACTION_READ, fault));
    TRY(call_find_record(&packet, signer->ledger, doc_text(request->fields, "id"), fault));
    return attest_packet(reply, signer, &packet, &wanted, fault);
}

/* By an artifact's name, type or hash, or by the name of a directory component for its listing. */
static const char *attachment_hash(const json_t *content, const char *wanted)
{
    static const char *const members[] = {"contentHash", "name", "type"};
    const json_t *component = doc_find(doc_get(content, "release.components"), "name", wanted);

    for (size_t i = 0; i < COUNT_OF(members); i++) {
        const json_t *artifact =
            doc_find(doc_get(content, "execution.artifacts"), members[i], wanted);

        if (artifact != NULL)
            return doc_text(artifact, "contentHash");
    }
    return doc_text_is(component, "kind", KIND_DIRECTORY) ? doc_text(component, "digest") : NULL;
}

status_t call_read_attachment(buffer_t *bytes, ledger_t *ledger, const json_t *fields,
                              fault_t *fault)
{
    const char *wanted = doc_text(fields, "name");
    SCOPED(record_free) record_t record = {0};
    digest_t hash;
    bool found = false;

    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(call_find_record(&record, ledger, doc_text(fields, "id"), fault));
    if (digest_parse(&hash, attachment_hash(record.content, wanted)))
        TRY(ledger_get_attachment(bytes, &found, ledger, &hash, fault));
    if (!found)
        return fault_missing(fault, "the ledger holds no attachment %s for this record", wanted);
    return STATUS_OK;
}

const call_t show_call = {"GET", "evidence-packets/{id}", show_shape, show,
                          .answer = "contentHash"};
const call_t attest_call = {"POST", "evidence-packets/{id}/attest", attest_shape, attest, true};
const call_t attachment_call = {"GET", "evidence-packets/{id}/attachments/{name}",
                                attachment_shape};
const call_t list_call = {"GET", "records", call_list_shape};
