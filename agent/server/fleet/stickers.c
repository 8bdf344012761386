#include "agent/server/fleet/stickers.h"

#include <inttypes.h>

#include "agent/server/fleet/fleet.h"
#include "agent/server/fleet/hosts.h"
#include "agent/server/fleet/members.h"
#include "common/base/text.h"
#include "common/evidence/sticker.h"
#include "common/json/jcs.h"

#define COLUMNS "id, target_id, target_name, position, body"

typedef struct {
    fleet_page_t *page;
    ledger_t *ledger;
    size_t rows;
    buffer_t last; /* the cursor after the last row that was looked at */
} listing_t;

static status_t keep_body(void *context, const value_t *columns, fault_t *fault)
{
    return members_parse(context, &columns[0], fault);
}

static status_t load(json_t **body, ledger_t *ledger, const char *id, int64_t now, fault_t *fault)
{
    static const char sql[] = "SELECT body FROM stickers WHERE tenant = $1 AND id = $2";

    TRY(ledger_run(
        ledger, &(statement_t){sql, VALUES(tables_tenant(ledger), value_text(id)), keep_body, body},
        fault));
    if (*body != NULL)
        return STATUS_OK;
    return doc_pack(body, fault, "{so sn so sn sn sn sb sn}", "version",
                    doc_number(MEMBERS_VERSION), "writtenAt", "firstReportedAt", members_time(now),
                    "state", "checkedAt", "verifiedAt", "driftDetected", false, "driftDetectedAt");
}

/* A check that could not finish verified nothing, and does not take back the drift before it. */
static status_t update(json_t *body, const sighting_t *sighting, fault_t *fault)
{
    bool has_drifted = text_equal(sighting->status, "drift");

    if (sighting->written_at != NULL)
        TRY(doc_set(body, "writtenAt", json_string(sighting->written_at), fault));
    if (sighting->status == NULL)
        return STATUS_OK;
    TRY(doc_set(body, "state", json_string(state_of(sighting->status)), fault));
    TRY(doc_set(body, "checkedAt", json_string(sighting->checked_at), fault));
    if (text_equal(sighting->status, "unchecked"))
        return STATUS_OK;
    if (has_drifted)
        TRY(doc_set(body, "driftDetectedAt", members_time(sighting->checked_ms), fault));
    TRY(doc_set(body, "driftDetected", json_boolean(has_drifted), fault));
    return doc_set(body, "verifiedAt", members_time(sighting->checked_ms), fault);
}

status_t stickers_note(ledger_t *ledger, const sighting_t *sighting, fault_t *fault)
{
    static const char sql[] = "INSERT INTO stickers (tenant, release_id, " COLUMNS ") "
                              "VALUES ($1, $2, $3, $4, $5, $6, $7) "
                              "ON CONFLICT (tenant, id) DO UPDATE SET body = excluded.body";
    const record_t *packet = sighting->packet;
    SCOPED(buffer_free) buffer_t text = {0};
    json_auto_t *target_id = NULL;
    json_auto_t *body = NULL;
    uuid_text_t id;

    TRY(uuid_derive(&id, ledger_tenant_id(ledger), digest_format(&packet->hash).text,
                    sighting->target, fault));
    TRY(target_identify(&target_id, ledger, packet, sighting->target, fault));
    TRY(load(&body, ledger, id.text, sighting->now, fault));
    TRY(update(body, sighting, fault));
    TRY(jcs_write(&text, body, fault));
    return ledger_run(
        ledger,
        &(statement_t){
            sql, VALUES(tables_tenant(ledger), value_text(doc_text(packet->content, "release.id")),
                        value_text(id.text), value_text(doc_as_text(target_id)),
                        value_text(sighting->target), value_integer((int64_t)packet->sequence),
                        value_text(text.data))},
        fault);
}

/* The sticker itself is not stored: it follows from the packet, which is under the seal. */
static status_t compose(json_t **item, const value_t *columns, const record_t *packet,
                        fault_t *fault)
{
    const json_t *content = packet->content;
    json_auto_t *sticker = NULL;
    json_auto_t *body = NULL;
    digest_t hash;

    TRY(members_parse(&body, &columns[4], fault));
    json_object_del(body, "version");
    TRY(sticker_derive(&sticker, packet, fault));
    TRY(digest_of_json(&hash, sticker, fault));
    TRY(doc_pack(item, fault, "{ss ss ss sO sO sO sO? ss sO ss}", "id", columns[0].bytes.data,
                 "targetId", columns[1].bytes.data, "targetName", columns[2].bytes.data,
                 "releaseId", doc_get(content, "release.id"), "releaseName",
                 doc_get(content, "release.name"), "environment",
                 doc_get(content, "environment.name"), "promotionId",
                 doc_get(content, "promotionId"), "evidencePacketId", packet->id, "sticker",
                 sticker, "stickerHash", digest_format(&hash).text));
    return doc_merge(*item, body, fault);
}

