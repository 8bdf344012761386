/* Which key the flags and the environment name. */
#include "agent/signer/commands/commands.h"

#include "agent/keys/secret.h"
#include "verifier/cli/output.h"

const option_t key_options[] = {
    {"key", "FILE|URI", "the private key (default: $RELEVI_KEY, or where the ledger remembers it)"},
    {0},
};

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
