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
/* Moves `*at` to the next occurrence, or gives false. */
bool search_next(size_t *at, const search_t *search, span_t wanted);
/* The byte there, or NUL past either end. */
static inline char search_at(const search_t *search, size_t at)
{
    return *(at < search->text.size ? search->text.data + at : "");
}
/* Where the run of letters, digits and `others` that starts at `from` ends. */
size_t search_run(const search_t *search, size_t from, const char *others);
/* Where the first space, control character or one of `stops` is. */
size_t search_until(const search_t *search, size_t from, const char *stops);
bool is_letter_digit_or(char character, const char *others);

void search_shapes(search_t *search);
void search_assignments(search_t *search);
void search_known(search_t *search, const secrets_t *known);

/* names.c: `${TOKEN}`, `<password>`, `****` and the like. */
bool value_is_placeholder(span_t value);
/* Too short or too common to tell from other text. */
bool value_is_ordinary(span_t value);

#endif
