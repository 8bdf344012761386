#include "verifier/timeline/filters.h"

#include "common/base/text.h"
#include "verifier/timeline/wording.h"

const char *const filters_event_types[] = {
    TYPE_DECISION,      TYPE_DEPLOYMENT,
    TYPE_ROLLBACK,      TYPE_AB_PROMOTION,
    TYPE_KEY_CHANGE,    TYPE_KEY_REVOCATION,
    TYPE_POLICY_CHANGE, TYPE_REPLAY,
    TYPE_DRIFT_REPORT,  TYPE_ACTION_RECEIPT,
    TYPE_RETENTION,     TYPE_SETTINGS_CHANGE,
    "unknown",          NULL,
};

const char *const filters_entity_types[] = {
    ENTITY_ENVIRONMENT, ENTITY_TARGET, ENTITY_RELEASE, ENTITY_POLICY,
    ENTITY_KEY,         ENTITY_ACTION, ENTITY_LEDGER,  NULL,
};

status_t filters_choose(size_t *index, const char *text, const char *what,
                        const char *const *choices, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t listed = {0};

    for (*index = 0; choices[*index] != NULL; (*index)++)
        if (text_equal_any_case(text, choices[*index]))
            return STATUS_OK;
    text_append_choices(&listed, choices);
    return fault_input(fault, "\"%s\" is no %s; give %s", text, what, buffer_text(&listed));
}

static status_t choose_word(size_t *index, span_t word, const char *what,
                            const char *const *choices, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    buffer_append_span(&text, text_trim(word));
    TRY(buffer_check(&text, fault));
    return filters_choose(index, buffer_text(&text), what, choices, fault);
}

static status_t read_set(unsigned *set, const char *list, const char *what,
                         const char *const *choices, fault_t *fault)
{
    while (list != NULL) {
        size_t length = strcspn(list, ",");
        size_t index;

        TRY(choose_word(&index, (span_t){list, length}, what, choices, fault));
        *set |= 1U << index;
        list = list[length] != '\0' ? list + length + 1 : NULL;
    }
    return STATUS_OK;
}

/* "release:NAME" and "environment:NAME" are other spellings of the filters of those names. */
static status_t read_entity(timeline_filters_t *filters, const char *text, fault_t *fault)
{
    size_t length = strcspn(text, ":");
    const char *id = text[length] != '\0' ? text + length + 1 : NULL;
    size_t index;

    TRY(choose_word(&index, (span_t){text, length}, "entity type", filters_entity_types, fault));
    const char *type = filters_entity_types[index];
    const char **name = text_equal(type, ENTITY_RELEASE)       ? &filters->release
                        : text_equal(type, ENTITY_ENVIRONMENT) ? &filters->environment
                                                               : NULL;
    if (text_equal(id, ""))
        return fault_input(fault, "entity \"%s\" has no name after its colon", text);
    if (id == NULL || name == NULL) {
        filters->entity_type = type;
        filters->entity_id = id;
    } else if (*name == NULL) {
        *name = id;
    } else {
        return fault_input(fault, "the %s is given twice: %s and %s", type, *name, id);
    }
    return STATUS_OK;
}

status_t timeline_filters_read(timeline_filters_t *filters, const timeline_texts_t *texts,
                               fault_t *fault)
{
    *filters = (timeline_filters_t){.release = texts->release, .environment = texts->environment};
    TRY(period_read(&filters->period, texts->start, "the start", texts->end, "the end", fault));
    TRY(read_set(&filters->event_types, texts->event_types, "event type", filters_event_types,
                 fault));
    TRY(read_set(&filters->severities, texts->severities, "severity", severity_names, fault));
    return texts->entity != NULL ? read_entity(filters, texts->entity, fault) : STATUS_OK;
}

const char *filters_target(const timeline_filters_t *filters)
{
    return text_equal(filters->entity_type, ENTITY_TARGET) ? filters->entity_id : NULL;
}

status_t selection_survey(selection_t *selection, const record_t *record, fault_t *fault)
{
    const timeline_filters_t *filters = selection->filters;
    SCOPED(event_free) event_t event = {0};

    TRY(event_open(&event, record, fault));
    selection->saw_release |= text_equal(event.release, filters->release);
    selection->saw_environment |= text_equal(event.environment, filters->environment);
    if (!names_include(event.targets, filters_target(filters)))
        return STATUS_OK;
    selection->saw_target = true;
    if (selection->homes == NULL)
        selection->homes = json_array();
    if (event.environment == NULL)
        return STATUS_OK;
    return names_include_once(selection->homes, event.environment, fault);
}

static status_t check_name(const char *what, const char *name, bool seen, bool is_partial,
                           fault_t *fault)
{
    if (name == NULL || seen)
        return STATUS_OK;
    return fault_input(fault, "the evidence has no %s %s; check the name%s", what, name,
                       is_partial ? ", or ask for a bundle that is not partial" : "");
}

status_t selection_check_names(const selection_t *selection, bool is_partial, fault_t *fault)
{
    const timeline_filters_t *filters = selection->filters;

    TRY(check_name(ENTITY_RELEASE, filters->release, selection->saw_release, is_partial, fault));
    TRY(check_name(ENTITY_ENVIRONMENT, filters->environment, selection->saw_environment, is_partial,
                   fault));
    return check_name(ENTITY_TARGET, filters_target(filters), selection->saw_target, is_partial,
                      fault);
}

static bool in_set(unsigned set, size_t index)
{
    return set == 0 || (set >> index & 1U) != 0;
}

static size_t type_index(const record_t *record)
{
    size_t index = 0;

    while (filters_event_types[index + 1] != NULL && !record_is(record, filters_event_types[index]))
        index++;
    return index;
}

static bool shows_entity(const selection_t *selection, const event_t *event)
{
    const timeline_filters_t *filters = selection->filters;
    const char *target = filters_target(filters);

    /* A packet that names no target is for every one in its environment. */
    if (target != NULL && record_is_packet(event->record) && json_array_size(event->targets) == 0)
        return names_include(selection->homes, event->environment);
    if (target != NULL)
        return names_include(event->targets, target);
    return filters->entity_type == NULL ||
           (text_equal(filters->entity_type, event->entity_type) &&
            (filters->entity_id == NULL || text_equal(filters->entity_id, event->entity_id)));
}

bool selection_shows(const selection_t *selection, const event_t *event)
{
    const timeline_filters_t *filters = selection->filters;

    return period_covers(&filters->period, event->ms) &&
           in_set(filters->event_types, type_index(event->record)) &&
           in_set(filters->severities, event_severity(event)) &&
           (filters->release == NULL || text_equal(filters->release, event->release) ||
            names_include(event->replaced, filters->release)) &&
           (filters->environment == NULL || text_equal(filters->environment, event->environment)) &&
           shows_entity(selection, event);
}

void selection_free(selection_t *selection)
{
    json_decref(selection->homes);
}
