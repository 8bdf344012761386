/* The document about one record, without a pass over its ledger. */
#include "verifier/report/builder.h"

#include <inttypes.h>

#include "common/evidence/packet.h"

static status_t check_content(const record_t *record, const tree_head_t *seal, fault_t *fault)
{
    TRY(record_check_content(record, fault));
    if (!record->has_sequence || record->sequence >= seal->size)
        return fault_no(fault, "tree.size_mismatch",
                        "it is not among the %" PRIu64 " sealed records", seal->size);
    return record_is_packet(record) ? packet_check(record, fault) : STATUS_OK;
}

static status_t check_signature(const record_t *record, const pin_t *pin, fault_t *fault)
{
    if (pin == NULL)
        return fault_no(fault, "trust.unknown_key", "its signer, %s, is none of the ledger's keys",
                        record->signer_ref);
    return record_check_signature(record, pin->key, fault);
}

static status_t say_extent(verdict_t *verdict, const pin_t *pin, const tree_head_t *seal,
                           fault_t *fault)
{
    TRY(verdict_say(&verdict->proved, fault, "The record is unaltered, and signed by %s key %s.",
                    public_key_algorithm_name(pin->key),
                    digest_format(public_key_ref(pin->key)).text));
    TRY(verdict_say(&verdict->proved, fault,
                    "It is one of the %" PRIu64 " records under the ledger's seal.", seal->size));
    if (pin->status == KEY_REVOKED)
        TRY(verdict_say(
            &verdict->not_proved, fault,
            "Who wrote it: its key is revoked, so it counts only because it is sealed."));
    TRY(verdict_say(
        &verdict->not_proved, fault,
        "Anything that takes other records: its chain, its decision, whether its key was "
        "the one in force, and what came later. Verify a bundle for those."));
    return verdict_say(&verdict->not_proved, fault,
                       "Whose ledger this is: its own keys were taken at their word.");
}

static status_t summarize(verdict_t *verdict, const record_t *record, const pin_t *pin,
                          const tree_head_t *seal, fault_t *fault)
{
    TRY(doc_pack(&verdict->summary, fault, "{ss sf ss s[{ss ss sn sn ss}]}", "tenantId",
                 record->tenant_id, "treeSize", (double)seal->size, "rootHash",
                 digest_format(&seal->root).text, "keys", "ref", record->signer_ref, "algorithm",
                 public_key_algorithm_name(pin->key), "action", "sequence", "standing",
                 pin->status == KEY_REVOKED ? "revoked" : "unpinned"));
    return say_extent(verdict, pin, seal, fault);
}

static status_t check(verdict_t *verdict, const record_t *record, const tree_head_t *seal,
                      const trust_t *keys, fault_t *fault)
{
    digest_t ref;
    const pin_t *pin = digest_parse(&ref, record->signer_ref) ? trust_find(keys, &ref) : NULL;
    where_t where = where_of(record, 1);
    mark_t mark = {record->sequence, .has_sequence = true, true, true, true};

    TRY(verdict_take(verdict, check_content(record, seal, fault), &where, &mark.content_valid,
                     fault));
    TRY(verdict_take(verdict, check_signature(record, pin, fault), &where, &mark.signature_valid,
                     fault));
    TRY(verdict_add_mark(verdict, mark, record, fault));
    verdict->finished = true;
    return pin != NULL && verdict_is_valid(verdict) ? summarize(verdict, record, pin, seal, fault)
                                                    : STATUS_OK;
}

static status_t describe(builder_t *builder, const record_t *record, fault_t *fault)
{
    SCOPED(event_free) event_t event = {0};

    TRY(doc_set(doc_get(builder->document, "verdict"), "headline",
                json_string("This one record verifies, and is under its ledger's seal. The rest of "
                            "the ledger was not checked."),
                fault));
    TRY(state_init(&builder->walk.state, fault));
    TRY(event_open(&event, record, fault));
    TRY(state_apply(&builder->walk.state, &event, fault));
    /* What it changed depends on the records before it. */
    json_decref(TAKE(event.before));
    json_decref(TAKE(event.after));
    return builder_add_packet(builder, &event, fault);
}

status_t report_build_sealed(json_t **document, verdict_t *verdict, const record_t *record,
                             const tree_head_t *seal, const trust_t *keys,
                             const report_options_t *options, fault_t *fault)
{
    report_options_t own = {REPORT_PACKET, record->id, .id = options != NULL ? options->id : NULL,
                            .generated_by = options != NULL ? options->generated_by : NULL};
    SCOPED(builder_free) builder_t builder = {&own, .releases = json_object()};

    TRY(check(verdict, record, seal, keys, fault));
    TRY(document_open(&builder.document, verdict, &own, fault));
    if (verdict_is_valid(verdict))
        TRY(describe(&builder, record, fault));
    TRY(document_lay_out(builder.document, &own, fault));
    *document = TAKE(builder.document);
    return STATUS_OK;
}
