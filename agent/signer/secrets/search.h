/* What the files behind secrets.h share. */
#ifndef RELEVI_SECRETS_SEARCH_H
#define RELEVI_SECRETS_SEARCH_H

#include "agent/signer/secrets/secrets.h"

typedef struct {
    span_t text;
    unsigned char *marks; /* a bit for each byte that is secret; NULL if only `found` is wanted */
    const char *found;
} search_t;

void search_mark(search_t *search, size_t from, size_t to, const char *kind);

enum {
    SHORTEST_ANCHOR = 3
};

/* A text to look for. The other members start as 0. */
typedef struct anchor {
    span_t text;
    size_t from;
    struct anchor *next;
} anchor_t;

/* Looks at the anchor of that `index`, found at `at`, and says where to look for it again. */
typedef size_t (*matcher_t)(search_t *search, size_t index, size_t at, const void *context);

/* Finds them all in one pass. */
void search_anchors(search_t *search, anchor_t *anchors, size_t count, matcher_t match,
                    const void *context);

/* The byte there, or NUL past either end. */
static inline char search_at(const search_t *search, size_t at)
{
    return *(at < search->text.size ? search->text.data + at : "");
}
/* Whether that text is there, in any letter case. */
bool search_follows(const search_t *search, size_t at, const char *lower_case);
/* Where the first space, control character or one of `stops` is. */
size_t search_until(const search_t *search, size_t from, const char *stops);

static inline bool is_letter_digit_or(char character, const char *others)
{
    if ((unsigned char)((character | ' ') - 'a') < 26 || (unsigned char)(character - '0') < 10)
        return true;
    while (*others != '\0' && *others != character)
        others++;
    return *others != '\0';
}

/* Where the run of letters, digits and `others` that starts at `from` ends. */
static inline size_t search_run(const search_t *search, size_t from, const char *others)
{
    while (from < search->text.size && is_letter_digit_or(search->text.data[from], others))
        from++;
    return from;
}

void search_shapes(search_t *search);
void search_assignments(search_t *search);
MUST_CHECK status_t search_known(search_t *search, const secrets_t *known, fault_t *fault);

/* names.c: `${TOKEN}`, `<password>`, `****` and the like. */
bool value_is_placeholder(span_t value);
/* Too short or too common to tell from other text. */
bool value_is_ordinary(span_t value);

#endif
