#include "verifier/timeline/state.h"

#include "common/json/jcs.h"
#include "verifier/timeline/exception.h"
#include "verifier/timeline/running.h"
#include "verifier/timeline/wording.h"

status_t state_init(state_t *state, fault_t *fault)
{
    *state = (state_t){json_object(), json_object(), json_object(),
                       .packets.value_size = sizeof(size_t)};
    if (state->entities == NULL || state->releases == NULL || state->homes == NULL)
        return fault_memory(fault);
    return STATUS_OK;
}

void state_free(state_t *state)
{
    json_decref(state->entities);
    json_decref(state->releases);
    json_decref(state->homes);
    digest_map_free(&state->packets);
    buffer_free(&state->texts);
}

json_t *state_all(const state_t *state, const char *type)
{
    return json_object_get(state->entities, type);
}

status_t state_put(state_t *state, const char *type, const char *id, json_t *members,
                   fault_t *fault)
{
    json_auto_t *owned = members;
    json_auto_t *changed = NULL;
    json_t *old = json_object_get(state_all(state, type), id);

    if (state_all(state, type) == NULL)
        TRY(doc_set(state->entities, type, json_object(), fault));
    TRY(doc_pack(&changed, fault, "{}"));
    if (old != NULL)
        TRY(doc_merge(changed, old, fault));
    TRY(doc_merge(changed, owned, fault));
    return doc_set(state_all(state, type), id, TAKE(changed), fault);
}

status_t state_change(state_t *state, event_t *event, const char *type, const char *id,
                      json_t *members, fault_t *fault)
{
    event->entity_type = type;
    event->entity_id = id;
    event->before = json_incref(json_object_get(state_all(state, type), id));
    TRY(state_put(state, type, id, members, fault));
    event->after = json_incref(json_object_get(state_all(state, type), id));
    return STATUS_OK;
}

status_t state_release(json_t **release, const state_t *state, const char *name, fault_t *fault)
{
    const char *text = json_string_value(json_object_get(state->releases, name));

    *release = NULL;
    return text != NULL ? doc_parse(release, span_of(text), fault) : STATUS_OK;
}

status_t state_keep_release(state_t *state, const char *name, const json_t *release, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(jcs_write_line(&text, release, fault));
    return doc_set(state->releases, name, wording_take(&text), fault);
}

static status_t add_running(json_t *running, const state_t *state, const char *environment,
                            const char *target, fault_t *fault)
{
    const json_t *home = json_object_get(state_all(state, ENTITY_ENVIRONMENT), environment);

    DOC_EACH (placement, doc_get(home, "running"))
        if (running_reaches(placement, target))
            TRY(doc_push(running,
                         json_pack("{ss sO sO}", "environment", environment, "release",
                                   doc_get(placement, "release"), "sequence",
                                   doc_get(placement, "sequence")),
                         fault));
    return STATUS_OK;
}

status_t state_target(json_t **target, const state_t *state, const char *name, fault_t *fault)
{
    json_t *homes = json_object_get(state->homes, name);
    json_t *reported = json_object_get(state_all(state, ENTITY_TARGET), name);

    *target = NULL;
    if (homes == NULL)
        return STATUS_OK;
    TRY(doc_pack(target, fault, "{s[] so}", "running", "drift",
                 reported != NULL ? json_incref(reported) : json_object()));
    DOC_EACH (home, homes)
        TRY(add_running(doc_get(*target, "running"), state, json_string_value(home), name, fault));
    return STATUS_OK;
}

static const char *next_text(const char *text)
{
    return strchr(text, '\0') + 1;
}

static status_t write_grounds(buffer_t *out, const event_t *decision, fault_t *fault)
{
    const json_t *content = decision->record->content;
    json_auto_t *grounds = NULL;

    TRY(doc_pack(&grounds, fault, "{s{sO} sO sO*}", "actors", "approvers",
                 doc_get(content, "actors.approvers"), "targets", decision->targets, "override",
                 event_override(decision)));
    return jcs_write_line(out, grounds, fault);
}

static status_t remember_packet(state_t *state, const event_t *event, fault_t *fault)
{
    size_t end = state->texts.size;

    buffer_printf(&state->texts, "%s%c%s%c", event->release, 0, event->environment, 0);
    if (record_is(event->record, TYPE_DECISION))
        TRY(write_grounds(&state->texts, event, fault));
    buffer_append_char(&state->texts, '\0');
    TRY(buffer_check(&state->texts, fault));
    return digest_map_put(&state->packets, &event->record->hash, &end, fault);
}

/* The texts of the packet whose hash the record has at `path`, or NULL. */
static const char *recall_packet(const state_t *state, const event_t *event, const char *path)
{
    digest_t hash;

    if (!digest_parse(&hash, doc_text(event->record->content, path)))
        return NULL;
    const size_t *at = digest_map_find(&state->packets, &hash);
    return at != NULL ? state->texts.data + *at : NULL;
}

/* Verifying does not hold a packet's approvers, targets or override against its decision's. */
static status_t link_packet(state_t *state, event_t *event, fault_t *fault)
{
    const char *decision = recall_packet(state, event, "decisionEvidenceHash");

    if (decision != NULL && event_is_execution(event)) {
        TRY(doc_parse(&event->grounds, span_of(next_text(next_text(decision))), fault));
        json_decref(event->approvers);
        event->approvers = wording_approvers(event->grounds);
        if (event->approvers == NULL)
            return fault_memory(fault);
    }
    return remember_packet(state, event, fault);
}

/* A replay names only its decision, and a drift report may name only its deployment. */
static void link_parent(const state_t *state, event_t *event)
{
    const char *parent = recall_packet(state, event, "parentEvidenceHash");

    if (parent != NULL && event->release == NULL)
        event->release = parent;
    if (parent != NULL && event->environment == NULL)
        event->environment = next_text(parent);
}

static status_t change(state_t *state, event_t *event, fault_t *fault)
{
    if (record_is_packet(event->record))
        return change_by_packet(state, event, fault);
    if (record_is(event->record, TYPE_REPLAY) && event->release != NULL)
        return change_by_replay(state, event, fault);
    if (record_is(event->record, TYPE_DRIFT_REPORT) && json_array_size(event->targets) > 0)
        return change_by_drift(state, event, fault);
    return change_ledger_wide(state, event, fault);
}

status_t state_apply(state_t *state, event_t *event, fault_t *fault)
{
    event->is_backdated = state->count++ > 0 && event->ms < state->previous_ms;
    state->previous_ms = event->ms;
    if (state->count == 1 || event->ms > state->latest_ms)
        state->latest_ms = event->ms;
    if (record_is_packet(event->record))
        TRY(link_packet(state, event, fault));
    else if (!event_is_ledger_wide(event))
        link_parent(state, event);
    TRY(change(state, event, fault));
    return exceptions_find(event, fault);
}