static status_t add_row(void *context, const value_t *columns, fault_t *fault)
{
    listing_t *listing = context;
    fleet_page_t *page = listing->page;
    SCOPED(record_free) record_t packet = {0};
    json_auto_t *item = NULL;

    if (listing->rows++ == page->limit) {
        buffer_append_span(&page->next, buffer_span(&listing->last));
        return buffer_check(&page->next, fault);
    }
    buffer_truncate(&listing->last, 0);
    buffer_printf(&listing->last, "%" PRId64 "_%s", columns[3].integer, columns[0].bytes.data);
    TRY(buffer_check(&listing->last, fault));
    TRY(index_fetch(&packet, listing->ledger, (uint64_t)columns[3].integer, fault));
    if (!fleet_permits(page->environments, doc_text(packet.content, "environment.name")))
        return STATUS_OK;
    TRY(compose(&item, columns, &packet, fault));
    return doc_push(page->items, TAKE(item), fault);
}

typedef struct {
    buffer_t text;
    value_t values[DATABASE_MOST_VALUES];
    size_t count;
    uuid_text_t after;
} query_t;

static void query_free(query_t *query)
{
    buffer_free(&query->text);
}

static void require(query_t *query, const char *column, const char *text)
{
    if (text == NULL)
        return;
    query->values[query->count++] = value_text(text);
    buffer_printf(&query->text, " AND %s = $%zu", column, query->count);
}

/* A cursor is the position and the ID of the last row before. */
static status_t require_after(query_t *query, const char *cursor, fault_t *fault)
{
    size_t digits = strspn(cursor, "0123456789");

    if (digits == 0 || digits > 16 || cursor[digits] != '_' ||
        !uuid_read(&query->after, cursor + digits + 1))
        return fault_input(fault, FLEET_BAD_CURSOR);
    query->values[query->count++] = value_integer(strtoll(cursor, NULL, 10));
    query->values[query->count++] = value_text(query->after.text);
    buffer_printf(&query->text, " AND (position, id) < ($%zu, $%zu)", query->count - 1,
                  query->count);
    return STATUS_OK;
}

static status_t list(listing_t *listing, const json_t *fields, const char *cursor, fault_t *fault)
{
    SCOPED(query_free) query_t query = {.values = {tables_tenant(listing->ledger)}, .count = 1};
    const char *target = doc_text(fields, "targetId");
    const char *release = doc_text(fields, "releaseId");
    SCOPED(record_free) record_t named = {0};

    /* A name that found nothing would read as "no sticker has drifted". */
    if (release != NULL)
        TRY(ledger_find(&named, listing->ledger,
                        &(ledger_query_t){.release = release, .packets_only = true}, fault));
    buffer_append_text(&query.text, "SELECT " COLUMNS " FROM stickers WHERE tenant = $1");
    require(&query, "id", doc_text(fields, "id"));
    if (target != NULL) {
        query.values[query.count++] = value_text(target);
        buffer_printf(&query.text, " AND $%zu IN (target_id, target_name)", query.count);
    }
    require(&query, "release_id", doc_text_or(named.content, "release.id", release));
    require(&query, "target_name", listing->page->target);
    if (cursor != NULL)
        TRY(require_after(&query, cursor, fault));
    buffer_printf(&query.text, " ORDER BY position DESC, id DESC LIMIT %" PRIu64,
                  listing->page->limit + 1);
    TRY(buffer_check(&query.text, fault));
    return ledger_run(listing->ledger,
                      &(statement_t){query.text.data, query.values, query.count, add_row, listing},
                      fault);
}

status_t fleet_list_stickers(fleet_page_t *page, ledger_t *ledger, const json_t *fields,
                             fault_t *fault)
{
    listing_t listing = {page, ledger};

    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(doc_pack(&page->items, fault, "[]"));
    status_t status = list(&listing, fields, page->cursor, fault);
    buffer_free(&listing.last);
    return status;
}
