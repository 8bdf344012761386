/* Opening a git checkout, for the signer and the host alike. */
#ifndef RELEVI_GIT_REPOSITORY_H
#define RELEVI_GIT_REPOSITORY_H

#include "agent/git/libgit2.h"
#include "common/base/fault.h"

typedef enum {
    REPOSITORY_AT_PATH,  /* the path is the top of the checkout */
    REPOSITORY_OR_ABOVE, /* the path is anywhere inside it */
} repository_search_t;

/* A checkout owned by another user opens too: libgit2 runs none of its hooks or filter programs. */
MUST_CHECK status_t repository_open(git_repository **repository, const char *path,
                                    repository_search_t search, fault_t *fault);
void repository_close(git_repository **repository);

/* STATUS_BAD_INPUT with "WHAT: " and libgit2's last error. */
MUST_CHECK status_t repository_fault(const char *what, fault_t *fault);

#endif
