/* Which ledger the flags and the environment name. */
#include "agent/signer/commands/session.h"

#include "agent/ledger/folder.h"
#include "common/base/environment.h"

const option_t ledger_options[] = {
    {"ledger", "FOLDER|URL",
     "a folder, postgres:// or https:// (default: $RELEVI_LEDGER, or .relevi)"},
    {"tenant", "NAME", "whose ledger: a name or a UUID (default: $RELEVI_TENANT, or the only one)"},
    {"allow-plain-http", NULL, "use an http:// server that is not on this machine"},
    {0},
};

const option_t place_options[] = {
    {"add", NULL, "the folder may hold other tenants' ledgers already"},
    {0},
};

static const char *given_or_variable(const arguments_t *arguments, const char *flag,
                                     const char *variable)
{
    const char *given = arguments_value(arguments, flag);

    return given != NULL ? given : secret_variable(variable);
}

status_t place_read(place_t *place, const arguments_t *arguments, fault_t *fault)
{
    const char *location = given_or_variable(arguments, "ledger", "RELEVI_LEDGER");

    *place = (place_t){location != NULL ? location : FOLDER_DEFAULT,
                       given_or_variable(arguments, "tenant", "RELEVI_TENANT")};
    bool is_postgres = ledger_is_postgres(place->location);
    place->beside_others = arguments_has(arguments, "add") || (is_postgres && place->tenant);
    if (is_postgres && arguments_has(arguments, "ledger") && postgres_url_has_password(location))
        return fault_input(fault, "others can read a password in --ledger; put it in PGPASSWORD, "
                                  "~/.pgpass or RELEVI_LEDGER");
    return STATUS_OK;
}

status_t place_read_store(place_t *place, const arguments_t *arguments, fault_t *fault)
{
    TRY(place_read(place, arguments, fault));
    if (api_is_url(place->location))
        return fault_input(fault, "no token allows this; run it where the server runs, with "
                                  "--ledger naming its folder or database");
    return STATUS_OK;
}

const char *place_label(const place_t *place)
{
    return ledger_is_postgres(place->location) ? "PostgreSQL" : place->location;
}
