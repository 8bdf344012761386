#include "agent/git/checkout.h"

#include <dirent.h>
#include <errno.h>
#include <sys/stat.h>

#include "agent/git/remote_url.h"

static void reference_free(git_reference **reference)
{
    git_reference_free(*reference);
}

static void index_free(git_index **index)
{
    git_index_free(*index);
}

static void names_free(git_strarray *names)
{
    git_strarray_dispose(names);
}

static status_t read_head(checkout_t *checkout, git_repository *repository, fault_t *fault)
{
    SCOPED(reference_free) git_reference *head = NULL;
    git_object *commit = NULL;
    int result = git_repository_head(&head, repository);

    if (result == GIT_EUNBORNBRANCH)
        return fault_input(fault, "the repository has no commit yet; commit first");
    if (result != 0 || git_reference_peel(&commit, head, GIT_OBJECT_COMMIT) != 0)
        return repository_fault("cannot read HEAD", fault);
    git_oid_tostr(checkout->commit, sizeof(checkout->commit), git_object_id(commit));
    git_object_free(commit);
    if (git_reference_is_branch(head))
        buffer_append_text(&checkout->branch, git_reference_shorthand(head));
    return buffer_check(&checkout->branch, fault);
}

/* "origin", or else the only remote. */
static status_t read_remote(checkout_t *checkout, git_repository *repository, fault_t *fault)
{
    SCOPED(names_free) git_strarray names = {0};
    git_remote *remote = NULL;

    if (git_remote_list(&names, repository) != 0)
        return repository_fault("cannot list the remotes", fault);
    if (git_remote_lookup(&remote, repository, names.count == 1 ? names.strings[0] : "origin") == 0)
        remote_url_append(&checkout->remote, git_remote_url(remote));
    git_remote_free(remote);
    return buffer_check(&checkout->remote, fault);
}

status_t checkout_describe(checkout_t *checkout, git_repository *repository, fault_t *fault)
{
    TRY(read_head(checkout, repository, fault));
    return read_remote(checkout, repository, fault);
}

void checkout_free(checkout_t *checkout)
{
    buffer_free(&checkout->branch);
    buffer_free(&checkout->remote);
}

static bool is_on(const git_config *settings, const char *name)
{
    int value = 0;

    return settings != NULL && git_config_get_bool(&value, settings, name) == 0 && value != 0;
}

/* git sparse-checkout puts its setting in config.worktree, which libgit2 1.5 does not read. */
static bool is_sparse(git_repository *repository)
{
    SCOPED(buffer_free) buffer_t path = {0};
    git_config *shared = NULL;
    git_config *own = NULL;

    buffer_printf(&path, "%sconfig.worktree", git_repository_path(repository));
    git_repository_config(&shared, repository);
    git_config_open_ondisk(&own, buffer_text(&path));
    bool sparse = is_on(shared, "core.sparseCheckout") || is_on(own, "core.sparseCheckout");
    git_config_free(shared);
    git_config_free(own);
    return sparse;
}

static bool is_left_out_by_sparse_checkout(git_repository *repository, const git_index_entry *entry)
{
    SCOPED(buffer_free) buffer_t path = {0};
    struct stat about;

    if (entry == NULL || !(entry->flags_extended & GIT_INDEX_ENTRY_SKIP_WORKTREE))
        return false;
    buffer_printf(&path, "%s%s", git_repository_workdir(repository), entry->path);
    return !path.failed && lstat(path.data, &about) != 0;
}

/* --assume-unchanged and --skip-worktree hide edits. They are undone here, in memory only. */
static status_t reveal_hidden_edits(git_index *index, git_repository *repository, fault_t *fault)
{
    bool sparse = is_sparse(repository);

    for (size_t i = 0; i < git_index_entrycount(index); i++) {
        git_index_entry entry = *git_index_get_byindex(index, i);
        bool hidden = (entry.flags & GIT_INDEX_ENTRY_VALID) ||
                      (entry.flags_extended & GIT_INDEX_ENTRY_SKIP_WORKTREE);

        if (!hidden || (sparse && is_left_out_by_sparse_checkout(repository, &entry)))
            continue;
        entry.flags &= (uint16_t)~GIT_INDEX_ENTRY_VALID;
        entry.flags_extended &= (uint16_t)~GIT_INDEX_ENTRY_SKIP_WORKTREE;
        if (git_index_add(index, &entry) != 0)
            return repository_fault("cannot read the index", fault);
    }
    return STATUS_OK;
}

