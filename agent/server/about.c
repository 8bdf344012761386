/* What the server says of itself, and of the token that asks. */
#include "agent/server/handlers.h"

#include "agent/ledger/tables.h"
#include "common/base/embed.h"
#include "common/base/version.h"

EMBED(openapi_document, "docs/openapi.json");

static status_t serve_health(exchange_t *exchange, fault_t *fault)
{
    SCOPED(pool_return) worker_t *worker = NULL;

    if (exchange->server->is_stopping)
        return fault_failed(fault, "the server is stopping");
    TRY(pool_lend(&worker, &exchange->server->pool, NULL, false, fault));
    if (tables_begin_shared(worker->signer.ledger, TRANSACTION_READ, fault) != STATUS_OK)
        return fault_failed(fault, "%s", fault->message);
    return doc_pack(&exchange->reply.json, fault, "{ss}", "status", "ok");
}

static status_t serve_metrics(exchange_t *exchange, fault_t *fault)
{
    exchange->reply.type = "text/plain; version=0.0.4; charset=utf-8";
    metrics_append(&exchange->reply.bytes, &exchange->server->metrics);
    return buffer_check(&exchange->reply.bytes, fault);
}

static status_t serve_openapi(exchange_t *exchange, fault_t *fault)
{
    buffer_append_text(&exchange->reply.bytes, openapi_document);
    return buffer_check(&exchange->reply.bytes, fault);
}

static status_t serve_caller(exchange_t *exchange, fault_t *fault)
{
    ledger_t *ledger = exchange->signer->ledger;

    TRY(ledger_begin_unchecked(ledger, fault));
    return doc_pack(&exchange->reply.json, fault, "{sO s{ss so} s{ss sb}}", "token",
                    exchange->grant, "tenant", "id", ledger_tenant_id(ledger), "name",
                    doc_string(ledger_tenant_name(ledger)), "server", "version", RELEVI_VERSION,
                    "timelineJobs", exchange->server->settings->runs_timelines);
}

const route_t about_routes[] = {
    {ROUTE_CALL("GET", "/healthz", NULL), ROLES_PUBLIC, serve_health},
    {ROUTE_CALL("GET", "/metrics", NULL), ROLES_PUBLIC, serve_metrics},
    {ROUTE_CALL("GET", "openapi.json", NULL), ROLES_PUBLIC, serve_openapi},
    {ROUTE_CALL("GET", "whoami", call_no_fields), ROLES_ALL, serve_caller},
    {0},
};
