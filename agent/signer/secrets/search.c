#include "agent/signer/secrets/search.h"

#include <limits.h>

#include "common/base/text.h"

enum {
    SLOTS = 2048
};

void search_mark(search_t *search, size_t from, size_t to, const char *kind)
{
    if (search->found == NULL)
        search->found = kind;
    for (size_t at = from; search->marks != NULL && at < to; at++)
        search->marks[at / CHAR_BIT] |= (unsigned char)(1U << at % CHAR_BIT);
}

static size_t slot_of(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;

    return (bytes[0] * 961U + bytes[1] * 31U + bytes[2]) % SLOTS;
}

void search_anchors(search_t *search, anchor_t *anchors, size_t count, matcher_t match,
                    const void *context)
{
    anchor_t *slots[SLOTS] = {NULL};
    const span_t text = search->text;

    for (anchor_t *anchor = anchors; anchor < anchors + count; anchor++) {
        anchor->next = slots[slot_of(anchor->text.data)];
        slots[slot_of(anchor->text.data)] = anchor;
    }
    for (size_t at = 0; at + SHORTEST_ANCHOR <= text.size; at++)
        for (anchor_t *anchor = slots[slot_of(text.data + at)]; anchor; anchor = anchor->next)
            if (at >= anchor->from && span_starts_with(span_after(text, at), anchor->text))
                anchor->from = match(search, (size_t)(anchor - anchors), at, context);
}

bool search_follows(const search_t *search, size_t at, const char *lower_case)
{
    for (; *lower_case != '\0'; lower_case++)
        if (text_lower(search_at(search, at++)) != *lower_case)
            return false;
    return true;
}

size_t search_until(const search_t *search, size_t from, const char *stops)
{
    while ((unsigned char)search_at(search, from) > ' ' &&
           strchr(stops, search_at(search, from)) == NULL)
        from++;
    return from;
}
