/* Puts a bundle's evidence, and the sticker that follows from it, on this host. */
#ifndef RELEVI_HOST_APPLY_H
#define RELEVI_HOST_APPLY_H

#include "agent/host/choose.h"

typedef struct {
    const char *bundle_path;   /* NULL to fetch the bundle from the settings' server */
    const json_t *settings;    /* see settings.h */
    const json_t *application; /* one of its applications */
    json_t *map;               /* {COMPONENT: PATH}, to be stored with the evidence; may be empty */
    bool all_components;       /* forget an earlier choice of components */
} apply_request_t;

/* Starts as {0}. */
typedef struct {
    choice_t choice;
    json_t *entry;
    json_t *sticker;
    bool changed;
} applied_t;

/* STATUS_NO for evidence that is invalid, somebody else's, or older than what is here. */
MUST_CHECK status_t apply_bundle(applied_t *applied, const apply_request_t *request,
                                 fault_t *fault);
void applied_free(applied_t *applied);

#endif
