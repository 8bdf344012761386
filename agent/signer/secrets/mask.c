/*
 * Searches a text as it is, and again after each disguise is taken off. What is found underneath is
 * carried back to the bytes that it came from, so a log keeps its encoding.
 */
#include "agent/signer/secrets/search.h"

#include <limits.h>

#include "common/base/text.h"

enum {
    NOTHING = -1,
    MOST_ROUNDS = 4
};

/* Reads the unit at `at`: returns its size, and what it stands for, which may be NOTHING. */
typedef size_t (*reader_t)(int *meaning, const search_t *search, size_t at);

/* UTF-16 and UTF-32, even in the middle of a log in another encoding. */
static size_t read_without_nuls(int *meaning, const search_t *search, size_t at)
{
    *meaning = search_at(search, at) == '\0' ? NOTHING : *meaning;
    return 1;
}

static size_t read_without_colours(int *meaning, const search_t *search, size_t at)
{
    size_t end = at + 2;

    if (search_at(search, at) != '\x1b' || search_at(search, at + 1) != '[')
        return 1;
    while (search_at(search, end) >= '0' && search_at(search, end) <= '?')
        end++;
    if (search_at(search, end) != 'm' && search_at(search, end) != 'K')
        return 1;
    *meaning = NOTHING;
    return end + 1 - at;
}

static bool read_hex_byte(int *byte, const search_t *search, size_t at)
{
    static const char digits[] = "0123456789abcdef";
    const char *high = memchr(digits, text_lower(search_at(search, at)), 16);
    const char *low = memchr(digits, text_lower(search_at(search, at + 1)), 16);

    if (high != NULL && low != NULL)
        *byte = (int)((high - digits) * 16 + (low - digits));
    return high != NULL && low != NULL;
}

/* Those of URLs and of JSON. */
static size_t read_escapes(int *meaning, const search_t *search, size_t at)
{
    static const char escaped[] = "\"\\/nrt";

    if (search_at(search, at) == '%')
        return read_hex_byte(meaning, search, at + 1) ? 3 : 1;
    if (search_at(search, at) != '\\')
        return 1;
    if (span_starts_with(span_after(search->text, at), span_of("\\u00")))
        return read_hex_byte(meaning, search, at + 4) ? 6 : 1;
    const char *found = memchr(escaped, search_at(search, at + 1), strlen(escaped));
    if (found != NULL)
        *meaning = (unsigned char)"\"\\/\n\r\t"[found - escaped];
    return found != NULL ? 2 : 1;
}

/* base64 wraps its output. */
static size_t read_without_line_ends(int *meaning, const search_t *search, size_t at)
{
    *meaning = *meaning == '\n' || *meaning == '\r' ? NOTHING : *meaning;
    (void)search;
    (void)at;
    return 1;
}

static const struct {
    const char *signs; /* the bytes that it may start with; "" is NUL */
    reader_t read;
    bool only_known; /* a shape would run on into the next line */
} disguises[] = {
    {"", read_without_nuls},
    {"\x1b", read_without_colours},
    {"%\\", read_escapes},
    {"\n\r", read_without_line_ends, true},
};

typedef struct {
    const secrets_t *known;
    certainty_t certainty;
} wanted_t;

static bool is_marked(const search_t *search, size_t at)
{
    return search->marks[at / CHAR_BIT] >> at % CHAR_BIT & 1;
}

static status_t prepare_marks(search_t *search, fault_t *fault)
{
    search->marks = calloc(search->text.size / CHAR_BIT + 1, 1);
    return search->marks != NULL ? STATUS_OK : fault_memory(fault);
}

static void search_free(search_t *search)
{
    free(search->marks);
}

static size_t read_unit(int *meaning, reader_t read, const search_t *search, size_t at)
{
    *meaning = (unsigned char)search->text.data[at];
    return read(meaning, search, at);
}

static status_t uncover(buffer_t *out, const search_t *search, reader_t read, fault_t *fault)
{
    char *room = buffer_reserve(out, search->text.size);
    size_t size = 0;
    int meaning;

    for (size_t at = 0; room != NULL && at < search->text.size;) {
        at += read_unit(&meaning, read, search, at);
        if (meaning != NOTHING)
            room[size++] = (char)meaning;
    }
    if (room != NULL)
        buffer_commit(out, size);
    return buffer_check(out, fault);
}

