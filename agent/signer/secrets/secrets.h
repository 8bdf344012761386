/*
 * Finding secrets in bytes of any encoding: known shapes of credential, and the values of
 * variables. Time is linear in the size of the text.
 */
#ifndef RELEVI_SECRETS_SECRETS_H
#define RELEVI_SECRETS_SECRETS_H

#include "common/base/buffer.h"

#define SECRET_MASK "[masked]"

/* Values to look for, each in all of its spellings. Starts as {0}, which knows none. */
typedef struct {
    buffer_t texts;
    buffer_t spellings;
} secrets_t;

/* Learns the values of the secret-named among `variables`, a list such as `environ`. */
MUST_CHECK status_t secrets_learn(secrets_t *known, char *const *variables, fault_t *fault);
void secrets_free(secrets_t *known);

typedef enum {
    SECRETS_CERTAIN, /* enough to refuse on */
    SECRETS_LIKELY,  /* also whatever is assigned to a secret's name, as in password=... */
} certainty_t;

/* `*kind` is NULL, or words such as "a GitHub token" that last as long as `known`. */
MUST_CHECK status_t secrets_find(const char **kind, const secrets_t *known, span_t bytes,
                                 certainty_t certainty, fault_t *fault);
/* Masks all that is likely, in place, and adds to `*count`. Nothing certain is found in the result.
 */
MUST_CHECK status_t secrets_mask(buffer_t *bytes, size_t *count, const secrets_t *known,
                                 fault_t *fault);

/* DB_PASSWORD, apiKey and --token are; TOKEN_TTL, CACHE_KEY and PWD are not. */
bool secrets_is_name(span_t name);

#endif
