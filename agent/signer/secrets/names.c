/* Which names are those of secrets, and which values are not worth hiding. */
#include "agent/signer/secrets/search.h"

#include "common/base/text.h"

enum {
    SHORTEST_SECRET = 6,
    SHORTEST_NUMBER = 8
};

typedef struct {
    char text[32];
} word_t;

/* These count at the end of a word too, as in PGPASSWORD. */
static const char *const secret_endings[] = {
    "token",      "secret",      "secrets", "password",  "passwords",  "passwd",    "passphrase",
    "credential", "credentials", "apikey",  "accesskey", "privatekey", "secretkey", "sshpass",
};
static const char *const secret_words[] = {"pass",          "pwd",    "pw",  "pin", "pat", "creds",
                                           "authorization", "cookie", "key", "otp", NULL};
/* A name that ends so says something about a secret. */
static const char *const attributes[] = {
    "ttl",      "file",     "path",    "dir",       "url",         "uri",      "sock",   "socket",
    "name",     "id",       "ref",     "arn",       "user",        "username", "type",   "length",
    "expiry",   "expires",  "timeout", "lifetime",  "enabled",     "required", "method", "mode",
    "host",     "endpoint", "region",  "version",   "provider",    "store",    "helper", "issuer",
    "audience", "scope",    "scopes",  "algorithm", "count",       "rate",     "prefix", "format",
    "domain",   "email",    "role",    "namespace", "fingerprint", "at",       "size",   "stdin",
    "service",  "image",    "tag",     "sha",       "commit",      "digest",   "branch", "source",
    "server",   "port",     "addr",    "address",   NULL,
};
static const char *const open_keys[] = {
    "cache",     "public", "pub",     "project", "issue",  "ticket", "jira", "idempotency",
    "partition", "sort",   "primary", "foreign", "object", "build",  "plan", "routing",
    "result",    "step",   "job",     "repo",    "state",  NULL,
};
/* After "auth", these name a part of a system. */
static const char *const auth_parts[] = {"api",   "app", "db",  "gateway", "proxy",
                                         "realm", "ui",  "web", "worker",  NULL};
static const char *const common_values[] = {
    "enabled",    "disabled",    "required",  "optional", "default", "password",
    "secret",     "changeme",    "example",   "postgres", "testing", "staging",
    "production", "development", "undefined", NULL,
};
static const char *const masks[] = {"redacted", "masked", "hidden", "sensitive", NULL};

static bool is_between(char character, char first, char last)
{
    return character >= first && character <= last;
}

/* Takes the next run of letters off `name`, in lower case; a capital after a small one starts one.
 */
static bool take_word(word_t *word, span_t *name)
{
    size_t size = 0;

    while (name->size > 0 && !is_between(text_lower(name->data[0]), 'a', 'z'))
        *name = span_after(*name, 1);
    while (size < name->size && size + 1 < sizeof(word->text) &&
           is_between(text_lower(name->data[size]), 'a', 'z') &&
           !(size > 0 && is_between(name->data[size - 1], 'a', 'z') &&
             is_between(name->data[size], 'A', 'Z'))) {
        word->text[size] = text_lower(name->data[size]);
        size++;
    }
    word->text[size] = '\0';
    *name = span_after(*name, size);
    return size > 0;
}

static bool is_secret_word(const char *word, const char *before)
{
    for (size_t i = 0; i < COUNT_OF(secret_endings); i++)
        if (text_ends_any_case(word, secret_endings[i]))
            return true;
    if (text_equal(word, "key") && text_is_one_of(before, open_keys))
        return false;
    return text_is_one_of(word, secret_words);
}

bool secrets_is_name(span_t name)
{
    word_t before = {""};
    word_t word;
    bool secret = false;

    /* The shell's working directory, and Vault's one ID that is a secret. */
    if (span_equal(name, span_of("PWD")))
        return false;
    while (take_word(&word, &name)) {
        if (text_equal(before.text, "secret") && text_equal(word.text, "id"))
            return true;
        secret |= text_equal(before.text, "auth") && !text_is_one_of(word.text, auth_parts);
        secret |= is_secret_word(word.text, before.text);
        before = word;
    }
    return (secret || text_equal(before.text, "auth")) && !text_is_one_of(before.text, attributes);
}

static bool has_only(span_t value, const char *characters)
{
    for (size_t i = 0; i < value.size; i++)
        if (value.data[i] == '\0' || strchr(characters, value.data[i]) == NULL)
            return false;
    return true;
}

static bool is_among(span_t value, const char *const *words)
{
    word_t word = {""};

    if (value.size >= sizeof(word.text))
        return false;
    for (size_t i = 0; i < value.size; i++)
        word.text[i] = text_lower(value.data[i]);
    return text_is_one_of(word.text, words);
}

bool value_is_placeholder(span_t value)
{
    static const char *const openings[] = {SECRET_MASK, "${", "$(", "{{", "***"};

    for (size_t i = 0; i < COUNT_OF(openings); i++)
        if (span_starts_with(value, span_of(openings[i])))
            return true;
    if (has_only(value, "*xX.") || is_among(value, masks))
        return true;
    if (strchr("[<", value.data[0]) != NULL && strchr("]>", value.data[value.size - 1]) != NULL)
        return true;
    return value.data[0] == '$' && has_only(span_after(value, 1), "ABCDEFGHIJKLMNOPQRSTUVWXYZ_");
}

bool value_is_ordinary(span_t value)
{
    return value.size < SHORTEST_SECRET || value_is_placeholder(value) ||
           is_among(value, common_values) ||
           (value.size < SHORTEST_NUMBER && has_only(value, "0123456789"));
}
