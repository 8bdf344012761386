#include "common/evidence/scan.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <sys/stat.h>

#include "common/base/cores.h"
#include "common/evidence/excludes.h"

enum {
    DEEPEST = 256,
    MOST_THREADS = 32
};

#define OPEN_WITHOUT_WAITING (O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)

/*
 * Threads take turns to advance one walk, and hash outside the lock. Each file is opened from its
 * own folder's descriptor, so a folder swapped for a link cannot lead the walk elsewhere.
 * A turn is shorter than a sleep and its wake-up, so the lock spins before it sleeps.
 */
typedef struct {
    pthread_mutex_t lock;
    const json_t *excludes;
    listing_t *listing;
    struct {
        DIR *stream;
        size_t path_size;
    } folders[DEEPEST];
    size_t depth;
    buffer_t path;
    status_t status;
    fault_t *fault;
} walk_t;

/* A file that is open and waits to be hashed. */
typedef struct {
    int fd;
    size_t position;
} job_t;

static status_t add(walk_t *walk, listing_entry_t entry, fault_t *fault)
{
    entry.path = walk->path.size > 0 ? walk->path.data : (char[]){"."};
    return listing_add(walk->listing, &entry, fault);
}

static status_t add_unreadable(walk_t *walk, int error, fault_t *fault)
{
    return add(walk, (listing_entry_t){.kind = ENTRY_UNREADABLE, .error = error}, fault);
}

/* Takes `fd` over. */
static status_t enter(walk_t *walk, int fd, fault_t *fault)
{
    DIR *stream = fd >= 0 && walk->depth < DEEPEST ? fdopendir(fd) : NULL;

    if (stream == NULL) {
        int error = walk->depth < DEEPEST ? errno : ENAMETOOLONG;

        descriptor_close(&fd);
        return add_unreadable(walk, error, fault);
    }
    walk->folders[walk->depth].stream = stream;
    walk->folders[walk->depth++].path_size = walk->path.size;
    return STATUS_OK;
}

static status_t add_link(walk_t *walk, int folder, const char *name, fault_t *fault)
{
    listing_entry_t entry = {.kind = ENTRY_LINK};
    char target[PATH_MAX];
    ssize_t size = readlinkat(folder, name, target, sizeof(target));

    if (size < 0)
        return add_unreadable(walk, errno, fault);
    TRY(digest_of(&entry.hash, (span_t){target, (size_t)size}, fault));
    return add(walk, entry, fault);
}

static status_t add_file(job_t *job, walk_t *walk, int folder, const char *name, fault_t *fault)
{
    SCOPED(descriptor_close) int fd = openat(folder, name, OPEN_WITHOUT_WAITING | O_NOFOLLOW);
    struct stat about;

    if (fd < 0 || fstat(fd, &about) != 0)
        return add_unreadable(walk, errno, fault);
    if (!S_ISREG(about.st_mode))
        return add(walk, (listing_entry_t){.kind = ENTRY_SPECIAL}, fault);
    entry_kind_t kind = about.st_mode & S_IXUSR ? ENTRY_EXECUTABLE : ENTRY_FILE;
    TRY(add(walk, (listing_entry_t){.kind = kind}, fault));
    *job = (job_t){descriptor_take(&fd), listing_count(walk->listing) - 1};
    return STATUS_OK;
}

static status_t visit(job_t *job, walk_t *walk, int folder, const struct dirent *found,
                      fault_t *fault)
{
    const char *name = found->d_name;
    struct stat about = {.st_mode = (mode_t)DTTOIF(found->d_type)};

    buffer_printf(&walk->path, "%s%s", walk->path.size > 0 ? "/" : "", name);
    TRY(buffer_check(&walk->path, fault));
    if (found->d_type == DT_UNKNOWN && fstatat(folder, name, &about, AT_SYMLINK_NOFOLLOW) != 0)
        return add_unreadable(walk, errno, fault);
    if (excludes_match(walk->excludes, buffer_span(&walk->path), S_ISDIR(about.st_mode)))
        return STATUS_OK;
    if (S_ISDIR(about.st_mode))
        return enter(walk, openat(folder, name, OPEN_WITHOUT_WAITING | O_DIRECTORY | O_NOFOLLOW),
                     fault);
    if (S_ISLNK(about.st_mode))
        return add_link(walk, folder, name, fault);
    if (S_ISREG(about.st_mode))
        return add_file(job, walk, folder, name, fault);
    return add(walk, (listing_entry_t){.kind = ENTRY_SPECIAL}, fault);
}

