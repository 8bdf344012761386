/* Settings and secrets from the environment. Each `secret` is a buffer with `.secret` set. */
#ifndef RELEVI_BASE_ENVIRONMENT_H
#define RELEVI_BASE_ENVIRONMENT_H

#include "common/base/buffer.h"

/* NULL if it is unset or empty, which is how CI systems pass a secret that they withhold. */
const char *secret_variable(const char *name);
/* Appends the file's first line, which must not be empty. */
MUST_CHECK status_t secret_from_file(buffer_t *secret, const char *path, fault_t *fault);
/* Appends $NAME, or else the first line of the file $NAME_FILE, or else nothing. */
MUST_CHECK status_t secret_from_environment(buffer_t *secret, const char *name, fault_t *fault);

#endif
