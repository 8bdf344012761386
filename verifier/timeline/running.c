#include "verifier/timeline/running.h"

#include "common/base/text.h"
#include "verifier/timeline/wording.h"

enum {
    MOST_PLACEMENTS = 10000
};

json_t *running_components(const json_t *content)
{
    json_auto_t *digests = json_object();

    DOC_EACH (component, doc_get(content, "release.components"))
        if (json_object_set(digests, doc_text(component, "name"), doc_get(component, "digest")))
            return NULL;
    return TAKE(digests);
}

bool running_reaches(const json_t *placement, const char *target)
{
    if (doc_has(placement, "targets"))
        return names_include(doc_get(placement, "targets"), target);
    return !names_include(doc_get(placement, "exceptTargets"), target);
}

static status_t compose(json_t **placement, const event_t *event, fault_t *fault)
{
    const record_t *packet = event->record;
    const json_t *content = packet->content;
    const json_t *split = record_is(packet, TYPE_AB_PROMOTION) ? content : NULL;

    return doc_pack(
        placement, fault, "{sO sO so sO sf ss so sO sO? sb sO* sO*}", "release",
        doc_get(content, "release.name"), "targets",
        json_array_size(event->targets) > 0 ? event->targets : json_null(), "components",
        running_components(content), "since", doc_get(content, "generatedAt"), "sequence",
        (double)packet->sequence, "eventType", packet->type, "requester",
        wording_person(doc_get(content, "actors.requester")), "approvers", event->approvers,
        "override", event_override(event), "undecided", event->undecided != NULL, "trafficPercent",
        doc_get(split, "abPromotion.trafficPercent"), "otherRelease",
        doc_get(split, "abPromotion.otherRelease.name"));
}

/* As on a host, a release with nothing in common is another application. */
static bool is_same_application(const json_t *old, const json_t *new)
{
    json_t *components = doc_get(new, "components");
    const json_t *others = doc_get(old, "components");
    const char *name;
    json_t *digest;

    json_object_foreach (components, name, digest)
        if (json_object_get(others, name) != NULL)
            return true;
    return json_object_size(components) + json_object_size(others) == 0 ||
           doc_equal(doc_get(old, "release"), doc_get(new, "release"));
}

/* `reached` is the set of a new placement's targets, and is empty if that is for all. */
static bool overlaps(const json_t *old, const json_t *reached)
{
    bool is_listed = doc_has(old, "targets");
    size_t shared = 0;

    DOC_EACH (target, doc_get(old, is_listed ? "targets" : "exceptTargets"))
        shared += json_object_get(reached, json_string_value(target)) != NULL;
    return json_object_size(reached) == 0 ||
           (is_listed ? shared > 0 : shared < json_object_size(reached));
}

/* `*rest` is `old` on the targets that are not reached, or NULL if there are none. */
static status_t take_targets(json_t **rest, json_t *old, json_t *reached, fault_t *fault)
{
    bool is_listed = doc_has(old, "targets");
    json_auto_t *names = NULL;
    const char *name;
    json_t *added;

    if (json_object_size(reached) == 0)
        return STATUS_OK;
    TRY(doc_pack(&names, fault, "[]"));
    DOC_EACH (target, doc_get(old, is_listed ? "targets" : "exceptTargets"))
        if (json_object_get(reached, json_string_value(target)) == NULL)
            TRY(doc_push(names, json_incref(target), fault));
    if (!is_listed)
        json_object_foreach (reached, name, added)
            TRY(doc_push(names, json_incref(added), fault));
    if (json_array_size(names) == 0)
        return STATUS_OK;
    *rest = json_copy(old);
    return doc_set(*rest, is_listed ? "targets" : "exceptTargets", TAKE(names), fault);
}

/* The other side of an A/B promotion stays, but a share that it was given earlier is outdated. */
static status_t spare(json_t **rest, json_t *old, fault_t *fault)
{
    TRY(doc_pack(rest, fault, "{}"));
    TRY(doc_merge(*rest, old, fault));
    json_object_del(*rest, "trafficPercent");
    json_object_del(*rest, "otherRelease");
    return STATUS_OK;
}

static status_t give_way(json_t **rest, json_t *replaced, json_t *old, const json_t *new,
                         json_t *reached, fault_t *fault)
{
    const char *release = doc_text(old, "release");

    if (!is_same_application(old, new) || !overlaps(old, reached)) {
        *rest = json_incref(old);
        return STATUS_OK;
    }
    if (doc_text_is(new, "release", release))
        return take_targets(rest, old, reached, fault);
    if (doc_text_is(new, "otherRelease", release))
        return spare(rest, old, fault);
    TRY(names_include_once(replaced, release, fault));
    return take_targets(rest, old, reached, fault);
}

status_t running_lost(json_t **lost, json_t *old, const json_t *rest, fault_t *fault)
{
    TRY(doc_pack(lost, fault, "{}"));
    TRY(doc_merge(*lost, old, fault));
    if (rest == NULL)
        return STATUS_OK;
    json_object_del(*lost, "exceptTargets");
    return doc_set(
        *lost, "targets",
        doc_has(old, "targets")
            ? names_beyond(doc_get(old, "targets"), doc_get(rest, "targets"))
            : names_beyond(doc_get(rest, "exceptTargets"), doc_get(old, "exceptTargets")),
        fault);
}

status_t running_after(json_t **after, const json_t *before, event_t *event, fault_t *fault)
{
    json_auto_t *new = NULL;
    json_auto_t *reached = names_as_set(event->targets);
    bool placed = false;

    if (reached == NULL)
        return fault_memory(fault);
    TRY(compose(&new, event, fault));
    TRY(doc_pack(after, fault, "[]"));
    DOC_EACH (old, (json_t *)before) {
        json_auto_t *rest = NULL;

        TRY(give_way(&rest, event->replaced, old, new, reached, fault));
        /* Taking the first place that falls free keeps the two lists' diff short. */
        if (rest != NULL || !placed)
            TRY(doc_push(*after, json_incref(rest != NULL ? rest : new), fault));
        placed |= rest == NULL;
    }
    if (!placed && json_array_size(*after) >= MOST_PLACEMENTS)
        return fault_input(fault, "more than %d deployments are in force in %s, which is the limit",
                           MOST_PLACEMENTS, event->environment);
    return placed ? STATUS_OK : doc_push(*after, TAKE(new), fault);
}
