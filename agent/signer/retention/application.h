/* Which releases replace each other. No record says so; in doubt, they are told apart. */
#ifndef RELEVI_RETENTION_APPLICATION_H
#define RELEVI_RETENTION_APPLICATION_H

#include "common/json/doc.h"

/*
 * Gives what the releases of one application share: a name but for its version, a source
 * repository and the names of their components.
 */
MUST_CHECK status_t application_describe(json_t **application, const json_t *release,
                                         fault_t *fault);

#endif
