#include "agent/server/fleet/routes.h"

#include "agent/server/fleet/claim.h"
#include "agent/server/fleet/fleet.h"
#include "agent/signer/export.h"
#include "common/base/limits.h"
#include "common/base/text.h"

/* clang-format off */
#define WANTED \
    {"name", SHAPE_TEXT}, {"environment", SHAPE_TEXT, SHAPE_OPTIONAL}, \
    {"release", SHAPE_TEXT, SHAPE_OPTIONAL}, {"components", SHAPE_TEXT, SHAPE_OPTIONAL}
/* clang-format on */

static const shape_t deployment_shape[] = {WANTED, {0}};

static const shape_t evidence_shape[] = {
    WANTED,
    {"currentSequence", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"currentHash", SHAPE_HASH, SHAPE_OPTIONAL},
    {0},
};

static const shape_t forget_shape[] = {
    {"name", SHAPE_TEXT},
    {"environment", SHAPE_TEXT, SHAPE_OPTIONAL},
    {0},
};

static const shape_t stickers_shape[] = {
    {"targetId", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"releaseId", SHAPE_TEXT, SHAPE_OPTIONAL},
    CALL_PAGING,
    {0},
};

static const json_t *environments_of(const exchange_t *exchange)
{
    return doc_get(exchange->grant, "environments");
}

/* NULL for a token that may see every target. */
static const char *own_target(const exchange_t *exchange)
{
    return doc_text_is(exchange->grant, "role", "host") ? doc_text_or(exchange->grant, "target", "")
                                                        : NULL;
}

static status_t admit_target(exchange_t *exchange, fault_t *fault)
{
    const json_t *fields = exchange->request.fields;
    const char *own = own_target(exchange);

    if (own != NULL && !doc_text_is(fields, "name", own))
        return fault_forbidden(fault, "token %s is for target %s, not %s",
                               doc_text(exchange->grant, "name"), own, doc_text(fields, "name"));
    if (doc_has(fields, "environment"))
        return access_check_environment(exchange, doc_text(fields, "environment"), fault);
    return STATUS_OK;
}

static status_t admit_report(exchange_t *exchange, fault_t *fault)
{
    TRY(admit_target(exchange, fault));
    return report_prepare(exchange->request.fields, fault);
}

static status_t serve_deployment(exchange_t *exchange, fault_t *fault)
{
    SCOPED(record_free) record_t packet = {0};

    TRY(fleet_find_deployment(&packet, &exchange->server->indexes, exchange->signer->ledger,
                              exchange->request.fields, environments_of(exchange), fault));
    exchange->reply.json = json_incref(packet.envelope);
    return STATUS_OK;
}

static status_t write_evidence(exchange_t *exchange, const sink_t *sink, fault_t *fault)
{
    const json_t *fields = exchange->request.fields;
    ledger_t *ledger = exchange->signer->ledger;
    SCOPED(record_free) record_t packet = {0};

    TRY(fleet_find_deployment(&packet, &exchange->server->indexes, ledger, fields,
                              environments_of(exchange), fault));
    TRY(fleet_check_current(ledger, fields, fault));
    return export_deployment(exchange->signer, &packet, doc_text(fields, "name"), sink, fault);
}

static status_t serve_evidence(exchange_t *exchange, fault_t *fault)
{
    return exchange_reply_bundle(exchange, "tar.gz", write_evidence, fault);
}

static status_t serve_report(exchange_t *exchange, fault_t *fault)
{
    return fleet_take_report(&exchange->reply.json, &exchange->server->indexes, exchange->signer,
                             exchange->request.fields, environments_of(exchange), fault);
}

static status_t serve_forget(exchange_t *exchange, fault_t *fault)
{
    return fleet_forget(&exchange->reply.json, exchange->signer->ledger, exchange->request.fields,
                        environments_of(exchange), fault);
}

/* These lists' cursors are not numbers, so they are taken out before the limit is read. */
static status_t open_page(fleet_page_t *page, exchange_t *exchange, fault_t *fault)
{
    uint64_t unused;

    page->cursor = doc_text(exchange->query, "cursor");
    page->target = own_target(exchange);
    page->environments = environments_of(exchange);
    json_object_del(exchange->request.fields, "cursor");
    return exchange_read_page(&page->limit, &unused, exchange, fault);
}

static status_t reply_page(exchange_t *exchange, fleet_page_t *page, fault_t *fault)
{
    buffer_t *link = &exchange->reply.next_page;

    exchange->reply.json = TAKE(page->items);
    if (page->next.size == 0)
        return STATUS_OK;
    TRY(doc_set(exchange->query, "cursor", json_string(page->next.data), fault));
    buffer_append_char(link, '<');
    api_append_query(link, exchange->query);
    buffer_append_text(link, ">; rel=\"next\"");
    return buffer_check(link, fault);
}

static status_t serve_targets(exchange_t *exchange, fault_t *fault)
{
    SCOPED(fleet_page_free) fleet_page_t page = {0};

    TRY(open_page(&page, exchange, fault));
    TRY(fleet_list_targets(&page, &exchange->server->indexes, exchange->signer->ledger, fault));
    return reply_page(exchange, &page, fault);
}

static status_t serve_stickers(exchange_t *exchange, fault_t *fault)
{
    SCOPED(fleet_page_free) fleet_page_t page = {0};

    TRY(open_page(&page, exchange, fault));
    TRY(fleet_list_stickers(&page, exchange->signer->ledger, exchange->request.fields, fault));
    return reply_page(exchange, &page, fault);
}

static status_t serve_sticker(exchange_t *exchange, fault_t *fault)
{
    const json_t *fields = exchange->request.fields;
    SCOPED(fleet_page_free) fleet_page_t page = {0};

    TRY(open_page(&page, exchange, fault));
    TRY(fleet_list_stickers(&page, exchange->signer->ledger, fields, fault));
    if (json_array_size(page.items) == 0)
        return fault_missing(fault, "there is no version sticker %s", doc_text(fields, "id"));
    exchange->reply.json = json_incref(json_array_get(page.items, 0));
    return STATUS_OK;
}

/* clang-format off */
const route_t fleet_routes[] = {
    {ROUTE_CALL("GET", "targets", route_page_shape), ROLES_ALL, serve_targets},
    {ROUTE_CALL("GET", "targets/{name}/deployment", deployment_shape), ROLES_ALL, serve_deployment, admit_target},
    {ROUTE_CALL("GET", "targets/{name}/evidence", evidence_shape), ROLES_ALL, serve_evidence, admit_target},
    {ROUTE_CALL("POST", "targets/{name}/reports", report_shape), ROLE_HOST, serve_report, admit_report,
     .body_limit = MIB},
    {ROUTE_CALL("POST", "targets/{name}/forget", forget_shape), ROLES_MANAGE, serve_forget, admit_target},
    {ROUTE_CALL("GET", "version-stickers", stickers_shape), ROLES_ALL, serve_stickers},
    {ROUTE_CALL("GET", "version-stickers/{id}", route_id_shape), ROLES_ALL, serve_sticker},
    {0},
};
/* clang-format on */
