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

/* What a route is asked about. */
typedef status_t (*subject_t)(record_t *record, exchange_t *exchange, call_finder_t find,
                              fault_t *fault);

static status_t find_record(record_t *record, exchange_t *exchange, call_finder_t find,
                            fault_t *fault)
{
    return call_look_up(record, exchange->signer->ledger, doc_text(exchange->request.fields, "id"),
                        find, fault);
}

/* A sound record may have been copied over the one that is asked for. */
static status_t check_place(exchange_t *exchange, subject_t subject, const json_t *own,
                            fault_t *fault)
{
    SCOPED(record_free) record_t proved = {0};

    if (own == NULL)
        return fault_no(fault, "ledger.damaged", "it is not where it belongs");
    TRY(ledger_begin(exchange->signer->ledger, TRANSACTION_READ, fault));
    return fault_as_no(subject(&proved, exchange, ledger_find, fault), "ledger.damaged", fault);
}

static status_t list_marks(json_t **marks, const verdict_t *verdict, fault_t *fault)
{
    TRY(doc_pack(marks, fault, "[]"));
    for (size_t i = 0; i < verdict_mark_count(verdict); i++) {
        json_t *mark = NULL;

        TRY(verdict_compose_mark(&mark, verdict, i, fault));
        TRY(doc_push(*marks, mark, fault));
    }
    return STATUS_OK;
}

/* The reply has `packets`, and `*own` is the one of them that is about `record`. */
static status_t compose(record_t *record, json_t **own, exchange_t *exchange, subject_t subject,
                        fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_auto_t *marks = NULL;

    TRY(ledger_begin_unchecked(exchange->signer->ledger, fault));
    TRY(subject(record, exchange, ledger_peek, fault));
    TRY(check_around(&verdict, exchange->signer, record, fault));
    TRY(list_marks(&marks, &verdict, fault));
    *own = doc_find(marks, "id", record->id);
    if (verdict.problem_count == 0) {
        status_t status = check_place(exchange, subject, *own, fault);
        where_t where = where_of(record, 0);

        *own = status == STATUS_OK ? *own : NULL;
        TRY(verdict_take(&verdict, status, &where, NULL, fault));
    }
    TRY(verdict_compose(&exchange->reply.json, &verdict, fault));
    return doc_set(exchange->reply.json, "packets", TAKE(marks), fault);
}

status_t serve_packet_verdict(exchange_t *exchange, fault_t *fault)
{
    SCOPED(record_free) record_t record = {0};
    json_auto_t *answers = NULL;
    json_t *own = NULL;

    TRY(compose(&record, &own, exchange, find_record, fault));
    TRY(doc_pack(&answers, fault, "{ss sb sb sb}", "id", record.id, "signatureValid",
                 json_is_true(doc_get(own, "signatureValid")), "contentValid",
                 json_is_true(doc_get(own, "contentValid")), "chainValid",
                 json_is_true(doc_get(own, "chainValid"))));
    return doc_merge(exchange->reply.json, answers, fault);
}

static status_t find_newest(record_t *newest, exchange_t *exchange, call_finder_t find,
                            fault_t *fault)
{
    return find_release(newest, exchange->signer->ledger, doc_text(exchange->request.fields, "id"),
                        find, fault);
}

status_t serve_chain_verdict(exchange_t *exchange, fault_t *fault)
{
    SCOPED(record_free) record_t newest = {0};
    json_t *own = NULL;

    TRY(compose(&newest, &own, exchange, find_newest, fault));
    return doc_set(exchange->reply.json, "releaseId",
                   doc_string(doc_text(newest.content, "release.id")), fault);
}
