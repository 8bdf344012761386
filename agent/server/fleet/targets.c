/* Every target: what the ledger says should be on it, beside what its host last said. */
#include "agent/server/fleet/fleet.h"

#include "agent/server/fleet/hosts.h"
#include "agent/server/fleet/members.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"

typedef struct {
    fleet_page_t *page;
    ledger_t *ledger;
    indexes_t *indexes;
    json_t *summary; /* see index_summarize() */
    int64_t now;
    /* Neighbours mostly run the same deployment, which is then proved once. */
    record_t deployed;
    record_t running;
} roster_t;

static void roster_free(roster_t *roster)
{
    json_decref(roster->summary);
    record_free(&roster->deployed);
    record_free(&roster->running);
}

static int compare_texts(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static status_t sort_keys(buffer_t *keys, json_t *object, fault_t *fault)
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value)
        buffer_append(keys, (const void *)&key, sizeof(key));
    if (keys->size > 0)
        qsort(keys->data, BUFFER_COUNT(keys, const char *), sizeof(key), compare_texts);
    return buffer_check(keys, fault);
}

static json_t *describe_packet(const record_t *packet)
{
    const json_t *content = packet->content;

    if (packet->envelope == NULL)
        return json_null();
    return json_pack(
        "{sO sO ss ss so ss}", "release", doc_get(content, "release.name"), "releaseId",
        doc_get(content, "release.id"), "packetId", packet->id, "packetType", packet->type,
        "sequence", doc_number(packet->sequence), "at",
        doc_text_or(content, "timeline.completedAt", doc_text(content, "generatedAt")));
}

/* A deployment that names no target is for every host of its environment. */
static status_t find_deployed(roster_t *roster, const json_t *deployments, const char *environment,
                              fault_t *fault)
{
    uint64_t named = 0;
    uint64_t unnamed = 0;

    doc_as_count(&named, json_object_get(deployments, environment));
    doc_as_count(&unnamed, json_object_get(doc_get(roster->summary, "untargeted"), environment));
    uint64_t sequence = named > unnamed ? named : unnamed;
    if (roster->deployed.envelope != NULL && roster->deployed.sequence == sequence)
        return STATUS_OK;
    record_free(&roster->deployed);
    return sequence > 0 ? index_fetch(&roster->deployed, roster->ledger, sequence, fault)
                        : STATUS_OK;
}

static status_t find_running(roster_t *roster, const char *id, fault_t *fault)
{
    if (text_equal(roster->running.id, id))
        return STATUS_OK;
    record_free(&roster->running);
    if (id == NULL)
        return STATUS_OK;
    return ledger_find(&roster->running, roster->ledger,
                       &(ledger_query_t){.id = id, .went_live = true}, fault);
}

static status_t add_application(json_t *item, roster_t *roster, const json_t *stored,
                                fault_t *fault)
{
    bool is_silent = roster->now > members_count(stored, "silentAfterMs");
    const char *reported_at = doc_text_or(stored, "reportedAt", "");
    json_auto_t *application = NULL;

    TRY(find_running(roster, doc_text(stored, "packetId"), fault));
    TRY(doc_pack(&application, fault, "{sO sO ss sb sO ss so}", "name", doc_get(stored, "name"),
                 "path", doc_get(stored, "path"), "state", state_of(doc_text(stored, "status")),
                 "silent", is_silent, "checkedAt", doc_get(stored, "checkedAt"), "reportedAt",
                 reported_at, "running", describe_packet(&roster->running)));
    if (is_silent)
        TRY(doc_set(item, "silent", json_true(), fault));
    if (strcmp(reported_at, doc_text_or(item, "lastReportedAt", "")) > 0) {
        TRY(doc_set(item, "lastReportedAt", json_string(reported_at), fault));
        TRY(doc_set(item, "lastCheckedAt", json_incref(doc_get(stored, "checkedAt")), fault));
    }
    return doc_push(doc_get(item, "applications"), TAKE(application), fault);
}

static json_t *begin_up_to_date(const roster_t *roster, const json_t *place)
{
    if (roster->deployed.envelope == NULL || place_worst(place, NULL) == NULL)
        return json_null();
    return json_boolean(doc_find(doc_get(place, "applications"), "packetId", roster->deployed.id) !=
                        NULL);
}

/* One application that has the target's newest deployment does not cover for another. */
static status_t note_if_behind(json_t *item, roster_t *roster, const json_t *stored, fault_t *fault)
{
    SCOPED(record_free) record_t successor = {0};

    if (!json_is_true(doc_get(item, "upToDate")) ||
        doc_text_is(stored, "packetId", roster->deployed.id))
        return STATUS_OK;
    TRY(find_running(roster, doc_text(stored, "packetId"), fault));
    if (roster->running.envelope == NULL)
        return doc_set(item, "upToDate", json_false(), fault);
    TRY(fleet_find_successor(&successor, roster->indexes, roster->ledger, doc_text(item, "name"),
                             &roster->running, stored, fault));
    return doc_set(item, "upToDate", json_boolean(successor.envelope == NULL), fault);
}

