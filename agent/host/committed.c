#include "agent/host/committed.h"

#include <stdio.h>

#define LFS_POINTER_START "version https://git-lfs.github.com/spec/v1\noid "

static int isolate(git_repository **objects, git_repository *checkout)
{
    git_config *nothing = NULL;
    git_odb *database = NULL;

    /* Where the user's own attributes file would be looked for. */
    git_libgit2_opts(GIT_OPT_SET_SEARCH_PATH, GIT_CONFIG_LEVEL_XDG, "");
    int failed = git_repository_odb(&database, checkout) ||
                 git_repository_wrap_odb(objects, database) || git_config_new(&nothing) ||
                 git_repository_set_config(*objects, nothing);
    git_config_free(nothing);
    git_odb_free(database);
    return failed;
}

/* libgit2 checks each object that it reads against its ID, so the commit vouches for them all. */
status_t committed_open(committed_t *committed, git_repository *checkout, const git_oid *id,
                        fault_t *fault)
{
    git_commit *commit = NULL;

    committed->id = *id;
    int failed = isolate(&committed->objects, checkout) ||
                 git_commit_lookup(&commit, committed->objects, id) ||
                 git_commit_tree(&committed->tree, commit);
    git_commit_free(commit);
    return failed ? repository_fault("cannot read the signed commit", fault) : STATUS_OK;
}

void committed_close(committed_t *committed)
{
    git_tree_free(committed->tree);
    git_repository_free(committed->objects);
}

static span_t bytes_of(const git_blob *blob)
{
    return (span_t){git_blob_rawcontent(blob), (size_t)git_blob_rawsize(blob)};
}

static bool points_to(const git_blob *blob, const digest_t *object)
{
    char start[sizeof(LFS_POINTER_START) + sizeof(digest_text_t)];

    snprintf(start, sizeof(start), LFS_POINTER_START "%s\n", digest_format(object).text);
    return span_starts_with(bytes_of(blob), span_of(start));
}

static void converted_free(git_buf *converted)
{
    git_buf_dispose(converted);
}

/* A conversion that fails for want of memory does not show that the file differs. */
static status_t converts_to(bool *same, const committed_t *committed, git_blob *blob,
                            const char *path, const digest_t *on_disk, fault_t *fault)
{
    git_blob_filter_options options = {
        .version = GIT_BLOB_FILTER_OPTIONS_VERSION,
        .flags = GIT_BLOB_FILTER_NO_SYSTEM_ATTRIBUTES | GIT_BLOB_FILTER_ATTRIBUTES_FROM_COMMIT,
        .attr_commit_id = committed->id,
    };
    SCOPED(converted_free) git_buf converted = {0};
    digest_t hash;

    *same = false;
    if (git_blob_filter(&converted, blob, path, &options) != 0)
        return repository_fault(path, fault) == STATUS_FAILED ? STATUS_FAILED : STATUS_OK;
    TRY(digest_of(&hash, (span_t){converted.ptr, converted.size}, fault));
    *same = digest_equal(&hash, on_disk);
    return STATUS_OK;
}

static void blob_free(git_blob **blob)
{
    git_blob_free(*blob);
}

status_t committed_hash(digest_t *hash, const committed_t *committed, const git_oid *id,
                        const char *path, const digest_t *on_disk, fault_t *fault)
{
    SCOPED(blob_free) git_blob *blob = NULL;

    if (git_blob_lookup(&blob, committed->objects, id) != 0)
        return repository_fault(path, fault);
    TRY(digest_of(hash, bytes_of(blob), fault));
    if (on_disk == NULL || digest_equal(hash, on_disk))
        return STATUS_OK;
    bool same = points_to(blob, on_disk);
    if (!same)
        TRY(converts_to(&same, committed, blob, path, on_disk, fault));
    if (same)
        *hash = *on_disk;
    return STATUS_OK;
}
