/* Readers forgive different mistakes in a header, so here none is forgiven. */
#include "common/bundle/ambiguity.h"

#include <stdint.h>

enum {
    BLOCK = 512,
    SIZE_AT = 124,
    SIZE_DIGITS = 12,
    TYPE_AT = 156,
    MAGIC_AT = 257,
    GNU_SPARSE_AT = 386,
    GNU_SPARSE_END = 495
};

/* How often the headers before one member say each thing about it. */
typedef struct {
    size_t extensions;
    size_t names;
    size_t sizes;
} said_t;

static size_t count_leading(span_t text, const char *characters)
{
    size_t count = 0;

    while (count < text.size && text.data[count] != '\0' && strchr(characters, text.data[count]))
        count++;
    return count;
}

static uint64_t value_of(span_t digits, unsigned base)
{
    uint64_t value = 0;

    for (size_t i = 0; i < digits.size; i++)
        value = value * base + (unsigned char)digits.data[i] - (base == 256 ? 0 : '0');
    return value;
}

/* Octal between blanks, or GNU's binary form for 8 GiB and more. */
static bool read_size(uint64_t *size, const char *header)
{
    span_t field = {header + SIZE_AT, SIZE_DIGITS};

    if (span_starts_with(field, (span_t){"\x80\0\0\0\0", 5})) {
        *size = value_of(span_after(field, 5), 256);
        return true;
    }
    field = span_after(field, count_leading(field, " "));
    size_t digits = count_leading(field, "01234567");
    *size = value_of((span_t){field.data, digits}, 8);
    for (size_t i = digits; i < field.size; i++)
        if (field.data[i] != ' ' && field.data[i] != '\0')
            return false;
    return true;
}

/* libarchive would skip bytes that tar unpacks, or add zeros without end. */
static bool describes_holes(span_t record)
{
    return span_starts_with(record, span_of("GNU.sparse.")) ||
           span_starts_with(record, span_of("SUN.holesdata=")) ||
           span_starts_with(record, span_of("SCHILY.realsize="));
}

/* tar reads these fields only for a sparse file, and libarchive for any. */
static bool has_holes(const char *gnu_header)
{
    for (size_t at = GNU_SPARSE_AT; at < GNU_SPARSE_END; at++)
        if (gnu_header[at] != '\0')
            return true;
    return false;
}

/* Moves `body` past one record, "LENGTH KEYWORD=VALUE\n". */
static bool read_pax_record(said_t *said, span_t *body)
{
    size_t digits = count_leading(*body, "0123456789");
    uint64_t length = digits < 10 ? value_of((span_t){body->data, digits}, 10) : 0;

    if (length < digits + 4 || length > body->size || body->data[digits] != ' ' ||
        body->data[length - 1] != '\n')
        return false;
    span_t record = {body->data + digits + 1, (size_t)length - digits - 2};
    *body = span_after(*body, (size_t)length);
    if (span_starts_with(record, span_of("size="))) {
        span_t size = span_after(record, strlen("size="));

        said->sizes++;
        return size.size > 0 && size.size < 19 && count_leading(size, "0123456789") == size.size;
    }
    bool is_name = span_starts_with(record, span_of("path="));
    said->names += is_name;
    return record.data[0] > ' ' && memchr(record.data, '=', record.size) != NULL &&
           !describes_holes(record) &&
           !(is_name && (record.size == strlen("path=") || memchr(record.data, '\0', record.size)));
}

static status_t read_pax(said_t *said, span_t body, bool is_global, fault_t *fault)
{
    said_t globally = {0};

    said->extensions += !is_global;
    while (body.size > 0)
        if (!read_pax_record(is_global ? &globally : said, &body))
            return fault_ambiguous(fault, "an extended header is malformed");
    if (globally.names + globally.sizes > 0)
        return fault_ambiguous(fault, "a global header sets a name or a size");
    return STATUS_OK;
}

/* Readers disagree on whether a header with any other magic has a folder before its name. */
static bool is_usual(const char *header)
{
    const char *magic = header + MAGIC_AT;

    return (magic[0] == '\0' || memcmp(magic, "ustar", 6) == 0 ||
            (memcmp(magic, "ustar  ", 8) == 0 && !has_holes(header))) &&
           memchr("01234567xXgLK", header[TYPE_AT], sizeof("01234567xXgLK")) != NULL;
}

status_t ambiguity_check_tar(span_t headers, bool is_folder, fault_t *fault)
{
    said_t said = {0};
    uint64_t size = 0;

    while (headers.size >= BLOCK) {
        char type = headers.data[TYPE_AT];

        if (!is_usual(headers.data) || !read_size(&size, headers.data))
            return fault_ambiguous(fault, "a member has an unusual header");
        headers = span_after(headers, BLOCK);
        if (type < 'A') /* a member's own header, or an end mark */
            continue;
        uint64_t padded = (size + BLOCK - 1) / BLOCK * BLOCK;
        if (padded > headers.size)
            return fault_ambiguous(fault, "a member has an unusual header");
        said.names += type == 'L';
        if (type != 'L' && type != 'K')
            TRY(read_pax(&said, (span_t){headers.data, (size_t)size}, type == 'g', fault));
        headers = span_after(headers, (size_t)padded);
    }
    if (said.names > 1 || said.extensions > 1 || said.sizes > 1)
        return fault_ambiguous(fault, "a member is described twice");
    if (is_folder && (size > 0 || said.sizes > 0))
        return fault_ambiguous(fault, "a folder has a size");
    return STATUS_OK;
}
