/* One record, or one release's chain, through the check that an auditor would run on its bundle. */
#include "agent/server/handlers.h"

#include "common/base/timestamp.h"

/* Whatever keeps the record from being checked, but for the server's own failure, is a problem. */
static status_t check_around(verdict_t *verdict, signer_t *signer, const record_t *record,
                             fault_t *fault)
{
    ledger_query_t scope = {.release = doc_text(record->content, "release.name")};
    int64_t created_ms = 0;

    if (!record_is_packet(record) || scope.release == NULL) {
        timestamp_parse(&created_ms, doc_text(record->envelope, "createdAt"));
        scope = (ledger_query_t){.from_ms = &created_ms, .to_ms = &created_ms};
    }
    status_t status =
        operation_export(verdict, signer, &(export_options_t){.scope = &scope, .keep_marks = true},
                         &(sink_t){0}, fault);
    if (status == STATUS_NO && verdict->problem_count > 0)
        return STATUS_OK;
    verdict->finished = true;
    return verdict_take(verdict, fault_as_no(status, "ledger.damaged", fault),
                        &(where_t){.label = "ledger"}, NULL, fault);
}

/* The document has `packets`, and `*own` is the one of them that is about `record`. */
static status_t compose(json_t **document, json_t **own, signer_t *signer, const record_t *record,
                        fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *marks = json_array();

    TRY(check_around(&verdict, signer, record, fault));
    for (size_t i = 0; i < verdict_mark_count(&verdict); i++) {
        json_t *mark = NULL;

        TRY(verdict_compose_mark(&mark, &verdict, i, fault));
        TRY(doc_push(marks, mark, fault));
    }
    if ((*own = doc_find(marks, "id", record->id)) == NULL && verdict.problem_count == 0) {
        where_t where = where_of(record, 0);

        TRY(verdict_take(&verdict, fault_no(fault, "ledger.damaged", "it is not where it belongs"),
                         &where, NULL, fault));
    }
    TRY(verdict_compose(document, &verdict, fault));
    return doc_set(*document, "packets", TAKE(marks), fault);
}

status_t serve_packet_verdict(exchange_t *exchange, fault_t *fault)
{
    ledger_t *ledger = exchange->signer->ledger;
    SCOPED(record_free) record_t record = {0};
    json_auto_t *answers = NULL;
    json_t *own = NULL;

    TRY(ledger_begin_unchecked(ledger, fault));
    TRY(call_peek_record(&record, ledger, doc_text(exchange->request.fields, "id"), fault));
    TRY(compose(&exchange->reply.json, &own, exchange->signer, &record, fault));
    TRY(doc_pack(&answers, fault, "{ss sb sb sb}", "id", record.id, "signatureValid",
                 json_is_true(doc_get(own, "signatureValid")), "contentValid",
                 json_is_true(doc_get(own, "contentValid")), "chainValid",
                 json_is_true(doc_get(own, "chainValid"))));
    return doc_merge(exchange->reply.json, answers, fault);
}

status_t serve_chain_verdict(exchange_t *exchange, fault_t *fault)
{
    SCOPED(record_free) record_t newest = {0};
    json_t *own = NULL;

    TRY(find_release(&newest, exchange, fault));
    TRY(compose(&exchange->reply.json, &own, exchange->signer, &newest, fault));
    return doc_set(exchange->reply.json, "releaseId",
                   doc_string(doc_text(newest.content, "release.id")), fault);
}