/* Leaves `job->fd` at -1 when the walk is over. */
static status_t advance(job_t *job, walk_t *walk, fault_t *fault)
{
    while (job->fd < 0 && walk->depth > 0) {
        DIR *stream = walk->folders[walk->depth - 1].stream;

        buffer_truncate(&walk->path, walk->folders[walk->depth - 1].path_size);
        errno = 0;
        const struct dirent *found = readdir(stream);
        if (found == NULL && errno != 0)
            TRY(add_unreadable(walk, errno, fault));
        if (found == NULL)
            closedir(walk->folders[--walk->depth].stream);
        else if (strcmp(found->d_name, ".") != 0 && strcmp(found->d_name, "..") != 0)
            TRY(visit(job, walk, dirfd(stream), found, fault));
    }
    return STATUS_OK;
}

/* Called with the lock held, and lets go of it while it reads. */
static void hash_job(walk_t *walk, job_t *job)
{
    digest_t hash = {0};
    fault_t ignored;

    pthread_mutex_unlock(&walk->lock);
    errno = 0;
    bool hashed = digest_of_descriptor(&hash, job->fd, &ignored) == STATUS_OK;
    int error = errno != 0 ? errno : EIO;
    descriptor_close(&job->fd);
    pthread_mutex_lock(&walk->lock);

    listing_entry_t *entry = (listing_entry_t *)listing_at(walk->listing, job->position);
    entry->hash = hash;
    if (!hashed) {
        entry->kind = ENTRY_UNREADABLE;
        entry->error = error;
    }
}

static void *work(void *shared)
{
    walk_t *walk = shared;
    job_t job = {.fd = -1};

    pthread_mutex_lock(&walk->lock);
    while (walk->status == STATUS_OK) {
        walk->status = advance(&job, walk, walk->fault);
        if (job.fd < 0)
            break;
        hash_job(walk, &job);
    }
    pthread_mutex_unlock(&walk->lock);
    return NULL;
}

static void work_on_all_cores(walk_t *walk)
{
    pthread_t helpers[MOST_THREADS];
    size_t wanted = cores_spare(MOST_THREADS);
    size_t started = 0;

    while (started < wanted && pthread_create(&helpers[started], NULL, work, walk) == 0)
        started++;
    work(walk);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
}

status_t scan_directory(listing_t *listing, const char *root, const json_t *excludes,
                        fault_t *fault)
{
    walk_t walk = {PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP, excludes, listing, .fault = fault};
    int fd = open(root, OPEN_WITHOUT_WAITING | O_DIRECTORY);

    if (fd < 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "%s: cannot open the folder", root);
    walk.status = enter(&walk, fd, fault);
    work_on_all_cores(&walk);
    while (walk.depth > 0)
        closedir(walk.folders[--walk.depth].stream);
    buffer_free(&walk.path);
    listing_sort(listing);
    return walk.status;
}

status_t scan_file(digest_t *hash, const char *path, fault_t *fault)
{
    SCOPED(descriptor_close) int fd = open(path, OPEN_WITHOUT_WAITING);
    struct stat about;

    if (fd < 0 || fstat(fd, &about) != 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "%s: cannot open", path);
    if (!S_ISREG(about.st_mode))
        return fault_input(fault, "%s: not a regular file", path);
    TRY_AT(digest_of_descriptor(hash, fd, fault), fault, "%s", path);
    return STATUS_OK;
}
