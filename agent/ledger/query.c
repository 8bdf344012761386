/* Turns a ledger_query_t into SQL. Users' text only ever travels as values. */
#include "agent/ledger/internal.h"

static void compare(buffer_t *out, sql_t *sql, const char *left, value_t value)
{
    sql->values[sql->value_count++] = value;
    buffer_printf(out, " AND %s $%zu", left, sql->value_count);
}

/*
 * The narrowest column comes first, and alone is left in a form that an index can serve. A planner
 * with no statistics would otherwise look for one release among all of an environment's records.
 */
void sql_append_condition(buffer_t *out, sql_t *sql, const ledger_t *ledger,
                          const ledger_query_t *query)
{
    const struct {
        const char *indexed;
        const char *unindexed;
        const char *text;
    } columns[] = {
        {"id =", "id || '' =", query->id},
        {"idempotency =", "idempotency || '' =", query->idempotency},
        {"promotion_id =", "promotion_id || '' =", query->promotion_id},
        {"release_id =", "release_id || '' =", query->release_id},
        {"release_name =", "release_name || '' =", query->release},
        {"environment =", "environment || '' =", query->environment},
        {"type =", "type || '' =", query->type},
    };

    sql->values[sql->value_count++] = ledger->tenant;
    buffer_append_text(out, "tenant = $1");
    if (query->sequence != NULL)
        compare(out, sql, "sequence =", value_integer((int64_t)*query->sequence));
    for (size_t i = 0; i < COUNT_OF(columns); i++)
        if (columns[i].text != NULL)
            compare(out, sql, sql->value_count == 1 ? columns[i].indexed : columns[i].unindexed,
                    value_text(columns[i].text));
    bool by_time = sql->value_count == 1;
    if (query->from_ms != NULL)
        compare(out, sql,
                by_time ? "created_ms >=" : "created_ms + 0 >=", value_integer(*query->from_ms));
    if (query->to_ms != NULL)
        compare(out, sql,
                by_time ? "created_ms <=" : "created_ms + 0 <=", value_integer(*query->to_ms));
    if (query->from_sequence > 0)
        compare(out, sql, "sequence >=", value_integer((int64_t)query->from_sequence));
    if (query->packets_only)
        buffer_append_text(out, " AND role <> '" ROLE_OTHER "'");
    if (query->went_live)
        buffer_append_text(out, " AND role = '" ROLE_LIVE "'");
}

status_t sql_run(ledger_t *ledger, const sql_t *sql,
                 status_t (*on_row)(void *context, const value_t *columns, fault_t *fault),
                 void *context, fault_t *fault)
{
    TRY(buffer_check(&sql->text, fault));
    return ledger_run(ledger,
                      &(statement_t){sql->text.data, sql->values, sql->value_count, on_row, context,
                                     !sql->is_short},
                      fault);
}

void sql_free(sql_t *sql)
{
    buffer_free(&sql->text);
}