typedef struct {
    git_repository *repository;
    git_index *index;
    checkout_ignores_t ignores;
    const void *context;
    buffer_t *found;
} search_t;

static int on_change(const char *path, unsigned status, void *context)
{
    search_t *search = context;

    if (status == GIT_STATUS_WT_DELETED &&
        is_left_out_by_sparse_checkout(search->repository,
                                       git_index_get_bypath(search->index, path, 0)))
        return 0;
    if (search->ignores(search->context, path, status == GIT_STATUS_WT_NEW))
        return 0;
    buffer_append_text(search->found, path);
    return 1;
}

static bool ignore_nothing(const void *context, const char *path, bool untracked)
{
    (void)context;
    (void)path;
    (void)untracked;
    return false;
}

static bool has_files(git_repository *repository, git_submodule *submodule)
{
    SCOPED(buffer_free) buffer_t path = {0};
    size_t entries = 0;

    buffer_printf(&path, "%s%s", git_repository_workdir(repository), git_submodule_path(submodule));
    DIR *folder = opendir(buffer_text(&path));
    if (folder == NULL)
        return path.failed || errno != ENOENT;
    while (readdir(folder) != NULL)
        entries++;
    closedir(folder);
    return entries > 2; /* "." and ".." */
}

static bool has_change_inside(git_submodule *submodule)
{
    SCOPED(buffer_free) buffer_t path = {0};
    git_repository *inner = NULL;
    fault_t unreadable;

    bool changed =
        git_submodule_open(&inner, submodule) != 0 ||
        checkout_find_change(&path, inner, ignore_nothing, NULL, &unreadable) != STATUS_OK ||
        path.size > 0;
    git_repository_free(inner);
    return changed;
}

/* The status above honours a submodule's "ignore" setting and its index flags, which hide edits. */
static int on_submodule(git_submodule *submodule, const char *name, void *context)
{
    search_t *search = context;
    unsigned status = 0;

    if (git_submodule_status(&status, search->repository, name, GIT_SUBMODULE_IGNORE_DIRTY) != 0)
        return -1;
    if (GIT_SUBMODULE_STATUS_IS_UNMODIFIED(status &
                                           ~(unsigned)GIT_SUBMODULE_STATUS_WD_UNINITIALIZED) &&
        (!has_files(search->repository, submodule) || !has_change_inside(submodule)))
        return 0;
    return on_change(git_submodule_path(submodule), GIT_STATUS_WT_MODIFIED, search);
}

status_t checkout_find_change(buffer_t *path, git_repository *repository,
                              checkout_ignores_t ignores, const void *context, fault_t *fault)
{
    SCOPED(index_free) git_index *index = NULL;
    git_status_options options = {
        .version = GIT_STATUS_OPTIONS_VERSION,
        .flags = GIT_STATUS_OPT_INCLUDE_UNTRACKED | GIT_STATUS_OPT_RECURSE_UNTRACKED_DIRS |
                 GIT_STATUS_OPT_INCLUDE_UNREADABLE | GIT_STATUS_OPT_NO_REFRESH,
    };

    if (git_repository_index(&index, repository) != 0)
        return repository_fault("cannot read the index", fault);
    TRY(reveal_hidden_edits(index, repository, fault));
    search_t search = {repository, index, ignores, context, path};
    if (git_status_foreach_ext(repository, &options, on_change, &search) < 0 ||
        (path->size == 0 && git_submodule_foreach(repository, on_submodule, &search) < 0))
        return repository_fault("cannot compare the files with the commit", fault);
    return buffer_check(path, fault);
}
