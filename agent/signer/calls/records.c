/* The calls that read records. */
#include "agent/signer/calls/calls.h"

#include <inttypes.h>

#include "agent/signer/attest.h"
#include "common/evidence/packet.h"

#define NOT_HELD "the ledger holds no attachment %s for this record"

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

static status_t refuse_if_pruned(void *context, const record_t *retention, fault_t *fault)
{
    DOC_EACH (name, doc_get(retention->content, "retention.attachments"))
        if (digest_is(context, doc_as_text(name)))
            return fault_missing(
                fault, "it was pruned at %s, by record %" PRIu64 "; only an earlier bundle has it",
                doc_text(retention->envelope, "createdAt"), retention->sequence);
    return STATUS_OK;
}

status_t call_read_attachment(buffer_t *bytes, ledger_t *ledger, const json_t *fields,
                              fault_t *fault)
{
    const char *wanted = doc_text(fields, "name");
    SCOPED(record_free) record_t record = {0};
    digest_t hash = {0};
    bool found = false;

    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(call_find_record(&record, ledger, doc_text(fields, "id"), fault));
    bool is_named = digest_parse(&hash, attachment_hash(record.content, wanted));
    if (is_named)
        TRY(ledger_get_attachment(bytes, &found, ledger, &hash, fault));
    if (is_named && !found)
        TRY_AT(
            ledger_each(ledger,
                        &(ledger_query_t){.type = TYPE_RETENTION, .from_sequence = record.sequence},
                        0, refuse_if_pruned, &hash, fault),
            fault, NOT_HELD, wanted);
    return found ? STATUS_OK : fault_missing(fault, NOT_HELD, wanted);
}

const call_t show_call = {"GET", "evidence-packets/{id}", show_shape, show,
                          .answer = "contentHash"};
const call_t attest_call = {"POST", "evidence-packets/{id}/attest", attest_shape, attest, true};
const call_t attachment_call = {"GET", "evidence-packets/{id}/attachments/{name}",
                                attachment_shape};
const call_t list_call = {"GET", "records", call_list_shape};
