/* The C library's streams write by a way of their own. These go through write() and close(). */
#include "tests/faults/plan.h"

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>

static ssize_t read_stream(void *fd, char *data, size_t size)
{
    return read((int)(intptr_t)fd, data, size);
}

static ssize_t write_stream(void *fd, const char *data, size_t size)
{
    size_t done = 0;

    for (ssize_t more; done < size; done += (size_t)more)
        if ((more = write((int)(intptr_t)fd, data + done, size - done)) < 0)
            break;
    return (ssize_t)done;
}

static int seek_stream(void *fd, off_t *offset, int whence)
{
    return (*offset = lseek((int)(intptr_t)fd, *offset, whence)) < 0 ? -1 : 0;
}

static int close_stream(void *fd)
{
    return close((int)(intptr_t)fd);
}

REPLACES(FILE *, fdopen, int fd, const char *mode)
{
    const cookie_io_functions_t calls = {read_stream, write_stream, seek_stream, close_stream};

    if (plan.target != TARGET_WRITES)
        return HIDDEN(fdopen)(fd, mode);
    FILE *stream = fopencookie((void *)(intptr_t)fd, mode, calls);
    if (stream != NULL)
        stream->_fileno = fd;
    return stream;
}
