/*
 * Searches a text as it is, and again after each disguise is taken off. What is found underneath is
 * carried back to the bytes that it came from, so a log keeps its encoding.
 */
#include "agent/signer/secrets/disguises.h"

#include <limits.h>

enum {
    MOST_ROUNDS = 4
};

typedef struct {
    const secrets_t *known;
    certainty_t certainty;
} wanted_t;

static bool is_marked(const search_t *search, size_t at)
{
    return search->marks[at / CHAR_BIT] >> at % CHAR_BIT & 1;
}

/* The size of the text if there is none. */
static size_t next_mark(const search_t *search, size_t at)
{
    while (at < search->text.size && !is_marked(search, at))
        at += search->marks[at / CHAR_BIT] == 0 ? CHAR_BIT - at % CHAR_BIT : 1;
    return at < search->text.size ? at : search->text.size;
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

/* How many bytes at the start of `text` stand for themselves. */
static size_t count_plain(span_t text, const disguise_t *disguise)
{
    size_t size = 0;

    while (size < text.size && text.data[size] != disguise->signs[0] &&
           text.data[size] != disguise->signs[1])
        size++;
    return size;
}

static status_t uncover(buffer_t *out, const search_t *search, const disguise_t *disguise,
                        fault_t *fault)
{
    char *room = buffer_reserve(out, search->text.size);
    size_t size = 0;
    int meaning;

    for (size_t at = 0; room != NULL && at < search->text.size;) {
        size_t plain = count_plain(span_after(search->text, at), disguise);

        memcpy(room + size, search->text.data + at, plain);
        size += plain;
        if ((at += plain) == search->text.size)
            break;
        at += read_unit(&meaning, disguise->read, search, at);
        if (meaning != NOTHING)
            room[size++] = (char)meaning;
    }
    if (room != NULL)
        buffer_commit(out, size);
    return buffer_check(out, fault);
}

/* `place` in the inner text is `at` in the outer, which never has less left. */
static void carry_back(search_t *outer, const search_t *inner, const disguise_t *disguise)
{
    size_t mark = inner->marks != NULL ? next_mark(inner, 0) : inner->text.size;
    int meaning;

    search_mark(outer, 0, 0, inner->found);
    for (size_t at = 0, place = 0, size; mark < inner->text.size; at += size) {
        size_t plain = count_plain((span_t){outer->text.data + at, mark - place}, disguise);

        at += plain;
        place += plain;
        size = read_unit(&meaning, disguise->read, outer, at);
        if (meaning == NOTHING || place++ < mark)
            continue;
        search_mark(outer, at, at + size, inner->found);
        mark = next_mark(inner, place);
    }
}

static status_t search_plainly(search_t *search, const wanted_t *wanted, bool only_known,
                               fault_t *fault)
{
    if (!only_known)
        search_shapes(search);
    TRY(search_known(search, wanted->known, fault));
    if (!only_known && wanted->certainty == SECRETS_LIKELY)
        search_assignments(search);
    return STATUS_OK;
}

static bool may_wear(const search_t *search, const wanted_t *wanted, const disguise_t *disguise)
{
    if (search->text.size == 0 || (disguise->only_known && wanted->known->spellings.size == 0))
        return false;
    return memchr(search->text.data, disguise->signs[0], search->text.size) != NULL ||
           memchr(search->text.data, disguise->signs[1], search->text.size) != NULL;
}

static status_t search_under(search_t *search, const wanted_t *wanted, size_t disguise,
                             fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};
    SCOPED(search_free) search_t inner = {0};

    while (disguise < COUNT_OF(disguises) && !may_wear(search, wanted, &disguises[disguise]))
        disguise++;
    if (disguise == COUNT_OF(disguises))
        return STATUS_OK;
    TRY(uncover(&text, search, &disguises[disguise], fault));
    inner.text = buffer_span(&text);
    if (search->marks != NULL)
        TRY(prepare_marks(&inner, fault));
    if (inner.text.size < search->text.size)
        TRY(search_plainly(&inner, wanted, disguises[disguise].only_known, fault));
    TRY(search_under(&inner, wanted, disguise + 1, fault));
    if (inner.found != NULL)
        carry_back(search, &inner, &disguises[disguise]);
    return STATUS_OK;
}

static status_t search_all(search_t *search, const wanted_t *wanted, fault_t *fault)
{
    TRY(search_plainly(search, wanted, false, fault));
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
        size_t mark = inside ? at : next_mark(search, at);

        buffer_append(out, search->text.data + at, mark - at);
        if ((at = mark) == search->text.size)
            break;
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
