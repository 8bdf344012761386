/*
 * Each call that changes a file under the working folder is a point, and so is each answer. A
 * lasting failure is a full disk, and a single one an I/O error.
 */
#include "tests/faults/plan.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>

typedef struct {
    char text[2 * PATH_MAX];
} name_t;

/* The full name of `path` from the open `folder`, or with no path, of that descriptor. */
static name_t name_of(int folder, const char *path)
{
    name_t name = {""};
    char link[32] = "/proc/self/cwd";

    if (plan.target != TARGET_WRITES)
        return name;
    if (folder != AT_FDCWD)
        snprintf(link, sizeof(link), "/proc/self/fd/%d", folder);
    ssize_t size = path != NULL && path[0] == '/' ? 0 : readlink(link, name.text, PATH_MAX - 1);
    if (path != NULL && size >= 0)
        snprintf(name.text + size, PATH_MAX, "%s%s", size > 0 ? "/" : "", path);
    return name;
}

static int step(const char *call, const char *name, const char *new_name)
{
    name_t here = name_of(AT_FDCWD, NULL);

    if (plan.target != TARGET_WRITES || strncmp(name, here.text, strlen(here.text)) != 0)
        return 0;
    plan_note("%s\t%s\t%s\n", call, name, new_name);
    int result = plan_step();
    /* A full disk still lets go of files. */
    if (result == 2 && (strcmp(call, "unlink") == 0 || strcmp(call, "close") == 0))
        return 0;
    if (result != 0)
        errno = plan.effect == EFFECT_ONCE || strcmp(call, "sync") == 0 ? EIO : ENOSPC;
    return result;
}

static int step_at(const char *call, int folder, const char *path)
{
    return step(call, name_of(folder, path).text, "");
}

/* A disk that fills takes part of the last write. */
static bool write_fails(int fd, size_t *size)
{
    int result = step_at("write", fd, NULL);

    if (result != 1 || plan.effect != EFFECT_ONWARDS || *size < 2)
        return result != 0;
    *size /= 2;
    return false;
}

REPLACES(ssize_t, write, int fd, const void *data, size_t size)
{
    return write_fails(fd, &size) ? -1 : HIDDEN(write)(fd, data, size);
}

REPLACES(ssize_t, pwrite64, int fd, const void *data, size_t size, off_t offset)
{
    return write_fails(fd, &size) ? -1 : HIDDEN(pwrite64)(fd, data, size, offset);
}

/* What a sync does cannot be seen without a power cut, so its time is saved. */
REPLACES(int, fsync, int fd)
{
    return step_at("sync", fd, NULL) != 0 ? -1 : 0;
}

REPLACES(int, fdatasync, int fd)
{
    return our_fsync(fd);
}

REPLACES(int, ftruncate64, int fd, off_t size)
{
    return step_at("truncate", fd, NULL) != 0 ? -1 : HIDDEN(ftruncate64)(fd, size);
}

REPLACES(int, fchmod, int fd, mode_t mode)
{
    return step_at("chmod", fd, NULL) != 0 ? -1 : HIDDEN(fchmod)(fd, mode);
}

/* Linux closes the descriptor even when it reports an error. */
REPLACES(int, close, int fd)
{
    bool was_written = (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY;
    bool fails = was_written && step_at("close", fd, NULL) != 0;

    return HIDDEN(close)(fd) != 0 || fails ? -1 : 0;
}

REPLACES(int, open64, const char *path, int flags, ...)
{
    va_list arguments;

    va_start(arguments, flags);
    mode_t mode =
        (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    /* SQLite salts its log from there. */
    if (fixed_time() != 0 && strcmp(path, "/dev/urandom") == 0)
        path = "/dev/zero";
    bool creates =
        (flags & O_TMPFILE) == O_TMPFILE || ((flags & O_CREAT) && access(path, F_OK) != 0);
    return creates && step_at("create", AT_FDCWD, path) != 0 ? -1
                                                             : HIDDEN(open64)(path, flags, mode);
}

REPLACES(int, mkostemp64, char *pattern, int flags)
{
    return step_at("create", AT_FDCWD, pattern) != 0 ? -1 : HIDDEN(mkostemp64)(pattern, flags);
}

REPLACES(int, mkdir, const char *path, mode_t mode)
{
    return step_at("create", AT_FDCWD, path) != 0 ? -1 : HIDDEN(mkdir)(path, mode);
}

REPLACES(int, rename, const char *from, const char *to)
{
    return step("rename", name_of(AT_FDCWD, from).text, name_of(AT_FDCWD, to).text) != 0
               ? -1
               : HIDDEN(rename)(from, to);
}

REPLACES(int, unlinkat, int folder, const char *path, int flags)
{
    return step_at("unlink", folder, path) != 0 ? -1 : HIDDEN(unlinkat)(folder, path, flags);
}

REPLACES(int, unlink, const char *path)
{
    return our_unlinkat(AT_FDCWD, path, 0);
}

/* An answer is a point at which to be killed; it does not fail. */
static void answer(void)
{
    step("answer", name_of(AT_FDCWD, NULL).text, "");
}

REPLACES(size_t, fwrite, const void *data, size_t size, size_t count, FILE *stream)
{
    static bool has_answered;

    if (stream == stdout && !has_answered) {
        has_answered = true;
        answer();
    }
    return HIDDEN(fwrite)(data, size, count, stream);
}

REPLACES(ssize_t, sendmsg, int fd, const struct msghdr *message, int flags)
{
    answer();
    return HIDDEN(sendmsg)(fd, message, flags);
}
