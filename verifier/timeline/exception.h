/* What valid evidence may still hold that an auditor samples for. */
#ifndef RELEVI_TIMELINE_EXCEPTION_H
#define RELEVI_TIMELINE_EXCEPTION_H

#include "verifier/timeline/event.h"

typedef enum {
    EXCEPTION_OVERRIDE,
    EXCEPTION_UNDECIDED,
    EXCEPTION_CONTRADICTION,
    EXCEPTION_SELF_APPROVAL,
    EXCEPTION_NO_POLICY,
    EXCEPTION_WAIVER,
    EXCEPTION_GATE_WARNING,
    EXCEPTION_REPLAY,
    EXCEPTION_DRIFT,
    EXCEPTION_DENIED_ACTION,
    EXCEPTION_POLICY_CHANGE,
    EXCEPTION_KEY_CHANGE,
    EXCEPTION_BACKDATED,
    EXCEPTION_UNKNOWN_RECORD,
    EXCEPTION_KIND_COUNT,
} exception_kind_t;

typedef struct {
    const char *name;
    const char *title;
    const char *meaning;
} exception_text_t;

extern const exception_text_t exception_kinds[EXCEPTION_KIND_COUNT];

/* `name` is one of theirs. */
exception_kind_t exception_kind_of(const char *name);

/* Adds those that an event shows once its state is known. */
MUST_CHECK status_t exceptions_find(event_t *event, fault_t *fault);
/* Takes `detail` over. */
MUST_CHECK status_t exception_add(event_t *event, exception_kind_t kind, json_t *detail,
                                  fault_t *fault);

#endif
