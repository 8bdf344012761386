#include "agent/signer/operations.h"

#include "common/base/text.h"
#include "common/evidence/packet.h"

typedef struct {
    uint64_t sequence;
    digest_t hash;
} link_t;

/* Attachments may come after the records that name them, so links wait until the end. */
typedef struct {
    ledger_t *ledger;
    buffer_t links;
    uint64_t sequence;
    buffer_t attachment;
} import_t;

static status_t note_link(void *context, const digest_t *hash, fault_t *fault)
{
    import_t *import = context;

    buffer_append(&import->links, &(link_t){import->sequence, *hash}, sizeof(link_t));
    return buffer_check(&import->links, fault);
}

static status_t store_record(void *context, const record_t *record, fault_t *fault)
{
    import_t *import = context;

    import->sequence = record->sequence;
    TRY(ledger_append(import->ledger, record, fault));
    return packet_each_attachment(record->content, note_link, import, fault);
}

static status_t store_attachment(void *context, const attachment_piece_t *piece, fault_t *fault)
{
    import_t *import = context;

    buffer_append_span(&import->attachment, piece->bytes);
    TRY(buffer_check(&import->attachment, fault));
    if (!piece->last)
        return STATUS_OK;
    TRY(ledger_put_attachment(import->ledger, &piece->name, buffer_span(&import->attachment),
                              fault));
    buffer_free(&import->attachment);
    return STATUS_OK;
}

static void import_free(import_t *import)
{
    ledger_close(&import->ledger);
    buffer_free(&import->links);
    buffer_free(&import->attachment);
}

static status_t check_restorable(const verdict_t *verdict, const signing_key_t *key, fault_t *fault)
{
    TRY(verdict_require_valid(verdict, fault));
    if (json_is_true(doc_get(verdict->summary, "partial")))
        return fault_input(fault, "the bundle is partial; only a full one can restore a ledger");
    if (key != NULL &&
        !digest_is(public_key_ref(signing_key_public(key)), verdict->manifest.signer_ref))
        return fault_input(fault, "%s is not the bundle's last key, %s", signing_key_locator(key),
                           verdict->manifest.signer_ref);
    return STATUS_OK;
}

static status_t finish(import_t *import, const verdict_t *verdict, const signing_key_t *key,
                       fault_t *fault)
{
    const link_t *links = BUFFER_ITEMS(&import->links, link_t);

    TRY(check_restorable(verdict, key, fault));
    for (size_t i = 0; i < BUFFER_COUNT(&import->links, link_t); i++)
        TRY(ledger_link_attachment(import->ledger, links[i].sequence, &links[i].hash, fault));
    if (key != NULL)
        TRY(signer_remember_key(import->ledger, key, fault));
    return ledger_commit(import->ledger, &verdict->manifest, fault);
}

static status_t begin(ledger_t **ledger, const place_t *place, const char *tenant_id,
                      fault_t *fault)
{
    uuid_text_t named;

    if (place->tenant != NULL) {
        TRY(ledger_identify_tenant(&named, place->tenant, fault));
        if (!text_equal_any_case(named.text, tenant_id))
            return fault_input(fault, "the bundle is of tenant %s, not %s", tenant_id,
                               place->tenant);
    }
    TRY(ledger_open(ledger, place->location, true, fault));
    return ledger_begin_new(*ledger,
                            &(new_tenant_t){tenant_id, place->tenant, place->beside_others}, fault);
}

status_t operation_import(verdict_t *verdict, const place_t *place, const source_t *source,
                          const check_options_t *checks, const signing_key_t *key, fault_t *fault)
{
    SCOPED(import_free) import_t import = {0};
    check_options_t storing = *checks;

    TRY(check_source(verdict, source, checks, fault));
    TRY(check_restorable(verdict, key, fault));
    TRY(begin(&import.ledger, place, verdict->manifest.tenant_id, fault));

    /* The second pass is checked as well: the file may have changed since the first. */
    verdict_free(verdict);
    storing.on_record = store_record;
    storing.context = &import;
    TRY(check_source_into(verdict, source, &storing,
                          &(sink_t){&import, .attachment = store_attachment}, fault));
    return finish(&import, verdict, key, fault);
}
