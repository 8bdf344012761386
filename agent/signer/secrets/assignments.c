/* password=VALUE, "token": "VALUE", --api-key VALUE, <secret>VALUE, Bearer VALUE and SQL's. */
#include "agent/signer/secrets/search.h"

enum {
    LONGEST_NAME = 128,
    LONGEST_FIGURE = 24,
    SHORTEST_BEARER = 16
};

static bool is_quote(char character)
{
    return character == '"' || character == '\'';
}

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static size_t skip_spaces(const search_t *search, size_t at)
{
    while (search_at(search, at) == ' ' || search_at(search, at) == '\t')
        at++;
    return at;
}

static size_t end_of_value(const search_t *search, size_t start)
{
    char quote = search_at(search, start - 1);
    size_t end = start;

    if (!is_quote(quote))
        return search_until(search, start, quote == '>' ? "<" : "&;\"'");
    while ((unsigned char)search_at(search, end) >= ' ' && search_at(search, end) != quote)
        end += search_at(search, end) == '\\' && search_at(search, end + 1) == quote ? 2 : 1;
    return end;
}

/* In "cannot read secret: permission denied", a word follows. */
static bool is_word(span_t value)
{
    for (size_t i = 0; i < value.size; i++)
        if (is_digit(value.data[i]) || value.data[i] == '=')
            return false;
    return true;
}

/* v1.24.3-rc1, 120:15, 9/12 and sha256:... tell what ran, whatever it is called. */
static bool is_figure(span_t value)
{
    size_t end = value.size > 0 && value.data[0] == 'v';
    size_t signs = 0;

    for (; end < value.size && strchr("0123456789.:/", value.data[end]) != NULL; end++)
        signs += !is_digit(value.data[end]);
    return span_starts_with(value, span_of("sha256:")) ||
           (signs > 0 && value.size <= LONGEST_FIGURE &&
            (end == value.size || strchr("-,)", value.data[end]) != NULL));
}

/* Alone, these are more often a map's key or a test's result. */
static bool is_telling(span_t name)
{
    return name.size > strlen("pass") && name.size <= LONGEST_NAME && secrets_is_name(name);
}

/* Where the value starts after =, :, := or =>; 0 if none is there. */
static size_t skip_sign(const search_t *search, size_t from, size_t at)
{
    size_t sign = skip_spaces(search, at + is_quote(search_at(search, at)));
    char first = search_at(search, sign);
    char second = search_at(search, sign + 1);

    /* test_token.py::test_1 is a test, and shop/auth:3f78685 an image. */
    if (first == ':' &&
        (second == ':' || (second != ' ' && sign == at && search_at(search, from - 1) == '/')))
        return 0;
    if (first != '=' && first != ':')
        return 0;
    return skip_spaces(search, sign + 1 + (second == (first == ':' ? '=' : '>')));
}

/* Says where to go on from. */
static size_t take_value(search_t *search, size_t start, bool may_be_word)
{
    bool is_quoted = is_quote(search_at(search, start));
    size_t end = end_of_value(search, start += is_quoted);
    span_t value = {search->text.data + start, end - start};

    if (!value_is_ordinary(value) && !is_figure(value) &&
        (is_quoted || may_be_word || !is_word(value)))
        search_mark(search, start, end, "a value under a secret's name");
    return end;
}

/* For a name that no sign follows. */
static size_t match_phrase(search_t *search, span_t name, size_t from, size_t at)
{
    size_t next = skip_spaces(search, at);

    if (search_at(search, at) == '>' && search_at(search, from - 1) == '<' && is_telling(name))
        return take_value(search, at + 1, true);
    if (next == at)
        return at;
    if (span_starts_with(name, span_of("--")) && search_at(search, next) != '-' && is_telling(name))
        return take_value(search, next, true);
    if (span_equal(name, span_of("Bearer")) &&
        search_run(search, next, "-._~+/=") - next >= SHORTEST_BEARER)
        return take_value(search, next, false);
    if (search_follows(search, from, "identified by "))
        next = skip_spaces(search, next + strlen("by"));
    else if (!search_follows(search, from, "password "))
        return at;
    return is_quote(search_at(search, next)) ? take_value(search, next, true) : at;
}

static size_t match(search_t *search, size_t from, size_t at)
{
    span_t name = {search->text.data + from, at - from};
    size_t start = skip_sign(search, from, at);

    if (start == 0)
        return match_phrase(search, name, from, at);
    if (!is_telling(name))
        return at;
    return take_value(search, start, memchr(search->text.data + at, '=', start - at) != NULL);
}

void search_assignments(search_t *search)
{
    for (size_t at = 0; at < search->text.size;) {
        size_t end = search_run(search, at, "_-.");

        at = end > at ? match(search, at, end) : at + 1;
    }
}
