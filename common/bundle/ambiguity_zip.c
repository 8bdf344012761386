/* libarchive takes a member's name from its local header, and unzip from the central directory. */
#include "common/bundle/ambiguity.h"

#include <stdint.h>
#include <sys/stat.h>

#include "common/base/limits.h"

/* Sizes and offsets are those of PKWARE's APPNOTE.TXT, sections 4.3 and 4.5. */
enum {
    LOCAL_SIZE = 30,
    CENTRAL_SIZE = 46,
    END_SIZE = 22,
    END64_SIZE = 56,
    LOCATOR_SIZE = 20,
    EXTRA_ZIP64 = 0x0001,
    EXTRA_UNICODE_PATH = 0x7075,
    UNICODE_PATH_AT = 5,
    DOS_FOLDER = 0x10,
    METHOD_LZMA = 14,
    METHOD_XZ = 95,
    LZMA_DICTIONARY_AT = 5, /* section 5.8.8 */
};

/* Empty if it does not lie within `whole`. */
static span_t part(span_t whole, uint64_t at, uint64_t size)
{
    bool inside = at <= whole.size && size <= whole.size - at;

    return inside ? (span_t){whole.data + at, (size_t)size} : (span_t){whole.data, 0};
}

static uint64_t number(span_t whole, uint64_t at, size_t size)
{
    span_t bytes = part(whole, at, size);
    uint64_t value = 0;

    for (size_t i = bytes.size; i-- > 0;)
        value = value << 8 | (unsigned char)bytes.data[i];
    return value;
}

static bool has_mark(span_t whole, uint64_t at, const char *mark)
{
    return span_equal(part(whole, at, 4), (span_t){mark, 4});
}

/* Its data is NULL if there is none. */
static span_t find_extra(span_t extras, uint64_t wanted)
{
    for (size_t at = 0; at + 4 <= extras.size; at += 4 + (size_t)number(extras, at + 2, 2))
        if (number(extras, at, 2) == wanted)
            return part(span_after(extras, at + 4), 0, number(extras, at + 2, 2));
    return (span_t){0};
}

/* The rest of a path after a first folder whose name is not ASCII; any other path whole. */
static span_t after_foreign_folder(span_t path)
{
    bool foreign = false;

    for (size_t i = 0; i < path.size; i++) {
        if (path.data[i] == '/')
            return foreign ? span_after(path, i) : path;
        foreign |= (path.data[i] & 0x80) != 0;
    }
    return path;
}

/* A name may be spelled again in UTF-8, which can change nothing but the enclosing folder. */
static bool renames(span_t extras, span_t name)
{
    span_t other;

    while ((other = find_extra(extras, EXTRA_UNICODE_PATH)).data != NULL) {
        if (other.size > UNICODE_PATH_AT &&
            !span_equal(after_foreign_folder(span_after(other, UNICODE_PATH_AT)),
                        after_foreign_folder(name)))
            return true;
        extras = span_after(extras, (size_t)(other.data - extras.data) + other.size);
    }
    return false;
}

/* unzip goes by the name alone, and would write such a "folder" as a file. */
static bool is_false_folder(span_t entry, span_t name)
{
    uint64_t attributes = number(entry, 38, 4);

    return (S_ISDIR(attributes >> 16) || (attributes & DOS_FOLDER)) &&
           !(name.size > 0 && strchr("/\\", name.data[name.size - 1]) != NULL);
}

static span_t extras_of(span_t entry)
{
    return part(entry, CENTRAL_SIZE + number(entry, 28, 2), number(entry, 30, 2));
}

static uint64_t local_offset(span_t entry)
{
    size_t sizes =
        (size_t)(number(entry, 20, 4) == UINT32_MAX) + (number(entry, 24, 4) == UINT32_MAX);

    if (number(entry, 42, 4) != UINT32_MAX)
        return number(entry, 42, 4);
    return number(find_extra(extras_of(entry), EXTRA_ZIP64), sizes * 8, 8);
}

