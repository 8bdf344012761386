/* Storing records and finding them again. */
#include "agent/ledger/internal.h"

#include <inttypes.h>

#include "common/base/limits.h"
#include "common/base/timestamp.h"
#include "common/evidence/key_change.h"
#include "common/evidence/packet.h"
#include "common/json/jcs.h"

#define COLUMNS                                                                                    \
    "tenant, sequence, id, type, created_ms, promotion_id, release_id, release_name, "             \
    "environment, role, idempotency, hash"

enum {
    COLUMN_COUNT = 12
};

typedef struct {
    value_t values[COLUMN_COUNT + 1]; /* the body comes last */
    record_t parent;
    bool matches;
} row_t;

typedef struct {
    ledger_visitor_t visit;
    void *context;
} visit_t;

static status_t visit_row(void *context, const value_t *columns, fault_t *fault)
{
    const visit_t *visit = context;
    SCOPED(record_free) record_t record = {0};
    status_t status = record_parse(&record, columns[1].bytes, fault);

    if (status == STATUS_NO)
        return fault_damaged(fault, "record %" PRId64 ": %s", columns[0].integer, fault->message);
    TRY(status);
    return visit->visit(visit->context, &record, fault);
}

status_t ledger_each(ledger_t *ledger, const ledger_query_t *query, uint64_t newest,
                     ledger_visitor_t visit, void *context, fault_t *fault)
{
    SCOPED(sql_free) sql_t sql = {.is_short = newest == 1};

    buffer_append_text(&sql.text, "SELECT sequence, body FROM records WHERE ");
    if (newest > 0)
        buffer_append_text(&sql.text,
                           "tenant = $1 AND sequence IN (SELECT sequence FROM records WHERE ");
    sql_append_condition(&sql.text, &sql, ledger, query);
    if (newest > 0)
        buffer_printf(&sql.text, " ORDER BY sequence %s LIMIT %" PRIu64 ")",
                      query->from_oldest ? "ASC" : "DESC", newest);
    buffer_append_text(&sql.text, " ORDER BY sequence");
    return sql_run(ledger, &sql, visit_row, &(visit_t){visit, context}, fault);
}

static status_t keep_record(void *context, const record_t *record, fault_t *fault)
{
    (void)fault;
    record_share(context, record);
    return STATUS_OK;
}

status_t ledger_find(record_t *record, ledger_t *ledger, const ledger_query_t *query,
                     fault_t *fault)
{
    record_free(record);
    TRY(ledger_each(ledger, query, 1, keep_record, record, fault));
    if (record->envelope == NULL)
        return STATUS_OK;
    TRY(ledger_prove(ledger, record, fault));
    return records_audit(ledger, record, fault);
}

static const char *role_of(const record_t *record)
{
    if (!record_is_packet(record))
        return ROLE_OTHER;
    return packet_went_live(record) ? ROLE_LIVE : ROLE_PACKET;
}

/* A record about a packet is filed with that packet, so that it travels with its release. */
static status_t describe(row_t *row, ledger_t *ledger, const record_t *record, fault_t *fault)
{
    const char *parent_id = doc_text(record->content, "parentEvidenceId");
    const json_t *packet = record_is_packet(record) ? record->content : NULL;
    int64_t created_ms = 0;

    if (packet == NULL && parent_id != NULL) {
        TRY(ledger_each(ledger, &(ledger_query_t){.id = parent_id, .packets_only = true}, 1,
                        keep_record, &row->parent, fault));
        packet = row->parent.content;
    }
    timestamp_parse(&created_ms, doc_text(record->envelope, "createdAt"));
    const value_t values[COLUMN_COUNT] = {
        ledger->tenant,
        value_integer((int64_t)record->sequence),
        value_text(record->id),
        value_text(record->type),
        value_integer(created_ms),
        value_text(doc_text(record->envelope, "promotionId")),
        value_text(doc_text(packet, "release.id")),
        value_text(doc_text(packet, "release.name")),
        value_text(doc_text(packet, "environment.name")),
        value_text(role_of(record)),
        value_text(doc_text(record->content, "idempotency.keyHash")),
        value_bytes(&record->hash, DIGEST_SIZE),
    };
    memcpy(row->values, values, sizeof(values));
    return STATUS_OK;
}

static void row_free(row_t *row)
{
    record_free(&row->parent);
}

static status_t compare_row(void *context, const value_t *columns, fault_t *fault)
{
    row_t *row = context;

    (void)fault;
    row->matches = true;
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        row->matches &= columns[i].type == row->values[i].type &&
                        columns[i].integer == row->values[i].integer &&
                        span_equal(columns[i].bytes, row->values[i].bytes);
    return STATUS_OK;
}

status_t records_audit(ledger_t *ledger, const record_t *record, fault_t *fault)
{
    static const char sql[] = "SELECT " COLUMNS " FROM records WHERE tenant = $1 AND sequence = $2";
    SCOPED(row_free) row_t row = {0};

    TRY(describe(&row, ledger, record, fault));
    TRY(ledger_run(ledger, &(statement_t){sql, row.values, 2, compare_row, &row}, fault));
    if (!row.matches)
        return fault_damaged(fault, "the look-up columns of record %" PRIu64 " disagree with it",
                             record->sequence);
    return STATUS_OK;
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
    SCOPED(row_free) row_t row = {0};
    SCOPED(buffer_free) buffer_t body = {0};

    if (!record->has_sequence || record->sequence != ledger->tree.size)
        return fault_failed(fault, "record %" PRIu64 " is not the ledger's next", record->sequence);
    TRY(jcs_write(&body, record->envelope, fault));
    /* The canonical form can be longer than what was imported, and must be readable once exported.
     */
    if (body.size > LIMIT_RECORD_BYTES)
        return fault_input(fault,
                           "record %" PRIu64 " passes the limit of %zu MiB in canonical form",
                           record->sequence, LIMIT_RECORD_BYTES / MIB);
    TRY(describe(&row, ledger, record, fault));
    row.values[COLUMN_COUNT] = value_text(body.data);
    TRY(ledger_run(ledger, &(statement_t){sql, row.values, COUNT_OF(row.values)}, fault));
    ledger->tree.on_subtree = nodes_put;
    ledger->tree.context = ledger;
    TRY(tree_add_leaf(&ledger->tree, &record->hash, fault));
    return follow_key(ledger, record, fault);
}