static status_t add_place(roster_t *roster, const char *name, const char *environment,
                          const json_t *place, fault_t *fault)
{
    json_auto_t *id = json_incref(doc_get(place, "targetId"));
    json_auto_t *item = NULL;

    if (id == NULL)
        TRY(target_identify(&id, roster->ledger, &roster->deployed, name, fault));
    TRY(doc_pack(&item, fault, "{sO ss ss? so ss sO? so sb sn sn s[]}", "id", id, "name", name,
                 "environment", environment[0] != '\0' ? environment : NULL, "deployed",
                 describe_packet(&roster->deployed), "state", place_state(place), "stateSince",
                 place_worst(place, NULL) != NULL ? doc_get(place, "since") : NULL, "upToDate",
                 begin_up_to_date(roster, place), "silent", false, "lastReportedAt",
                 "lastCheckedAt", "applications"));
    DOC_EACH (stored, doc_get(place, "applications")) {
        TRY(add_application(item, roster, stored, fault));
        TRY(note_if_behind(item, roster, stored, fault));
    }
    TRY(place_add_findings(item, place, fault));
    return doc_push(roster->page->items, TAKE(item), fault);
}

static status_t add_target(roster_t *roster, const char *name, fault_t *fault)
{
    json_t *deployments = json_object_get(doc_get(roster->summary, "targets"), name);
    SCOPED(buffer_free) buffer_t environments = {0};
    json_auto_t *host = NULL;
    const char *environment;
    json_t *value;

    TRY(hosts_load(&host, roster->ledger, name, fault));
    json_t *places = doc_get(host, "places");
    json_object_foreach (deployments, environment, value)
        TRY(members_reach(&value, places, environment, fault));
    TRY(sort_keys(&environments, places, fault));
    for (size_t i = 0; i < BUFFER_COUNT(&environments, const char *); i++) {
        environment = BUFFER_ITEMS(&environments, const char *)[i];
        const json_t *place = json_object_get(places, environment);

        if (!fleet_permits(roster->page->environments, environment) ||
            (json_object_get(deployments, environment) == NULL && place_worst(place, NULL) == NULL))
            continue;
        TRY(find_deployed(roster, deployments, environment, fault));
        TRY(add_place(roster, name, environment, place, fault));
    }
    return STATUS_OK;
}

static status_t note_reporter(void *context, const value_t *columns, fault_t *fault)
{
    json_t *deployments;

    return members_reach(&deployments, context, columns[0].bytes.data, fault);
}

/* A cursor is the last name before, in hex, so that it needs no escaping. */
static status_t write_cursor(buffer_t *cursor, const char *name, fault_t *fault)
{
    buffer_truncate(cursor, 0);
    for (; *name != '\0'; name++)
        buffer_printf(cursor, "%02x", (unsigned char)*name);
    return buffer_check(cursor, fault);
}

/* One name's environments stay on one page, which may so pass its limit by a few. */
static status_t add_page(roster_t *roster, const char *const *names, size_t count, fault_t *fault)
{
    fleet_page_t *page = roster->page;
    SCOPED(buffer_free) buffer_t cursor = {0};

    for (size_t i = 0; i < count; i++) {
        if (page->target != NULL && !text_equal(page->target, names[i]))
            continue;
        if (json_array_size(page->items) >= page->limit)
            return write_cursor(&page->next, names[i - 1], fault);
        TRY(write_cursor(&cursor, names[i], fault));
        if (page->cursor == NULL || strcmp(buffer_text(&cursor), page->cursor) > 0)
            TRY(add_target(roster, names[i], fault));
    }
    return STATUS_OK;
}

status_t fleet_list_targets(fleet_page_t *page, indexes_t *indexes, ledger_t *ledger,
                            fault_t *fault)
{
    static const char sql[] = "SELECT name FROM hosts WHERE tenant = $1";
    SCOPED(roster_free) roster_t roster = {page, ledger, indexes};
    SCOPED(buffer_free) buffer_t names = {0};

    if (page->cursor != NULL && page->cursor[strspn(page->cursor, "0123456789abcdef")] != '\0')
        return fault_input(fault, FLEET_BAD_CURSOR);
    TRY(index_summarize(&roster.summary, indexes, ledger, fault));
    roster.now = timestamp_now();
    json_t *targets = doc_get(roster.summary, "targets");
    TRY(ledger_run(
        ledger, &(statement_t){sql, VALUES(tables_tenant(ledger)), note_reporter, targets}, fault));
    TRY(sort_keys(&names, targets, fault));
    TRY(doc_pack(&page->items, fault, "[]"));
    return add_page(&roster, BUFFER_ITEMS(&names, const char *), BUFFER_COUNT(&names, const char *),
                    fault);
}
