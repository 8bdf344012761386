/* How packets, replays and drift reports change releases, environments and targets. */
#include "verifier/timeline/state.h"

#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "verifier/timeline/running.h"
#include "verifier/timeline/wording.h"

static status_t note_homes(state_t *state, const event_t *event, fault_t *fault)
{
    DOC_EACH (target, event->targets) {
        const char *name = json_string_value(target);

        if (json_object_get(state->homes, name) == NULL)
            TRY(doc_set(state->homes, name, json_array(), fault));
        if (event->environment != NULL)
            TRY(names_include_once(json_object_get(state->homes, name), event->environment, fault));
    }
    return STATUS_OK;
}

static json_t *standing_in(const json_t *release, const event_t *event)
{
    return json_object_get(doc_get(release, "environments"), event->environment);
}

/* Verifying does not demand that a name always stands for the same components. */
static status_t renew_components(json_t *release, event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;
    json_auto_t *components = running_components(content);

    if (doc_equal(components, doc_get(release, "components")))
        return STATUS_OK;
    event->has_other_components = true;
    TRY(doc_set(release, "components", TAKE(components), fault));
    return doc_set(release, "commit", doc_string(doc_text(content, "release.sourceRef.commitSha")),
                   fault);
}

/* A release's state to change, which has a member for the event's environment. */
static status_t open_release(json_t **release, const state_t *state, event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;

    TRY(state_release(release, state, event->release, fault));
    if (*release == NULL)
        TRY(doc_pack(release, fault, "{so sO? s{}}", "components", running_components(content),
                     "commit", doc_get(content, "release.sourceRef.commitSha"), "environments"));
    else if (record_is_packet(event->record))
        TRY(renew_components(*release, event, fault));
    if (standing_in(*release, event) != NULL)
        return STATUS_OK;
    return doc_set(doc_get(*release, "environments"), event->environment, json_object(), fault);
}

/* Lays `members`, which this takes over, over the release's standing in the environment. */
static status_t change_release(state_t *state, event_t *event, json_t *members, fault_t *fault)
{
    json_auto_t *owned = members;

    event->entity_type = ENTITY_RELEASE;
    event->entity_id = event->release;
    TRY(state_release(&event->before, state, event->release, fault));
    TRY(open_release(&event->after, state, event, fault));
    TRY(doc_merge(standing_in(event->after, event), owned, fault));
    return state_keep_release(state, event->release, event->after, fault);
}

static status_t check_grounds(event_t *event, const json_t *standing, fault_t *fault)
{
    const json_t *covered = doc_get(event->grounds, "targets");
    json_auto_t *beyond = names_beyond(event->targets, covered);

    if (beyond == NULL)
        return fault_memory(fault);
    if (!doc_has(event->record->content, "decisionEvidenceId"))
        event->undecided = "It is linked to no decision";
    else if (doc_text_is(standing, "decision", "deny"))
        event->undecided = "A denial had replaced its decision";
    else if (json_array_size(covered) > 0 &&
             (json_array_size(beyond) > 0 || json_array_size(event->targets) == 0))
        event->undecided = "It went to targets that its decision does not name";
    return STATUS_OK;
}

static status_t note_outcome(state_t *state, event_t *event, fault_t *fault)
{
    json_auto_t *release = NULL;

    TRY(open_release(&release, state, event, fault));
    json_t *standing = standing_in(release, event);
    if (event_override(event) == NULL)
        TRY(check_grounds(event, standing, fault));
    TRY(doc_set(standing, "outcome", json_string(event_outcome(event)), fault));
    return state_keep_release(state, event->release, release, fault);
}

static status_t change_environment(state_t *state, event_t *event, fault_t *fault)
{
    const record_t *packet = event->record;
    json_t *running = doc_get(
        json_object_get(state_all(state, ENTITY_ENVIRONMENT), event->environment), "running");
    json_auto_t *after = NULL;
    json_t *members;

    if (packet_went_live(packet)) {
        TRY(running_after(&after, running, event, fault));
        members = json_pack("{sO}", "running", after);
    } else {
        members = json_pack(
            "{so s{ss sf sO}}", "running", running != NULL ? json_incref(running) : json_array(),
            text_equal(event_outcome(event), "failed") ? "lastFailure" : "lastUnknown", "release",
            event->release, "sequence", (double)packet->sequence, "timestamp",
            doc_get(packet->content, "generatedAt"));
    }
    return state_change(state, event, ENTITY_ENVIRONMENT, event->environment, members, fault);
}

status_t change_by_packet(state_t *state, event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;

    TRY(note_homes(state, event, fault));
    if (event_is_execution(event)) {
        TRY(note_outcome(state, event, fault));
        return change_environment(state, event, fault);
    }
    return change_release(state, event,
                          json_pack("{sO sO sO}", "decision", doc_get(content, "decision.result"),
                                    "decidedAt", doc_get(content, "generatedAt"), "approvers",
                                    event->approvers),
                          fault);
}

status_t change_by_replay(state_t *state, event_t *event, fault_t *fault)
{
    const json_t *content = event->record->content;

    return change_release(state, event,
                          json_pack("{s{sO? sO}}", "replay", "result",
                                    doc_get(content, "replay.decision.result"), "timestamp",
                                    doc_get(content, "generatedAt")),
                          fault);
}

status_t change_by_drift(state_t *state, event_t *event, fault_t *fault)
{
    const json_t *drift = doc_get(event->record->content, "drift");
    /* Targets of one name in two environments are two hosts. */
    const char *environment = event->environment != NULL ? event->environment : "";

    event->entity_type = ENTITY_TARGET;
    event->entity_id = doc_text(drift, "target.name");
    TRY(state_target(&event->before, state, event->entity_id, fault));
    TRY(note_homes(state, event, fault));
    TRY(state_put(
        state, ENTITY_TARGET, event->entity_id,
        json_pack("{s{ss ss? sO? sO? sf}}", environment, "state", event_outcome(event), "release",
                  event->release, "findingCount", doc_get(drift, "findingCount"), "checkedAt",
                  doc_get(drift, "checkedAt"), "sequence", (double)event->record->sequence),
        fault));
    return state_target(&event->after, state, event->entity_id, fault);
}
