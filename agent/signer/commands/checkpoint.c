#include "agent/signer/commands/commands.h"

#include "common/base/text.h"
#include "common/json/jcs.h"
#include "verifier/cli/checking.h"
#include "verifier/cli/output.h"

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    const char *path = arguments_value(arguments, "output");
    bool to_file = path != NULL && !text_equal(path, "-");
    SCOPED(session_free) session_t session = {0};
    json_auto_t *fields = NULL;
    json_auto_t *manifest = NULL;

    TRY(filters_compose(&fields, arguments, fault));
    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&manifest, &session, &checkpoint_call, fields, fault));
    if (to_file)
        TRY(jcs_save(path, manifest, fault));
    if (!to_file || arguments_has(arguments, "json"))
        return output_json(manifest, fault);
    output_line("Wrote a checkpoint at tree size %.0f to %s",
                json_number_value(doc_get(manifest, "content.treeSize")), path);
    return STATUS_OK;
}

const command_t checkpoint_command = {
    .name = "checkpoint",
    .summary = "Print a signed manifest of the ledger, for a later --since.",
    .details = "Keep it where the key's holder cannot change it.\n\n"
               "Example:\n  relevi checkpoint > checkpoint.json",
    .options = {(const option_t[]){{"output", "FILE", "write it to this file", 0, 'o'}, {0}},
                since_options, key_options},
    .run = run,
};
