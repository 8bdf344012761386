/* The ledger as a source of records, whole or in part. */
#include "agent/ledger/stream.h"

#include <inttypes.h>

#include "agent/ledger/internal.h"

#define SELECT_RECORDS                                                                             \
    "SELECT sequence, hash, body, (SELECT count(*) FROM links WHERE tenant = $1"                   \
    " AND links.sequence = records.sequence) FROM records WHERE tenant = $1"

typedef struct {
    ledger_t *ledger;
    const sink_t *sink;
    inventory_t *inventory;
    const ledger_part_t *part;
    uint64_t next;
    uint64_t line;
} streaming_t;

static status_t send_line(streaming_t *streaming, span_t text, fault_t *fault)
{
    const sink_t *sink = streaming->sink;

    return sink->line != NULL ? sink->line(sink->context, text, ++streaming->line, fault)
                              : STATUS_OK;
}

static status_t omit_until(streaming_t *streaming, uint64_t end, fault_t *fault)
{
    uint64_t cut = streaming->part->cut;

    while (streaming->part->scope != NULL && streaming->next < end) {
        SCOPED(buffer_free) buffer_t line = {0};
        uint64_t from = streaming->next;
        bool crosses = from < cut && cut < end;
        subtree_t subtree;

        TRY(nodes_get(&subtree, streaming->ledger, from, crosses ? cut : end, fault));
        subtree_append_omitted(&line, &subtree);
        TRY(buffer_check(&line, fault));
        TRY(send_line(streaming, buffer_span(&line), fault));
        streaming->next += subtree.count;
    }
    return STATUS_OK;
}

static status_t read_hash(digest_t *hash, const value_t *column, fault_t *fault)
{
    if (column->bytes.size != DIGEST_SIZE)
        return fault_damaged(fault, "a stored hash is not 32 bytes long");
    memcpy(hash->bytes, column->bytes.data, DIGEST_SIZE);
    return STATUS_OK;
}

static status_t note_attachment(void *context, const value_t *columns, fault_t *fault)
{
    streaming_t *streaming = context;
    const digest_map_t *wanted = streaming->part->attachments;
    digest_t hash;

    TRY(read_hash(&hash, &columns[0], fault));
    if (wanted != NULL && digest_map_find(wanted, &hash) == NULL)
        return STATUS_OK;
    return digest_map_put(&streaming->inventory->attachments, &hash, NULL, fault);
}

static status_t send_record(void *context, const value_t *columns, fault_t *fault)
{
    static const char sql[] = "SELECT hash FROM links WHERE tenant = $1 AND sequence = $2";
    streaming_t *streaming = context;
    digest_t hash;

    TRY(omit_until(streaming, (uint64_t)columns[0].integer, fault));
    TRY(read_hash(&hash, &columns[1], fault));
    inventory_add_record(streaming->inventory, &hash);
    streaming->next++;
    TRY(send_line(streaming, columns[2].bytes, fault));
    if (columns[3].integer == 0)
        return STATUS_OK;
    return ledger_run(streaming->ledger,
                      &(statement_t){sql, VALUES(streaming->ledger->tenant, columns[0]),
                                     note_attachment, streaming},
                      fault);
}

/* One by one, because a planner that was asked for them together might walk the whole ledger. */
static status_t send_selected(void *context, const value_t *columns, fault_t *fault)
{
    streaming_t *streaming = context;

    return ledger_run(streaming->ledger,
                      &(statement_t){SELECT_RECORDS " AND sequence = $2",
                                     VALUES(streaming->ledger->tenant, columns[0]), send_record,
                                     streaming},
                      fault);
}

static void append_selection(buffer_t *out, const char *matches, const ledger_part_t *part)
{
    buffer_printf(out,
                  "SELECT sequence FROM (SELECT sequence FROM records WHERE %s"
                  " UNION SELECT sequence FROM records WHERE " LOOK_UP_TENANT
                  " AND type = '" TYPE_KEY_CHANGE "'"
                  " UNION SELECT sequence FROM records WHERE " LOOK_UP_TENANT "%s"
                  " AND release_id IN (SELECT release_id FROM records WHERE %s",
                  matches, part->packets_only ? " AND role <> '" ROLE_OTHER "'" : "", matches);
    for (size_t i = 0; i < part->also_count; i++)
        buffer_printf(out, "%s%" PRIu64,
                      i > 0 ? ", "
                            : " UNION ALL SELECT release_id FROM records WHERE tenant = $1"
                              " AND sequence IN (",
                      part->also[i]);
    buffer_append_text(out, part->also_count > 0 ? "))) AS wanted" : ")) AS wanted");
}

static status_t send_records(streaming_t *streaming, fault_t *fault)
{
    const ledger_query_t *scope = streaming->part->scope;
    SCOPED(sql_free) sql_t sql = {0};
    SCOPED(buffer_free) buffer_t matches = {0};

    TRY(sql_append_condition(&matches, &sql, streaming->ledger,
                             scope != NULL ? scope : &(ledger_query_t){0}, fault));
    if (scope != NULL)
        append_selection(&sql.text, matches.data, streaming->part);
    else
        buffer_append_text(&sql.text, SELECT_RECORDS);
    buffer_append_text(&sql.text, " ORDER BY sequence");
    TRY(sql_run(streaming->ledger, &sql, scope != NULL ? send_selected : send_record, streaming,
                fault));
    return omit_until(streaming, ledger_size(streaming->ledger), fault);
}

static status_t send_attachment(streaming_t *streaming, const digest_t *hash, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {0};
    bool found;

    TRY(ledger_get_attachment(&bytes, &found, streaming->ledger, hash, fault));
    if (!found)
        return fault_damaged(fault, "attachment %s was stored and is gone",
                             digest_format(hash).text);
    return streaming->sink->attachment(
        streaming->sink->context, &(attachment_piece_t){*hash, buffer_span(&bytes), true}, fault);
}

status_t ledger_stream_part(inventory_t *inventory, ledger_t *ledger, const ledger_part_t *part,
                            const sink_t *sink, fault_t *fault)
{
    static const char all[] = "SELECT hash FROM attachments WHERE tenant = $1";
    streaming_t streaming = {ledger, sink, inventory, part};

    TRY(send_records(&streaming, fault));
    /* A record of a type that this version does not know has no links to its attachments. */
    if (part->scope == NULL)
        TRY(ledger_run(ledger,
                       &(statement_t){all, VALUES(ledger->tenant), note_attachment, &streaming},
                       fault));
    for (size_t i = 0; sink->attachment != NULL && i < inventory->attachments.count; i++)
        TRY(send_attachment(&streaming, digest_map_key_at(&inventory->attachments, i), fault));
    return STATUS_OK;
}

status_t ledger_stream(inventory_t *inventory, ledger_t *ledger, const ledger_query_t *scope,
                       uint64_t cut, const sink_t *sink, fault_t *fault)
{
    return ledger_stream_part(inventory, ledger, &(ledger_part_t){scope, cut}, sink, fault);
}
