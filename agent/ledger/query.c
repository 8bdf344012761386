/* Turns a ledger_query_t into SQL. Users' text only ever travels as values. */
#include "agent/ledger/internal.h"

#include "common/base/text.h"

#define IN_PERIOD "FROM records WHERE tenant = $1 AND created_ms >= $2 AND created_ms <= $3"
#define BRIEF_PERIOD 10000 /* records */

/* Any other type narrows a search more than an environment does. */
static const char *const common_types[] = {TYPE_DECISION, TYPE_DEPLOYMENT, TYPE_DRIFT_REPORT, NULL};

typedef struct {
    const char *test;
    value_t value; /* SQL's NULL matches everything */
} term_t;

static value_t integer_at(const int64_t *integer)
{
    return integer != NULL ? value_integer(*integer) : (value_t){0};
}

/* No planner sees through coalesce(), so no index serves a term that is wrapped in it. */
static void append_term(buffer_t *out, sql_t *sql, const term_t *term, bool by_index)
{
    if (term->value.type == VALUE_NULL)
        return;
    sql->values[sql->value_count++] = term->value;
    buffer_printf(out, by_index ? " AND %s $%zu" : " AND coalesce(%s $%zu, false)", term->test,
                  sql->value_count);
}

/*
 * The narrowest column comes first, and alone is left in a form that an index can serve. A planner
 * would otherwise look for one release among all of an environment's records.
 */
static void append_terms(buffer_t *out, sql_t *sql, const ledger_query_t *query)
{
    bool is_common = text_is_one_of(query->type, common_types);
    const term_t terms[] = {
        {"sequence =", integer_at((const int64_t *)query->sequence)},
        {"id =", value_text(query->id)},
        {"idempotency =", value_text(query->idempotency)},
        {"promotion_id =", value_text(query->promotion_id)},
        {"release_id =", value_text(query->release_id)},
        {"release_name =", value_text(query->release)},
        {"type =", value_text(is_common ? NULL : query->type)},
        {"environment =", value_text(query->environment)},
        {"type =", value_text(is_common ? query->type : NULL)},
    };
    size_t first = 0;

    while (first < COUNT_OF(terms) && terms[first].value.type == VALUE_NULL)
        first++;
    bool by_time = first == COUNT_OF(terms);
    buffer_append_text(out, by_time || query->sequence != NULL ? "tenant = $1" : LOOK_UP_TENANT);
    for (size_t i = first; i < COUNT_OF(terms); i++)
        append_term(out, sql, &terms[i], i == first);
    append_term(out, sql, &(term_t){"created_ms >=", integer_at(query->from_ms)}, by_time);
    append_term(out, sql, &(term_t){"created_ms <=", integer_at(query->to_ms)}, by_time);
}

static status_t keep_range(void *context, const value_t *columns, fault_t *fault)
{
    int64_t *range = context;

    (void)fault;
    range[0] = columns[0].integer > range[0] ? columns[0].integer : range[0];
    range[1] = columns[1].integer;
    return STATUS_OK;
}

/* Every index has the sequence and only one the time, so a brief period is also said as a range. */
static status_t narrow_to_period(int64_t range[2], ledger_t *ledger, const ledger_query_t *query,
                                 fault_t *fault)
{
    static const char count[] =
        "SELECT count(*) FROM (SELECT 1 " IN_PERIOD " ORDER BY created_ms LIMIT $4) AS period";
    static const char ends[] =
        "SELECT min(sequence), max(sequence) FROM (SELECT sequence " IN_PERIOD
        " ORDER BY created_ms LIMIT $4) AS period";
    value_t values[] = {ledger->tenant,
                        value_integer(query->from_ms != NULL ? *query->from_ms : INT64_MIN),
                        value_integer(query->to_ms != NULL ? *query->to_ms : INT64_MAX),
                        value_integer(BRIEF_PERIOD)};
    int64_t found = 0;

    if ((query->from_ms == NULL && query->to_ms == NULL) || query->release != NULL ||
        query->promotion_id != NULL)
        return STATUS_OK;
    TRY(ledger_run(
        ledger, &(statement_t){count, values, COUNT_OF(values), row_keep_integer, &found}, fault));
    if (found == BRIEF_PERIOD)
        return STATUS_OK;
    values[3] = value_integer(INT64_MAX); /* any LIMIT keeps min() from walking the primary key */
    return ledger_run(ledger, &(statement_t){ends, values, COUNT_OF(values), keep_range, range},
                      fault);
}

status_t sql_append_condition(buffer_t *out, sql_t *sql, ledger_t *ledger,
                              const ledger_query_t *query, fault_t *fault)
{
    int64_t range[] = {(int64_t)query->from_sequence, INT64_MAX};

    TRY(narrow_to_period(range, ledger, query, fault));
    sql->values[sql->value_count++] = ledger->tenant;
    append_terms(out, sql, query);
    if (range[0] != 0)
        append_term(out, sql, &(term_t){"sequence >=", value_integer(range[0])}, true);
    if (range[1] != INT64_MAX)
        append_term(out, sql, &(term_t){"sequence <=", value_integer(range[1])}, true);
    if (query->packets_only)
        buffer_append_text(out, " AND role <> '" ROLE_OTHER "'");
    if (query->went_live)
        buffer_append_text(out, " AND role = '" ROLE_LIVE "'");
    return buffer_check(out, fault);
}

static bool is_any_or(const char *wanted, const value_t *column)
{
    return wanted == NULL || text_equal(wanted, column->bytes.data);
}

static bool is_in_range(const ledger_query_t *query, uint64_t sequence, int64_t created_ms)
{
    return (query->sequence == NULL || sequence == *query->sequence) &&
           sequence >= query->from_sequence &&
           (query->from_ms == NULL || created_ms >= *query->from_ms) &&
           (query->to_ms == NULL || created_ms <= *query->to_ms);
}

bool query_matches(const ledger_query_t *query, const value_t *columns)
{
    return is_any_or(query->id, &columns[COLUMN_ID]) &&
           is_any_or(query->type, &columns[COLUMN_TYPE]) &&
           is_any_or(query->promotion_id, &columns[COLUMN_PROMOTION]) &&
           is_any_or(query->release_id, &columns[COLUMN_RELEASE_ID]) &&
           is_any_or(query->release, &columns[COLUMN_RELEASE]) &&
           is_any_or(query->environment, &columns[COLUMN_ENVIRONMENT]) &&
           is_any_or(query->idempotency, &columns[COLUMN_IDEMPOTENCY]) &&
           is_any_or(query->went_live ? ROLE_LIVE : NULL, &columns[COLUMN_ROLE]) &&
           !(query->packets_only && text_equal(columns[COLUMN_ROLE].bytes.data, ROLE_OTHER)) &&
           is_in_range(query, (uint64_t)columns[COLUMN_SEQUENCE].integer,
                       columns[COLUMN_CREATED].integer);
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
