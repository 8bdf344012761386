#include "agent/server/fleet/index.h"

#include "agent/server/fleet/members.h"
#include "agent/server/fleet/turn.h"
#include "agent/server/route.h"
#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/evidence/placement.h"
#include "common/evidence/tree.h"

enum {
    MOST_RECORDS_AWAITED = 2000
};

typedef struct {
    uint64_t sequence;
    size_t release_at; /* in index_t.releases */
} live_t;

/* Most deployments repeat an earlier one's environment, targets and component names. */
typedef struct {
    json_t *outline; /* those three, as in a packet's content */
    buffer_t lives;  /* of live_t, oldest first */
} series_t;

typedef struct index {
    struct index *next;
    char *tenant_id;
    turn_t turn;
    tree_t tree;
    digest_map_t series;
    buffer_t releases; /* names, each with its NUL */
} index_t;

static void clear(index_t *index)
{
    for (size_t i = 0; i < index->series.count; i++) {
        series_t *series = digest_map_value_at(&index->series, i);

        json_decref(series->outline);
        buffer_free(&series->lives);
    }
    digest_map_free(&index->series);
    buffer_free(&index->releases);
    tree_free(&index->tree);
    index->series = (digest_map_t){.value_size = sizeof(series_t)};
    index->tree = (tree_t){0};
}

void indexes_free(indexes_t *indexes)
{
    for (index_t *index; (index = indexes->first) != NULL; free(index)) {
        indexes->first = index->next;
        clear(index);
        free(index->tenant_id);
    }
}

