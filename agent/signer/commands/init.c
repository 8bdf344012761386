#include "agent/signer/commands/commands.h"

#include "verifier/cli/output.h"

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    const char *locator = session_key_locator(arguments);
    SCOPED(signer_free) signer_t signer = {0};
    SCOPED(record_free) record_t record = {0};
    algorithm_t algorithm = ALGORITHM_ED25519;
    place_t place;

    if (locator != NULL)
        TRY(session_open_key(&signer.key, locator, false, fault));
    TRY(session_algorithm(&algorithm, signer.key, arguments, fault));
    TRY(place_read_store(&place, arguments, fault));
    TRY(operation_init(&record, &signer, algorithm, &place, fault));
    session_note_unremembered(signer.key, locator);
    if (arguments_has(arguments, "json"))
        return output_json(record.envelope, fault);
    output_line("Created a ledger in %s", place_label(&place));
    output_line("  tenant       %s", record.tenant_id);
    output_line("  key          %s %s", doc_text(record.envelope, "algorithm"), record.signer_ref);
    output_line("  private key  %s", signing_key_locator(signer.key));
    output_line("Hosts and auditors need the public half: relevi key export > trust.json");
    return STATUS_OK;
}

const command_t init_command = {
    .name = "init",
    .summary = "Create a ledger, and a signing key unless you bring one.",
    .details = "A key is a file, env:NAME, vault://MOUNT/NAME or a pkcs11: URI.\n\n"
               "Examples:\n  relevi init --tenant acme --algorithm ES256\n"
               "  relevi init --key vault://transit/release",
    .options = {(const option_t[]){
                    {"algorithm", "NAME", "Ed25519 (the default), ES256 or RS256",
                     .choices = algorithm_names},
                    {"key", "FILE|URI", "sign with this private key, which stays where it is"},
                    {0},
                },
                place_options},
    .run = run,
};
