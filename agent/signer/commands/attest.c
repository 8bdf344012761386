#include "agent/signer/commands/commands.h"

#include "common/base/atomic_file.h"
#include "common/base/text.h"
#include "common/json/jcs.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"sigstore", NULL, "wrap the envelope in a Sigstore bundle"},
    {"any-outcome", NULL, "also attest a packet that shows no allowed release, under another type"},
    {"output", "FILE", "write it to this file", 0, 'o'},
    {0},
};

/* On one line, since tools read attestations as JSON Lines. */
static status_t deliver(const json_t *attestation, const arguments_t *arguments, fault_t *fault)
{
    const char *path = arguments_value(arguments, "output");
    bool to_file = path != NULL && !text_equal(path, "-");
    SCOPED(buffer_free) buffer_t line = {0};

    TRY(jcs_write_line(&line, attestation, fault));
    buffer_append_char(&line, '\n');
    TRY(buffer_check(&line, fault));
    if (to_file)
        TRY(atomic_file_write(path, buffer_span(&line), 0644, fault));
    if (to_file && !arguments_has(arguments, "json"))
        output_line("Wrote an attestation to %s", path);
    else
        output_bytes(buffer_span(&line));
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    json_auto_t *wanted = NULL;
    json_auto_t *attestation = NULL;

    TRY(doc_pack(&wanted, fault, "{so sb sb}", "id", doc_string(arguments_operand(arguments)),
                 "sigstore", arguments_has(arguments, "sigstore"), "anyOutcome",
                 arguments_has(arguments, "any-outcome")));
    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&attestation, &session, &attest_call, wanted, fault));
    return deliver(attestation, arguments, fault);
}

const command_t attest_command = {
    .name = "attest",
    .operand = "ID",
    .summary = "Print a packet as an in-toto Statement in a signed DSSE envelope.",
    .details = "ID is a packet's ID or sequence. Its components become the subjects.\n\n"
               "Example:\n  relevi attest 12 -o shop-1.0.intoto.jsonl",
    .options = {options, key_options},
    .run = run,
};
