/* Storing records and finding them again. */
#include "agent/ledger/internal.h"

#include <inttypes.h>

#include "common/base/limits.h"
#include "common/evidence/key_change.h"
#include "common/json/jcs.h"

typedef struct {
    ledger_visitor_t visit;
    void *context;
    digest_map_t *rows; /* may be NULL; see columns_note() */
} visit_t;

static status_t visit_row(void *context, const value_t *columns, fault_t *fault)
{
    const visit_t *visit = context;
    SCOPED(record_free) record_t record = {0};
    status_t status = record_parse(&record, columns[1].bytes, fault);

    if (status == STATUS_NO)
        return fault_damaged(fault, "record %" PRId64 ": %s", columns[0].integer, fault->message);
    TRY(status);
    if (visit->rows != NULL)
        TRY(columns_note(visit->rows, &columns[2], fault));
    return visit->visit(visit->context, &record, fault);
}

/* Appends what follows the condition. No form sorts whole records, which could be many. */
static void append_order(sql_t *sql, const char *condition, bool from_oldest, uint64_t most)
{
    if (most == 1) {
        buffer_printf(&sql->text, " ORDER BY sequence %s LIMIT 1", from_oldest ? "ASC" : "DESC");
        return;
    }
    sql->values[sql->value_count++] =
        value_integer(most - 1 < INT64_MAX ? (int64_t)most : INT64_MAX);
    if (most == 0 || from_oldest)
        buffer_printf(&sql->text, " ORDER BY sequence LIMIT $%zu", sql->value_count);
    else
        buffer_printf(&sql->text,
                      " AND sequence >= (SELECT min(sequence) FROM (SELECT sequence FROM records"
                      " WHERE %s ORDER BY sequence DESC LIMIT $%zu) AS newest) ORDER BY sequence",
                      condition, sql->value_count);
}

static status_t each(ledger_t *ledger, const ledger_query_t *query, uint64_t most, visit_t *visit,
                     fault_t *fault)
{
    SCOPED(sql_free) sql_t sql = {.is_short = most == 1};
    SCOPED(buffer_free) buffer_t condition = {0};

    TRY(sql_append_condition(&condition, &sql, ledger, query, fault));
    buffer_printf(&sql.text, "SELECT sequence, body%s FROM records WHERE %s",
                  visit->rows != NULL ? ", " COLUMNS : "", condition.data);
    append_order(&sql, condition.data, query->from_oldest, most);
    return sql_run(ledger, &sql, visit_row, visit, fault);
}

status_t ledger_each(ledger_t *ledger, const ledger_query_t *query, uint64_t newest,
                     ledger_visitor_t visit, void *context, fault_t *fault)
{
    return each(ledger, query, newest, &(visit_t){visit, context}, fault);
}

status_t records_keep(void *context, const record_t *record, fault_t *fault)
{
    (void)fault;
    record_share(context, record);
    return STATUS_OK;
}

status_t ledger_peek(record_t *record, ledger_t *ledger, const ledger_query_t *query,
                     fault_t *fault)
{
    record_free(record);
    return ledger_each(ledger, query, 1, records_keep, record, fault);
}

static status_t find_in_store(record_t *record, ledger_t *ledger, const ledger_query_t *query,
                              fault_t *fault)
{
    SCOPED(digest_map_free) digest_map_t rows = {0};

    TRY(each(ledger, query, 1, &(visit_t){records_keep, record, &rows}, fault));
    if (record->envelope == NULL)
        return STATUS_OK;
    TRY(ledger_prove(ledger, record, fault));
    return columns_check(&rows, ledger, record, query, fault);
}

status_t ledger_find(record_t *record, ledger_t *ledger, const ledger_query_t *query,
                     fault_t *fault)
{
    const buffer_t *known = answers_recall(&ledger->answers, query);

    record_free(record);
    if (known != NULL)
        return known->size > 0 ? record_parse(record, buffer_span(known), fault) : STATUS_OK;
    TRY(find_in_store(record, ledger, query, fault));
    return ledger->keeps_answers ? answers_keep(&ledger->answers, query, record, fault) : STATUS_OK;
}

static status_t follow_key(ledger_t *ledger, const record_t *record, fault_t *fault)
{
    key_action_t action;

    if (!record_is(record, TYPE_KEY_CHANGE))
        return STATUS_OK;
    public_key_free(&ledger->key);
    return key_change_read(&ledger->key, &action, record, fault);
}

status_t ledger_append(ledger_t *ledger, const record_t *record, fault_t *fault)
{
    static const char sql[] = "INSERT INTO records (" COLUMNS ", body) "
                              "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)";
    SCOPED(columns_free) columns_t row = {0};
    SCOPED(buffer_free) buffer_t body = {0};

    if (!record->has_sequence || record->sequence != ledger->tree.size)
        return fault_failed(fault, "record %" PRIu64 " is not the ledger's next", record->sequence);
    TRY(jcs_write(&body, record->envelope, fault));
    /* This form can be longer than what was imported, and must be readable once exported. */
    if (body.size > LIMIT_RECORD_BYTES)
        return fault_input(fault,
                           "record %" PRIu64 " passes the limit of %zu MiB in canonical form",
                           record->sequence, LIMIT_RECORD_BYTES / MIB);
    TRY(columns_derive(&row, ledger, record, fault));
    row.values[COLUMN_COUNT] = value_text(body.data);
    TRY(ledger_run(ledger, &(statement_t){sql, row.values, COUNT_OF(row.values), .is_posted = true},
                   fault));
    ledger->tree.on_subtree = nodes_put;
    ledger->tree.context = ledger;
    TRY(tree_add_leaf(&ledger->tree, &record->hash, fault));
    answers_follow(&ledger->answers, row.values, buffer_span(&body));
    return follow_key(ledger, record, fault);
}
