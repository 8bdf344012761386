/* password=VALUE, "token": "VALUE", --api-key VALUE and PASSWORD 'VALUE'. */
#include "agent/signer/secrets/search.h"

enum {
    LONGEST_NAME = 128
};

static bool is_quote(char character)
{
    return character == '"' || character == '\'';
}

static size_t skip_spaces(const search_t *search, size_t at)
{
    while (search_at(search, at) == ' ')
        at++;
    return at;
}

static size_t end_of_value(const search_t *search, size_t start)
{
    char quote = search_at(search, start - 1);
    size_t end = start;

    if (!is_quote(quote))
        return search_until(search, start, "&;\"'");
    while ((unsigned char)search_at(search, end) >= ' ' && search_at(search, end) != quote)
        end += search_at(search, end) == '\\' && search_at(search, end + 1) == quote ? 2 : 1;
    return end;
}

static bool has_digit(span_t value)
{
    for (size_t i = 0; i < value.size; i++)
        if (value.data[i] >= '0' && value.data[i] <= '9')
            return true;
    return false;
}

/* Alone, these are more often a map's key or a test's result. */
static bool is_telling(span_t name)
{
    return name.size > strlen("pass") && name.size <= LONGEST_NAME && secrets_is_name(name);
}

/* Says where to go on from, for the name that ends at `at`. */
static size_t match(search_t *search, span_t name, size_t at)
{
    size_t sign = skip_spaces(search, at + is_quote(search_at(search, at)));
    char separator = search_at(search, sign);
    bool is_assigned = separator == '=' || separator == ':';
    size_t start = is_assigned ? skip_spaces(search, sign + 1) : sign;
    bool is_quoted = is_quote(search_at(search, start));
    bool is_flag = sign > at && span_starts_with(name, span_of("--")) && separator != '-';

    if (!(is_assigned || is_flag || (is_quoted && span_equal(name, span_of("PASSWORD")))) ||
        !is_telling(name))
        return at;
    start += is_quoted;
    size_t end = end_of_value(search, start);
    span_t value = {search->text.data + start, end - start};
    /* "cannot read secret: permission denied" is a sentence. */
    if (separator == ':' && !is_quoted && !has_digit(value))
        return end;
    if (!value_is_ordinary(value))
        search_mark(search, start, end, "a value under a secret's name");
    return end;
}

void search_assignments(search_t *search)
{
    for (size_t at = 0; at < search->text.size;) {
        size_t end = search_run(search, at, "_-.");

        at = end > at ? match(search, (span_t){search->text.data + at, end - at}, end) : at + 1;
    }
}
