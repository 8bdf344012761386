#include "agent/signer/secrets/disguises.h"

#include "common/base/text.h"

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

const disguise_t disguises[DISGUISE_COUNT] = {
    {read_without_nuls, {'\0', '\0'}},
    {read_without_colours, {'\x1b', '\x1b'}},
    {read_escapes, {'%', '\\'}},
    {read_without_line_ends, {'\n', '\r'}, true},
};