static void carry_back(search_t *outer, const search_t *inner, reader_t read)
{
    int meaning;

    search_mark(outer, 0, 0, inner->found);
    for (size_t at = 0, place = 0, size; inner->marks != NULL && at < outer->text.size;
         at += size) {
        size = read_unit(&meaning, read, outer, at);
        if (meaning != NOTHING && is_marked(inner, place++))
            search_mark(outer, at, at + size, inner->found);
    }
}

static void search_plainly(search_t *search, const wanted_t *wanted, bool only_known)
{
    if (!only_known)
        search_shapes(search);
    search_known(search, wanted->known);
    if (!only_known && wanted->certainty == SECRETS_LIKELY)
        search_assignments(search);
}

static bool may_wear(const search_t *search, const wanted_t *wanted, size_t disguise)
{
    const char *sign = disguises[disguise].signs;

    if (disguises[disguise].only_known && wanted->known->spellings.size == 0)
        return false;
    do {
        if (memchr(search->text.data, *sign, search->text.size) != NULL)
            return true;
    } while (*sign != '\0' && *++sign != '\0');
    return false;
}

static status_t search_under(search_t *search, const wanted_t *wanted, size_t disguise,
                             fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};
    SCOPED(search_free) search_t inner = {0};

    while (disguise < COUNT_OF(disguises) && !may_wear(search, wanted, disguise))
        disguise++;
    if (disguise == COUNT_OF(disguises))
        return STATUS_OK;
    TRY(uncover(&text, search, disguises[disguise].read, fault));
    inner.text = buffer_span(&text);
    if (search->marks != NULL)
        TRY(prepare_marks(&inner, fault));
    if (inner.text.size < search->text.size)
        search_plainly(&inner, wanted, disguises[disguise].only_known);
    TRY(search_under(&inner, wanted, disguise + 1, fault));
    if (inner.found != NULL)
        carry_back(search, &inner, disguises[disguise].read);
    return STATUS_OK;
}

static status_t search_all(search_t *search, const wanted_t *wanted, fault_t *fault)
{
    search_plainly(search, wanted, false);
    return search_under(search, wanted, 0, fault);
}

status_t secrets_find(const char **kind, const secrets_t *known, span_t bytes,
                      certainty_t certainty, fault_t *fault)
{
    search_t search = {.text = bytes};

    TRY(search_all(&search, &(wanted_t){known, certainty}, fault));
    *kind = search.found;
    return STATUS_OK;
}

/* Where there are NULs, sizes and alignment matter, so each byte is starred out where it stands. */
static void append_masked(buffer_t *out, size_t *count, const search_t *search)
{
    bool in_place = memchr(search->text.data, '\0', search->text.size) != NULL;
    bool inside = false;

    for (size_t at = 0; at < search->text.size; at++) {
        char byte = search->text.data[at];
        bool hidden = byte != '\0' && is_marked(search, at);

        *count += hidden && !inside;
        if (hidden && !in_place)
            buffer_append_text(out, inside ? "" : SECRET_MASK);
        else
            buffer_append(out, hidden ? "*" : &byte, 1);
        inside = byte == '\0' ? inside : hidden;
    }
}

static status_t mask_once(bool *found, buffer_t *bytes, size_t *count, const wanted_t *wanted,
                          fault_t *fault)
{
    SCOPED(search_free) search_t search = {.text = buffer_span(bytes)};
    buffer_t masked = {0};

    TRY(prepare_marks(&search, fault));
    TRY(search_all(&search, wanted, fault));
    *found = search.found != NULL;
    if (!*found)
        return STATUS_OK;
    append_masked(&masked, count, &search);
    buffer_free(bytes);
    *bytes = masked;
    return buffer_check(bytes, fault);
}

/* A mask can bring a shape to light, such as a key that a longer word had run into. */
status_t secrets_mask(buffer_t *bytes, size_t *count, const secrets_t *known, fault_t *fault)
{
    static const secrets_t none = {0};
    bool found;

    TRY(mask_once(&found, bytes, count, &(wanted_t){known, SECRETS_LIKELY}, fault));
    for (int round = 0; found && round < MOST_ROUNDS; round++)
        TRY(mask_once(&found, bytes, count, &(wanted_t){&none, SECRETS_CERTAIN}, fault));
    if (found) {
        buffer_truncate(bytes, 0);
        buffer_append_text(bytes, SECRET_MASK);
    }
    return buffer_check(bytes, fault);
}
