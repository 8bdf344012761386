#include "agent/signer/secrets/search.h"

#include <limits.h>

void search_mark(search_t *search, size_t from, size_t to, const char *kind)
{
    if (search->found == NULL)
        search->found = kind;
    for (size_t at = from; search->marks != NULL && at < to; at++)
        search->marks[at / CHAR_BIT] |= (unsigned char)(1U << at % CHAR_BIT);
}

bool search_next(size_t *at, const search_t *search, span_t wanted)
{
    span_t text = search->text;

    /* memmem() alone is as fast, but a sanitizer then checks the whole rest on every call. */
    enum {
        WINDOW = 4096
    };
    for (size_t step = WINDOW + wanted.size; *at < text.size; *at += step) {
        size_t size = text.size - *at < step + wanted.size ? text.size - *at : step + wanted.size;
        const char *found = memmem(text.data + *at, size, wanted.data, wanted.size);

        if (found != NULL) {
            *at = (size_t)(found - text.data);
            return true;
        }
    }
    return false;
}

bool is_letter_digit_or(char character, const char *others)
{
    return (character >= 'a' && character <= 'z') || (character >= 'A' && character <= 'Z') ||
           (character >= '0' && character <= '9') ||
           (character != '\0' && strchr(others, character) != NULL);
}

size_t search_run(const search_t *search, size_t from, const char *others)
{
    while (is_letter_digit_or(search_at(search, from), others))
        from++;
    return from;
}

size_t search_until(const search_t *search, size_t from, const char *stops)
{
    while ((unsigned char)search_at(search, from) > ' ' &&
           strchr(stops, search_at(search, from)) == NULL)
        from++;
    return from;
}