static index_t *find_or_add(indexes_t *indexes, const char *tenant_id)
{
    LOCKED(&indexes->lock);

    for (index_t *index = indexes->first; index != NULL; index = index->next)
        if (text_equal(index->tenant_id, tenant_id))
            return index;
    SCOPED(memory_free) index_t *added = calloc(1, sizeof(*added));
    if (added == NULL || (added->tenant_id = strdup(tenant_id)) == NULL)
        return NULL;
    added->turn = (turn_t){PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
    clear(added);
    added->next = indexes->first;
    return indexes->first = TAKE(added);
}

static status_t copy_names(json_t *names, json_t *items, fault_t *fault)
{
    DOC_EACH (item, items)
        TRY(doc_push(names, json_pack("{ss}", "name", doc_text_or(item, "name", "")), fault));
    return STATUS_OK;
}

static status_t find_series(series_t **series, index_t *index, const json_t *content,
                            fault_t *fault)
{
    json_auto_t *outline = NULL;
    digest_t key;

    TRY(doc_pack(&outline, fault, "{s{ss s[]} s[]}", "environment", "name",
                 doc_text_or(content, "environment.name", ""), "targets", "components"));
    TRY(copy_names(doc_get(outline, "environment.targets"), doc_get(content, "environment.targets"),
                   fault));
    TRY(copy_names(doc_get(outline, "components"), doc_get(content, "release.components"), fault));
    TRY(digest_of_json(&key, outline, fault));
    if (digest_map_find(&index->series, &key) == NULL) {
        TRY(digest_map_put(&index->series, &key, &(series_t){outline}, fault));
        json_incref(outline);
    }
    *series = digest_map_find(&index->series, &key);
    return STATUS_OK;
}

static status_t add_record(void *context, const record_t *record, fault_t *fault)
{
    index_t *index = context;
    live_t live = {index->tree.size, index->releases.size};
    series_t *series;

    TRY(record_check_content(record, fault));
    TRY(tree_add_leaf(&index->tree, &record->hash, fault));
    if (!packet_went_live(record))
        return STATUS_OK;
    TRY(find_series(&series, index, record->content, fault));
    buffer_printf(&index->releases, "%s%c", doc_text_or(record->content, "release.name", ""), 0);
    buffer_append(&series->lives, &live, sizeof(live));
    TRY(buffer_check(&index->releases, fault));
    return buffer_check(&series->lives, fault);
}

static status_t extend(index_t *index, ledger_t *ledger, fault_t *fault)
{
    tree_head_t sealed;
    digest_t root;

    if (index->tree.size + MOST_RECORDS_AWAITED < ledger_size(ledger))
        turn_prolong(&index->turn);
    if (index->tree.size < ledger_size(ledger))
        TRY(ledger_each(ledger, &(ledger_query_t){.from_sequence = index->tree.size}, 0, add_record,
                        index, fault));
    TRY(ledger_head(&sealed, ledger, fault));
    TRY(tree_root(&root, &index->tree, fault));
    if (!digest_equal(&root, &sealed.root))
        return fault_no(fault, NULL, "its records are not those that it was sealed with");
    return STATUS_OK;
}

/* An index that does not fit is from before the database was restored, and is made again. */
static status_t catch_up(index_t *index, ledger_t *ledger, fault_t *fault)
{
    bool is_new = index->tree.size == 0;

    /* Another thread may have come with a later snapshot. */
    if (index->tree.size > ledger_size(ledger))
        TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    status_t status = extend(index, ledger, fault);
    if (status == STATUS_NO && !is_new) {
        clear(index);
        status = extend(index, ledger, fault);
    }
    if (status != STATUS_OK)
        clear(index);
    if (status == STATUS_NO)
        return fault_no(fault, "ledger.damaged",
                        "the ledger was changed outside relevi (%s); run `relevi verify`",
                        fault->message);
    return status;
}

static void index_close(index_t **index)
{
    if (*index != NULL)
        turn_end(&(*index)->turn);
}

static status_t index_open(index_t **index, indexes_t *indexes, ledger_t *ledger, fault_t *fault)
{
    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    index_t *found = find_or_add(indexes, ledger_tenant_id(ledger));
    if (found == NULL)
        return fault_memory(fault);
    if (!turn_take(&found->turn))
        return fault_refuse(fault, CODE_TOO_MANY,
                            "the server is still reading the ledger's deployments; ask again soon");
    *index = found;
    return catch_up(*index, ledger, fault);
}

/* A name may itself have a comma in it, so the list is searched and not split. */
static bool is_listed(const char *list, const char *name)
{
    size_t size = strlen(name);

    for (const char *at = list; size > 0 && (at = strstr(at, name)) != NULL; at++)
        if ((at == list || at[-1] == ',') && (at[size] == ',' || at[size] == '\0'))
            return true;
    return false;
}

static bool has_component(const series_t *series, const char *list)
{
    DOC_EACH (component, list != NULL ? doc_get(series->outline, "components") : NULL)
        if (is_listed(list, doc_text(component, "name")))
            return true;
    return list == NULL;
}

static const live_t *newest_named(const index_t *index, const series_t *series, const char *pattern)
{
    for (size_t i = BUFFER_COUNT(&series->lives, live_t); i-- > 0;) {
        const live_t *live = &BUFFER_ITEMS(&series->lives, live_t)[i];

        if (placement_is_named(index->releases.data + live->release_at, pattern))
            return live;
    }
    return NULL;
}

static status_t offer(json_t *newest, const series_t *series, const live_t *live, fault_t *fault)
{
    const char *environment = doc_text(series->outline, "environment.name");
    uint64_t known = 0;

    doc_as_count(&known, json_object_get(newest, environment));
    if (live == NULL || live->sequence < known)
        return STATUS_OK;
    return doc_set(newest, environment, doc_number(live->sequence), fault);
}

status_t index_newest(json_t **newest, indexes_t *indexes, ledger_t *ledger,
                      const index_query_t *query, fault_t *fault)
{
    SCOPED(index_close) index_t *index = NULL;

    TRY(index_open(&index, indexes, ledger, fault));
    TRY(doc_pack(newest, fault, "{}"));
    for (size_t i = 0; i < index->series.count; i++) {
        const series_t *series = digest_map_value_at(&index->series, i);

        if (placement_reaches(series->outline, query->target, query->environment) &&
            has_component(series, query->components))
            TRY(offer(*newest, series, newest_named(index, series, query->release), fault));
    }
    return STATUS_OK;
}

static status_t summarize(json_t *summary, const series_t *series, const live_t *live,
                          fault_t *fault)
{
    json_t *targets = doc_get(series->outline, "environment.targets");
    json_t *newest;

    if (json_array_size(targets) == 0)
        return offer(doc_get(summary, "untargeted"), series, live, fault);
    DOC_EACH (target, targets) {
        TRY(members_reach(&newest, doc_get(summary, "targets"), doc_text(target, "name"), fault));
        TRY(offer(newest, series, live, fault));
    }
    return STATUS_OK;
}

status_t index_summarize(json_t **summary, indexes_t *indexes, ledger_t *ledger, fault_t *fault)
{
    SCOPED(index_close) index_t *index = NULL;

    TRY(index_open(&index, indexes, ledger, fault));
    TRY(doc_pack(summary, fault, "{s{} s{}}", "targets", "untargeted"));
    for (size_t i = 0; i < index->series.count; i++) {
        const series_t *series = digest_map_value_at(&index->series, i);

        TRY(summarize(*summary, series, newest_named(index, series, NULL), fault));
    }
    return STATUS_OK;
}

status_t index_fetch(record_t *packet, ledger_t *ledger, uint64_t sequence, fault_t *fault)
{
    TRY(ledger_find(packet, ledger, &(ledger_query_t){.sequence = &sequence}, fault));
    if (packet->envelope == NULL || packet->sequence != sequence)
        return fault_no(fault, "ledger.damaged",
                        "a deployment's record was removed outside relevi; run `relevi verify`");
    return STATUS_OK;
}
