#include "agent/signer/commands/commands.h"

#include "common/bundle/reader.h"
#include "verifier/cli/checking.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"trust", "FILE", "what to verify it with (default: the public half of --key)",
     OPTION_REPEATED},
    {"key", "FILE|URI", "the ledger's current private key, to go on signing"},
    {0},
};

static status_t load_trust(checking_t *checking, signing_key_t **key, const arguments_t *arguments,
                           fault_t *fault)
{
    const char *locator = session_key_locator(arguments);

    TRY(checking_load(checking, arguments, fault));
    checking->options.keep_marks = false;
    if (locator != NULL)
        TRY(session_open_key(key, locator, false, fault));
    if (checking->options.trust != NULL)
        return STATUS_OK;
    if (locator == NULL)
        return fault_input(fault,
                           "a bundle cannot vouch for itself; give --trust FILE or --key FILE");
    checking->options.trust = &checking->trust;
    return trust_pin(&checking->trust, signing_key_public(*key), KEY_ACTIVE, 0, fault);
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(checking_free) checking_t checking = {0};
    SCOPED(signing_key_free) signing_key_t *key = NULL;
    SCOPED(bundle_close) bundle_t *bundle = NULL;
    SCOPED(verdict_free) verdict_t verdict = {0};
    place_t place;

    TRY(place_read_store(&place, arguments, fault));
    TRY(load_trust(&checking, &key, arguments, fault));
    TRY(checking_open_bundle(&bundle, BUNDLE_MANY_PASSES, arguments, fault));
    source_t source = bundle_source(bundle);
    TRY(operation_import(&verdict, &place, &source, &checking.options, key, fault));
    if (key == NULL)
        output_note("To sign in this ledger, set RELEVI_KEY to its key, %s, or run "
                    "`relevi key locate`.",
                    verdict.manifest.signer_ref);
    else
        session_note_unremembered(key, session_key_locator(arguments));
    if (arguments_has(arguments, "json"))
        return output_json(verdict.manifest.envelope, fault);
    output_line("Imported into %s: records %.0f, attachments %.0f", place_label(&place),
                json_number_value(doc_get(verdict.summary, "recordCount")),
                json_number_value(doc_get(verdict.summary, "attachmentCount")));
    return STATUS_OK;
}

const command_t import_command = {
    .name = "import",
    .operand = "BUNDLE",
    .summary = "Verify a full bundle and restore it as a new ledger.",
    .details = "Example:\n  relevi import backup.tar.gz --ledger restored --key signing.pem",
    .options = {options, since_options, place_options},
    .run = run,
};