static uint64_t compressed_size(span_t entry, span_t extras)
{
    if (number(entry, 20, 4) != UINT32_MAX)
        return number(entry, 20, 4);
    return number(find_extra(extras, EXTRA_ZIP64), number(entry, 24, 4) == UINT32_MAX ? 8 : 0, 8);
}

/*
 * Moves `directory` past one entry. Members must come in the same order and not overlap, or the
 * same bytes could be inflated once for each.
 */
static bool entry_agrees(span_t *directory, uint64_t *next_local, span_t zip)
{
    span_t entry = *directory;
    span_t name = part(entry, CENTRAL_SIZE, number(entry, 28, 2));
    span_t extras = extras_of(entry);
    uint64_t size = CENTRAL_SIZE + name.size + extras.size + number(entry, 32, 2);
    uint64_t local = local_offset(entry);

    if (!has_mark(entry, 0, "PK\1\2") || size > entry.size || local < *next_local ||
        !has_mark(zip, local, "PK\3\4") || compressed_size(entry, extras) > zip.size)
        return false;
    *directory = span_after(entry, (size_t)size);
    *next_local = local + LOCAL_SIZE + compressed_size(entry, extras);
    return span_equal(name, part(zip, local + LOCAL_SIZE, number(zip, local + 26, 2))) &&
           number(entry, 10, 2) == number(zip, local + 8, 2) && !renames(extras, name) &&
           !is_false_folder(entry, name) &&
           !renames(part(zip, local + LOCAL_SIZE + name.size, number(zip, local + 28, 2)), name);
}

/* The directory must be where the end record says, and reach right up to that record. */
static bool find_directory(span_t *directory, span_t zip, uint64_t end)
{
    uint64_t size = number(zip, end + 12, 4);
    uint64_t start = number(zip, end + 16, 4);

    if (end >= LOCATOR_SIZE + END64_SIZE && has_mark(zip, end - LOCATOR_SIZE, "PK\6\7")) {
        if (number(zip, end - LOCATOR_SIZE + 8, 8) != end - LOCATOR_SIZE - END64_SIZE)
            return false;
        end -= LOCATOR_SIZE + END64_SIZE;
        if ((size != UINT32_MAX && size != number(zip, end + 40, 8)) ||
            (start != UINT32_MAX && start != number(zip, end + 48, 8)))
            return false;
        size = number(zip, end + 40, 8);
        start = number(zip, end + 48, 8);
    }
    *directory = part(zip, start, size);
    return directory->size == size && start + size == end;
}

/* With these two, the file may ask for gibibytes of memory; with xz, anew at every block. */
static status_t check_method(span_t member, fault_t *fault)
{
    uint64_t method = number(member, 8, 2);
    uint64_t data = LOCAL_SIZE + number(member, 26, 2) + number(member, 28, 2);

    if (method == METHOD_XZ)
        return fault_input(fault, "a zip's xz members are not read; unpack it and give the folder");
    if (method == METHOD_LZMA && number(member, data + LZMA_DICTIONARY_AT, 4) > 128 * MIB)
        return fault_input(fault, "an LZMA dictionary passes the limit of 128 MiB; unpack the zip "
                                  "and give the folder");
    return STATUS_OK;
}

status_t ambiguity_check_zip(span_t zip, fault_t *fault)
{
    uint64_t end = zip.size >= END_SIZE ? zip.size - END_SIZE : 0;
    uint64_t next_local = 0;
    span_t directory;

    while (end > 0 && zip.size - end < UINT16_MAX && !has_mark(zip, end, "PK\5\6"))
        end--;
    if (!has_mark(zip, end, "PK\5\6"))
        return fault_input(fault, "the archive is damaged (the zip has no end record)");
    if (!find_directory(&directory, zip, end))
        return fault_ambiguous(fault, "its directory is not where it says");
    while (directory.size > 0) {
        uint64_t local = local_offset(directory);

        if (!entry_agrees(&directory, &next_local, zip))
            return fault_ambiguous(fault, "its directory disagrees with a member's header");
        TRY(check_method(span_after(zip, (size_t)local), fault));
    }
    return STATUS_OK;
}
