/* Which packets are meant for a host. The agent and the server choose by the same rules. */
#ifndef RELEVI_EVIDENCE_PLACEMENT_H
#define RELEVI_EVIDENCE_PLACEMENT_H

#include "common/json/doc.h"

/* `environment` may be NULL. With one, a packet that names no target reaches all that are in it. */
bool placement_reaches(const json_t *content, const char *target, const char *environment);
/* Whether a release's name is like `pattern`, as any is if that is NULL. */
bool placement_is_named(const char *release, const char *pattern);

#endif
