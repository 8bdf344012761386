#include "tests/fuzz/support/fuzz.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <sys/mman.h>

#include "common/base/file.h"
#include "common/base/text.h"

static fault_t last_fault;
fault_t *const fault = &last_fault;

void fuzz_fail(const char *property, const char *file, int line)
{
    fprintf(stderr, "%s:%d: broken: %s\nlast fault: %d %s\n", file, line, property, fault->status,
            fault->message);
    abort();
}

bool fuzz_accepted(status_t status, const char *call, const char *file, int line)
{
    if (status == STATUS_OK)
        return true;
    if (status == STATUS_FAILED || status != fault->status || fault->message[0] == '\0' ||
        (status == STATUS_NO && fault->code == NULL))
        fuzz_fail(call, file, line);
    return false;
}

bool fuzz_answered(status_t status, const char *call, const char *file, int line)
{
    if (status != STATUS_FAILED)
        return fuzz_accepted(status, call, file, line);
    if (status != fault->status || fault->message[0] == '\0')
        fuzz_fail(call, file, line);
    return false;
}

span_t fuzz_take(span_t *input, const char *separator)
{
    const char *end = memmem(input->data, input->size, separator, strlen(separator));
    span_t part = {input->data, end != NULL ? (size_t)(end - input->data) : input->size};

    *input = span_after(*input, part.size + (end != NULL ? strlen(separator) : 0));
    return part;
}

static void append_unit(buffer_t *out, uint32_t unit)
{
    buffer_append(out, (uint8_t[]){unit & 0xff, (unit >> 8) & 0xff}, 2);
}

void fuzz_append_as_windows(buffer_t *out, span_t text)
{
    uint32_t point = 0;

    append_unit(out, 0xfeff);
    while (text.size > 0) {
        text = span_after(text, text_next(&point, text));
        if (point == '\n')
            append_unit(out, '\r');
        if (point > 0xffff)
            append_unit(out, 0xd800 + ((point - 0x10000) >> 10));
        append_unit(out, point > 0xffff ? 0xdc00 + (point & 0x3ff) : point);
    }
}

bool fuzz_is_plain_text(span_t text)
{
    return text_valid_length(text) == text.size && memchr(text.data, '\0', text.size) == NULL &&
           !fuzz_contains(text, "\r") && !span_starts_with(text, span_of("\xef\xbb\xbf"));
}

bool fuzz_contains(span_t text, const char *part)
{
    return memmem(text.data, text.size, part, strlen(part)) != NULL;
}

const char *fuzz_file(span_t bytes)
{
    static char path[32];
    static int fd = -1;

    if (fd < 0)
        fd = memfd_create("input", MFD_CLOEXEC);
    REQUIRE(ftruncate(fd, 0) == 0 && lseek(fd, 0, SEEK_SET) == 0);
    REQUIRE_OK(file_write_descriptor(fd, bytes, fault));
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    return path;
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    (void)about, (void)kind;
    return place->level > 0 ? remove(path) : 0;
}

void fuzz_empty_folder(void)
{
    nftw(fuzz_folder(), remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

static void remove_folder(void)
{
    fuzz_empty_folder();
    rmdir(fuzz_folder());
}

const char *fuzz_folder(void)
{
    static buffer_t path;

    if (path.size == 0) {
        buffer_printf(&path, "%s/relevi-fuzz-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
        REQUIRE(mkdtemp(path.data) != NULL && atexit(remove_folder) == 0);
    }
    return path.data;
}

void fuzz_write(const char *name, span_t bytes)
{
    SCOPED(buffer_free) buffer_t path = {0};
    SCOPED(buffer_free) buffer_t parent = {0};

    buffer_printf(&path, "%s/%s", fuzz_folder(), name);
    file_append_parent(&parent, path.data);
    REQUIRE_OK(file_make_folder(parent.data, 0700, fault));
    SCOPED(descriptor_close) int fd = open(path.data, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    REQUIRE_OK(file_write_descriptor(fd, bytes, fault));
}
