/* The columns by which a record is looked up. They are derived, so each is held against it. */
#include "agent/ledger/internal.h"

#include <inttypes.h>

#include "common/base/timestamp.h"
#include "common/evidence/packet.h"

static const char *role_of(const record_t *record)
{
    if (!record_is_packet(record))
        return ROLE_OTHER;
    return packet_went_live(record) ? ROLE_LIVE : ROLE_PACKET;
}

/* A record about a packet is filed with that packet, so that it travels with its release. */
status_t columns_derive(columns_t *columns, ledger_t *ledger, const record_t *record,
                        fault_t *fault)
{
    const char *parent_id = doc_text(record->content, "parentEvidenceId");
    const json_t *packet = record_is_packet(record) ? record->content : NULL;
    int64_t created_ms = 0;

    if (packet == NULL && parent_id != NULL) {
        TRY(ledger_each(ledger, &(ledger_query_t){.id = parent_id, .packets_only = true}, 1,
                        records_keep, &columns->parent, fault));
        packet = columns->parent.content;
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
    memcpy(columns->values, values, sizeof(values));
    return STATUS_OK;
}

void columns_free(columns_t *columns)
{
    record_free(&columns->parent);
}

static status_t fingerprint(digest_t *digest, const value_t *columns, fault_t *fault)
{
    SCOPED(hasher_free) hasher_t hasher = {0};

    for (size_t i = 0; i < COLUMN_COUNT; i++) {
        const int64_t head[] = {columns[i].type, columns[i].integer,
                                (int64_t)columns[i].bytes.size};

        hasher_add(&hasher, head, sizeof(head));
        hasher_add(&hasher, columns[i].bytes.data, columns[i].bytes.size);
    }
    return hasher_finish(digest, &hasher, fault);
}

status_t columns_note(void *context, const value_t *columns, fault_t *fault)
{
    digest_t digest;

    TRY(fingerprint(&digest, columns, fault));
    return digest_map_put(context, &digest, NULL, fault);
}

status_t columns_check(const digest_map_t *rows, ledger_t *ledger, const record_t *record,
                       const ledger_query_t *query, fault_t *fault)
{
    SCOPED(columns_free) columns_t columns = {0};
    digest_t digest;

    TRY(columns_derive(&columns, ledger, record, fault));
    TRY(fingerprint(&digest, columns.values, fault));
    if (digest_map_find(rows, &digest) == NULL)
        return fault_damaged(fault, "the look-up columns of record %" PRIu64 " disagree with it",
                             record->sequence);
    /* Whoever can edit the schema decides what its comparisons mean. */
    if (!query_matches(query, columns.values))
        return fault_damaged(fault, "a look-up gave record %" PRIu64 ", which does not match it",
                             record->sequence);
    return STATUS_OK;
}

status_t columns_audit(digest_map_t *rows, ledger_t *ledger, const record_t *record, fault_t *fault)
{
    static const char sql[] = "SELECT " COLUMNS " FROM records WHERE tenant = $1 AND sequence >= $2"
                              " ORDER BY sequence LIMIT " READ_AHEAD;
    const ledger_query_t any = {0};
    status_t status = columns_check(rows, ledger, record, &any, fault);

    if (status != STATUS_NO)
        return status;
    digest_map_free(rows);
    TRY(ledger_run(ledger,
                   &(statement_t){sql,
                                  VALUES(ledger->tenant, value_integer((int64_t)record->sequence)),
                                  columns_note, rows},
                   fault));
    return columns_check(rows, ledger, record, &any, fault);
}
