/* Which ledger and which key a command works with. */
#include "agent/signer/commands/commands.h"

#include "agent/keys/secret.h"
#include "agent/ledger/folder.h"
#include "common/base/text.h"
#include "common/crypto/uuid.h"
#include "verifier/cli/output.h"

const option_t ledger_options[] = {
    {"ledger", "FOLDER|URL",
     "a folder, postgres:// or https:// (default: $RELEVI_LEDGER, or .relevi)"},
    {"tenant", "NAME", "whose ledger: a name or a UUID (default: $RELEVI_TENANT, or the only one)"},
    {0},
};

const option_t place_options[] = {
    {"add", NULL, "the folder may hold other tenants' ledgers already"},
    {0},
};

const option_t key_options[] = {
    {"key", "FILE|URI", "the private key (default: $RELEVI_KEY, or where the ledger remembers it)"},
    {0},
};

static const char *given_or_variable(const arguments_t *arguments, const char *flag,
                                     const char *variable)
{
    const char *given = arguments_value(arguments, flag);

    return given != NULL ? given : secret_variable(variable);
}

status_t session_place(place_t *place, const arguments_t *arguments, fault_t *fault)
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

const char *place_label(const place_t *place)
{
    return ledger_is_postgres(place->location) ? "PostgreSQL" : place->location;
}

const char *session_environment_locator(void)
{
    const char *locator = secret_variable("RELEVI_KEY");

    return locator != NULL && signing_key_is_material(locator) ? "env:RELEVI_KEY" : locator;
}

const char *session_key_locator(const arguments_t *arguments)
{
    const char *given = arguments_value(arguments, "key");

    return given != NULL ? given : session_environment_locator();
}

status_t session_open_key(signing_key_t **key, const char *locator, bool is_incoming,
                          fault_t *fault)
{
    TRY(signing_key_open(key, locator,
                         &(key_access_t){&terminal_dialog, .is_incoming = is_incoming}, fault));
    return signing_key_try(*key, fault);
}

status_t session_algorithm(algorithm_t *algorithm, const signing_key_t *key,
                           const arguments_t *arguments, fault_t *fault)
{
    const char *name = arguments_value(arguments, "algorithm");

    if (name == NULL)
        return STATUS_OK;
    TRY(algorithm_parse(algorithm, name, fault));
    if (key != NULL && public_key_algorithm(signing_key_public(key)) != *algorithm)
        return fault_input(fault, "the key is %s, not %s; leave --algorithm out",
                           public_key_algorithm_name(signing_key_public(key)), name);
    return STATUS_OK;
}

void session_note_unremembered(const signing_key_t *key, const char *locator)
{
    if (locator == NULL)
        return;
    if (!signing_key_can_reopen(key))
        output_note("The ledger cannot open %s again: later commands need --key or RELEVI_KEY.",
                    signing_key_locator(key));
    if (strstr(locator, "module-path=") != NULL)
        output_note("The ledger does not remember module-path: set RELEVI_PKCS11_MODULE.");
    if (strstr(locator, "pin-source=") != NULL)
        output_note("The ledger does not remember pin-source: set RELEVI_KEY_PIN_FILE.");
}

status_t session_open(signer_t *signer, const arguments_t *arguments, fault_t *fault)
{
    place_t place;

    signer->locator = session_key_locator(arguments);
    signer->dialog = &terminal_dialog;
    TRY(session_place(&place, arguments, fault));
    TRY(ledger_open(&signer->ledger, place.location, false, fault));
    return ledger_select_tenant(signer->ledger, place.tenant, fault);
}

status_t session_start(session_t *session, const arguments_t *arguments, fault_t *fault)
{
    return session_open(&session->signer, arguments, fault);
}

void session_free(session_t *session)
{
    signer_free(&session->signer);
}

const char *session_folder(const session_t *session)
{
    return ledger_folder(session->signer.ledger);
}

status_t session_call(json_t **reply, session_t *session, const call_t *call, request_t *request,
                      fault_t *fault)
{
    return call->run(reply, &session->signer, request, fault);
}

status_t session_source(source_t *source, check_options_t *checks, session_t *session,
                        fault_t *fault)
{
    checks->subject = CHECK_LEDGER;
    checks->trust_own_keys = true;
    *source = ledger_source(session->signer.ledger);
    return ledger_begin_unchecked(session->signer.ledger, fault);
}

status_t session_find(record_t *record, ledger_t *ledger, const char *id, fault_t *fault)
{
    ledger_query_t query = {.id = id};
    uuid_text_t lower_case;
    uint64_t sequence;

    if (text_to_count(&sequence, id))
        query = (ledger_query_t){.sequence = &sequence};
    TRY(ledger_find(record, ledger, &query, fault));
    if (record->envelope == NULL && uuid_read(&lower_case, id))
        TRY(ledger_find(record, ledger, &(ledger_query_t){.id = lower_case.text}, fault));
    if (record->envelope == NULL)
        return fault_input(fault, "the ledger has no record %s; see `relevi list`", id);
    return STATUS_OK;
}
