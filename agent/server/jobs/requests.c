/* What the routes for reports and for timelines share. */
#include "agent/server/jobs/jobs.h"

#include "agent/ledger/tables.h"

status_t jobs_submit(json_t **job, exchange_t *exchange, const char *kind, const json_t *request,
                     fault_t *fault)
{
    ledger_t *ledger = exchange->signer->ledger;

    TRY(tables_begin(ledger, TRANSACTION_WRITE, fault));
    TRY(job_add(job, ledger, kind, request, exchange->grant, fault));
    TRY(tables_commit(ledger, fault));
    runner_wake(exchange->server->runner);
    exchange->reply.status = 202;
    return STATUS_OK;
}

status_t jobs_find(json_t **job, exchange_t *exchange, const char *kind, fault_t *fault)
{
    ledger_t *ledger = exchange->signer->ledger;

    TRY(tables_begin(ledger, TRANSACTION_READ, fault));
    return job_find(job, ledger, kind, doc_text(exchange->request.fields, "id"), fault);
}

status_t jobs_list(json_t **descriptions, exchange_t *exchange, const char *kind,
                   status_t (*describe)(json_t **description, const json_t *job, fault_t *fault),
                   fault_t *fault)
{
    ledger_t *ledger = exchange->signer->ledger;
    json_auto_t *jobs = NULL;
    uint64_t limit;
    uint64_t offset;

    TRY(exchange_read_page(&limit, &offset, exchange, fault));
    TRY(tables_begin(ledger, TRANSACTION_READ, fault));
    TRY(job_list(&jobs, ledger, kind, limit + 1, offset, fault));
    TRY(doc_pack(descriptions, fault, "[]"));
    DOC_EACH (job, jobs) {
        json_t *description = NULL;

        if (job_index == limit)
            return exchange_link_next(exchange, offset + limit, fault);
        TRY(describe(&description, job, fault));
        TRY(doc_push(*descriptions, description, fault));
    }
    return STATUS_OK;
}
