#include "verifier/timeline/view.h"

#include "common/base/text.h"
#include "verifier/timeline/running.h"
#include "verifier/timeline/wording.h"

static bool shows_environment(const selection_t *selection, const char *environment)
{
    const timeline_filters_t *filters = selection->filters;

    return (filters->environment == NULL || text_equal(filters->environment, environment)) &&
           (filters_target(filters) == NULL || names_include(selection->homes, environment));
}

bool view_shows_placement(const selection_t *selection, const char *environment,
                          const json_t *placement)
{
    const timeline_filters_t *filters = selection->filters;
    const char *target = filters_target(filters);

    return shows_environment(selection, environment) &&
           (filters->release == NULL || doc_text_is(placement, "release", filters->release)) &&
           (target == NULL || running_reaches(placement, target));
}

static status_t add_release(json_t *view, const state_t *state, const char *name, fault_t *fault)
{
    json_t *release;

    TRY(state_release(&release, state, name, fault));
    return release != NULL ? doc_set(doc_get(view, "releases"), name, release, fault) : STATUS_OK;
}

static status_t add_environment(json_t *view, const state_t *state, const selection_t *selection,
                                const char *name, json_t *whole, fault_t *fault)
{
    json_auto_t *environment = NULL;

    TRY(doc_pack(&environment, fault, "{}"));
    TRY(doc_merge(environment, whole, fault));
    TRY(doc_set(environment, "running", json_array(), fault));
    DOC_EACH (placement, doc_get(whole, "running")) {
        if (!view_shows_placement(selection, name, placement))
            continue;
        TRY(doc_push(doc_get(environment, "running"), json_incref(placement), fault));
        TRY(add_release(view, state, doc_text(placement, "release"), fault));
    }
    return doc_set(doc_get(view, "environments"), name, TAKE(environment), fault);
}

static status_t add_target(json_t *view, const state_t *state, const timeline_filters_t *filters,
                           const char *name, const json_t *homes, fault_t *fault)
{
    json_auto_t *target = NULL;

    if ((filters_target(filters) != NULL && !text_equal(filters_target(filters), name)) ||
        (filters->environment != NULL && !names_include(homes, filters->environment)))
        return STATUS_OK;
    TRY(state_target(&target, state, name, fault));
    if (filters->release != NULL &&
        !doc_find(doc_get(target, "running"), "release", filters->release))
        return STATUS_OK;
    return doc_set(doc_get(view, "targets"), name, TAKE(target), fault);
}

status_t view_compose(json_t **view, const state_t *state, const selection_t *selection,
                      fault_t *fault)
{
    const timeline_filters_t *filters = selection->filters;
    const char *name;
    json_t *value;

    TRY(doc_pack(view, fault, "{s{} s{} s{} sO? s{}}", "environments", "targets", "releases",
                 "policy", doc_get(state_all(state, ENTITY_POLICY), ENTITY_POLICY), "keys"));
    if (state_all(state, ENTITY_KEY) != NULL)
        TRY(doc_merge(doc_get(*view, "keys"), state_all(state, ENTITY_KEY), fault));
    json_object_foreach (state_all(state, ENTITY_ENVIRONMENT), name, value)
        if (shows_environment(selection, name))
            TRY(add_environment(*view, state, selection, name, value, fault));
    json_object_foreach (state->homes, name, value)
        TRY(add_target(*view, state, filters, name, value, fault));
    return filters->release != NULL ? add_release(*view, state, filters->release, fault)
                                    : STATUS_OK;
}

status_t view_list_running(json_t *list, const json_t *view, fault_t *fault)
{
    const char *name;
    json_t *environment;

    json_object_foreach (doc_get(view, "environments"), name, environment)
        DOC_EACH (placement, doc_get(environment, "running")) {
            json_auto_t *item = NULL;

            TRY(doc_pack(&item, fault, "{ss}", "environment", name));
            TRY(doc_merge(item, placement, fault));
            TRY(doc_push(list, TAKE(item), fault));
        }
    return STATUS_OK;
}
