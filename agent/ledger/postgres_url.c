/* A postgres:// URL may hold a password, so no message quotes any of one that is not sound. */
#include "agent/ledger/postgres.h"

#include "common/base/text.h"

static void options_free(PQconninfoOption **options)
{
    PQconninfoFree(*options);
}

static const char *option_value(const PQconninfoOption *options, const char *keyword)
{
    while (options->keyword != NULL && !text_equal(options->keyword, keyword))
        options++;
    return options->val;
}

/* Given a bare @ or / in a password, libpq takes part of it for the user, host or database. */
static bool splits_a_password(const char *url)
{
    const char *authority = strstr(url, "://");
    const char *last = strrchr(url, '@');

    if (authority == NULL || last == NULL || last < authority)
        return false;
    authority += strlen("://");
    return last != authority + strcspn(authority, "@/") ||
           authority[strcspn(authority, "?:@")] == '?' ||
           memmem(authority, (size_t)(last - authority), "password=", strlen("password=")) != NULL;
}

/* Without an @HOST after it, a password is taken for the port. */
static bool is_port_list(const char *ports)
{
    return ports == NULL || ports[strspn(ports, "0123456789,")] == '\0';
}

status_t postgres_url_check(const char *url, fault_t *fault)
{
    SCOPED(options_free) PQconninfoOption *options = PQconninfoParse(url, NULL);

    if (splits_a_password(url))
        return fault_input(fault, "the ledger's URL is ambiguous; in a name or a password, write @ "
                                  "as %%40 and / as %%2F");
    if (options == NULL || !is_port_list(option_value(options, "port")))
        return fault_input(fault, "the ledger's URL is not of the form "
                                  "postgres://USER@HOST:PORT/DATABASE?OPTION=VALUE");
    return STATUS_OK;
}

bool postgres_url_has_password(const char *url)
{
    SCOPED(options_free) PQconninfoOption *options = PQconninfoParse(url, NULL);

    return options != NULL && (option_value(options, "password") != NULL ||
                               option_value(options, "sslpassword") != NULL);
}
