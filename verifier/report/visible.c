#include "verifier/report/visible.h"

#include "common/base/text.h"

#define RIGHTWARDS_ARROW 0x2192
#define LEFT_TO_RIGHT_MARK "\xe2\x80\x8e"

/* Unicode's default-ignorable characters, but for the variation selectors that emoji need. */
static const uint32_t ignorable[][2] = {
    {0xad, 0xad},     {0x34f, 0x34f},   {0x61c, 0x61c},     {0x115f, 0x1160},   {0x17b4, 0x17b5},
    {0x180b, 0x180f}, {0x200b, 0x200f}, {0x2060, 0x206f},   {0x3164, 0x3164},   {0xfeff, 0xfeff},
    {0xffa0, 0xffa0}, {0xfff0, 0xfffb}, {0x1bca0, 0x1bca3}, {0x1d173, 0x1d17a}, {0xe0000, 0xe0fff},
};

/* Joiners and selectors stay after a letter that is not ASCII: Persian and Indic need them. */
static bool leaves_no_mark(uint32_t character, uint32_t previous)
{
    if (character == 0x200c || character == 0x200d || (character >= 0xfe00 && character <= 0xfe0f))
        return previous < 0x80;
    for (size_t i = 0; i < COUNT_OF(ignorable) && character >= ignorable[i][0]; i++)
        if (character <= ignorable[i][1])
            return true;
    return false;
}

static bool reads_from_the_right(uint32_t character)
{
    return (character >= 0x590 && character <= 0x8ff) ||
           (character >= 0xfb1d && character <= 0xfefc) ||
           (character >= 0x10800 && character <= 0x10fff) ||
           (character >= 0x1e800 && character <= 0x1efff);
}

void visible_append(buffer_t *out, span_t text)
{
    bool has_turned = false;

    for (uint32_t previous = 0; text.size > 0;) {
        uint32_t character = 0;
        size_t size = text_next(&character, text);
        span_t piece = {text.data, size > 0 ? size : 1};

        /* Between two right-to-left names an arrow would point from the new one to the old. */
        if (has_turned && character == RIGHTWARDS_ARROW)
            buffer_append_text(out, LEFT_TO_RIGHT_MARK);
        has_turned |= reads_from_the_right(character);
        if (leaves_no_mark(character, previous))
            buffer_printf(out, character > 0xffff ? "\\u{%x}" : "\\u%04x", character);
        else
            text_append_printable(out, piece);
        previous = character;
        text = span_after(text, piece.size);
    }
}

span_t visible_text_of(const json_t *value)
{
    if (!json_is_string(value))
        return span_of("");
    return (span_t){json_string_value(value), json_string_length(value)};
}

const char *visible_verdict_tone(const json_t *document)
{
    if (!json_is_true(doc_get(document, "valid")) ||
        !doc_text_is(document, "verdict.status", "valid"))
        return "bad";
    return json_is_false(doc_get(document, "partial")) ? "good" : "caution";
}
