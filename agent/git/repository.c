#include "agent/git/repository.h"

#include "verifier/cli/memory.h"

status_t repository_fault(const char *what, fault_t *fault)
{
    const git_error *error = git_error_last();

    if (error != NULL && error->klass == GIT_ERROR_NOMEMORY)
        return fault_memory(fault);
    return fault_input(fault, "%s: %s", what, error != NULL ? error->message : "libgit2 failed");
}

static status_t open_checkout(git_repository **repository, const char *path,
                              repository_search_t search, fault_t *fault)
{
    unsigned flags = search == REPOSITORY_AT_PATH ? GIT_REPOSITORY_OPEN_NO_SEARCH : 0;

    git_libgit2_opts(GIT_OPT_SET_OWNER_VALIDATION, 0);
    /* A partial clone with a sparse checkout, as CI services make, asks for this extension. */
    git_libgit2_opts(GIT_OPT_SET_EXTENSIONS, (const char *[]){"worktreeconfig"}, (size_t)1);
    int result = git_repository_open_ext(repository, path, flags, NULL);
    if (result == GIT_ENOTFOUND)
        return fault_input(fault, "%s: not %s a git checkout", path,
                           search == REPOSITORY_AT_PATH ? "the top of" : "inside");
    if (result != 0)
        return repository_fault(path, fault);
    if (git_repository_is_bare(*repository))
        return fault_input(fault, "%s: a bare repository has no files; give a checkout", path);
    return STATUS_OK;
}

static void release(git_repository **repository)
{
    git_repository_free(TAKE(*repository));
    git_libgit2_shutdown();
    memory_end_claimed_sizes();
}

status_t repository_open(git_repository **repository, const char *path, repository_search_t search,
                         fault_t *fault)
{
    *repository = NULL;
    if (git_libgit2_init() < 0)
        return fault_failed(fault, "libgit2 could not start");
    /* Or one forged object would end the agent, and hide the drift of every other component. */
    memory_begin_claimed_sizes();
    status_t status = open_checkout(repository, path, search, fault);
    if (status != STATUS_OK)
        release(repository);
    return status;
}

void repository_close(git_repository **repository)
{
    if (*repository != NULL)
        release(repository);
}
