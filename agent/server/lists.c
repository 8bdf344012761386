/* Records, a page at a time, oldest first. */
#include "agent/server/handlers.h"

#include "agent/signer/calls/calls.h"
#include "common/base/limits.h"
#include "common/json/jcs.h"

#define LARGEST_PAGE_BYTES (8 * MIB)

typedef struct {
    buffer_t *out;
    uint64_t room;
    uint64_t last_sequence;
    bool has_more;
} page_t;

static status_t add_record(void *context, const record_t *record, fault_t *fault)
{
    page_t *page = context;
    bool is_first = page->out->size == strlen("[");

    page->has_more = page->room == 0 || page->out->size > LARGEST_PAGE_BYTES;
    if (page->has_more)
        return fault_no(fault, "list.full", "the rest is not to be read");
    if (!is_first && record->sequence <= page->last_sequence)
        return fault_no(fault, "ledger.damaged",
                        "the records are out of order; run `relevi verify`");
    page->room--;
    page->last_sequence = record->sequence;
    buffer_append_text(page->out, is_first ? "" : ",");
    return jcs_write(page->out, record->envelope, fault);
}

static status_t reply_page(exchange_t *exchange, ledger_query_t query, fault_t *fault)
{
    page_t page = {&exchange->reply.bytes};
    uint64_t cursor;

    TRY(exchange_read_page(&page.room, &cursor, exchange, fault));
    query.from_oldest = true;
    query.from_sequence = cursor > query.from_sequence ? cursor : query.from_sequence;
    buffer_append_char(page.out, '[');
    status_t status =
        ledger_each(exchange->signer->ledger, &query, page.room + 1, add_record, &page, fault);
    TRY(page.has_more ? STATUS_OK : status);
    if (page.out->size == strlen("["))
        TRY(selection_explain_nothing(&exchange->reply.note, query.type, fault));
    buffer_append_text(page.out, "]\n");
    TRY(buffer_check(page.out, fault));
    return page.has_more ? exchange_link_next(exchange, page.last_sequence + 1, fault) : STATUS_OK;
}

static status_t keep_first(void *context, const record_t *record, fault_t *fault)
{
    *(uint64_t *)context = record->sequence;
    return fault_no(fault, "list.started", "only the first is wanted");
}

static status_t list(exchange_t *exchange, bool packets_only, fault_t *fault)
{
    const json_t *fields = exchange->request.fields;
    ledger_t *ledger = exchange->signer->ledger;
    selection_t selection = {0};
    uint64_t first = UINT64_MAX;

    TRY(selection_read(&selection, fields, fault));
    selection.query.packets_only = packets_only && selection.query.type == NULL;
    TRY(ledger_begin_unchecked(ledger, fault));
    /* The newest so many start where the first page finds them, and the cursor then holds that. */
    if (selection.last > 0 && !doc_has(fields, "cursor")) {
        status_t status =
            ledger_each(ledger, &selection.query, selection.last, keep_first, &first, fault);

        if (first == UINT64_MAX)
            TRY(status);
        else
            selection.query.from_sequence = first;
    }
    return reply_page(exchange, selection.query, fault);
}

status_t serve_records(exchange_t *exchange, fault_t *fault)
{
    return list(exchange, false, fault);
}

status_t serve_packets(exchange_t *exchange, fault_t *fault)
{
    return list(exchange, true, fault);
}

status_t find_release(record_t *newest, ledger_t *ledger, const char *id, call_finder_t find,
                      fault_t *fault)
{
    const ledger_query_t queries[] = {{.release_id = id, .packets_only = true},
                                      {.release = id, .packets_only = true}};

    for (size_t i = 0; i < COUNT_OF(queries) && newest->envelope == NULL; i++)
        TRY(find(newest, ledger, &queries[i], fault));
    if (newest->envelope == NULL)
        return fault_missing(fault, "the ledger has no release %s", id);
    return STATUS_OK;
}

status_t serve_chain(exchange_t *exchange, fault_t *fault)
{
    SCOPED(record_free) record_t newest = {0};

    TRY(ledger_begin_unchecked(exchange->signer->ledger, fault));
    TRY(find_release(&newest, exchange->signer->ledger, doc_text(exchange->request.fields, "id"),
                     ledger_peek, fault));
    return reply_page(exchange,
                      (ledger_query_t){.release_id = doc_text_or(newest.content, "release.id", ""),
                                       .packets_only = true},
                      fault);
}
