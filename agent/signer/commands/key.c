#include "agent/signer/commands/commands.h"

#include "verifier/cli/output.h"

static status_t run_export(const arguments_t *arguments, fault_t *fault)
{
    bool as_pem = arguments_has(arguments, "pem");
    SCOPED(session_free) session_t session = {0};
    json_auto_t *reply = NULL;

    if (as_pem && arguments_has(arguments, "json"))
        return fault_input(fault, "give --pem or --json, not both");
    TRY(session_start(&session, arguments, fault));
    /* A bare PEM is an active key, so earlier keys must not be written as one. */
    TRY(session_ask(&reply, &session, as_pem ? &key_current_call : &trust_call, NULL, fault));
    if (!as_pem)
        return output_json(reply, fault);
    output_bytes(span_of(doc_text_or(reply, "publicKey", "")));
    return STATUS_OK;
}

static void print_key(const json_t *key)
{
    output_line("%-7s  %-7s  %s", doc_text(key, "status"), doc_text(key, "algorithm"),
                doc_text(key, "ref"));
    output_line("  since        record %.0f (%s), %s", json_number_value(doc_get(key, "sequence")),
                doc_text(key, "action"), doc_text(key, "createdAt"));
    if (doc_has(key, "reason"))
        output_line("  reason       %s", doc_text_or(key, "reason", ""));
    if (doc_has(key, "locator"))
        output_line("  private key  %s", doc_text_or(key, "locator", ""));
}

static status_t run_list(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    json_auto_t *keys = NULL;

    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&keys, &session, &key_list_call, NULL, fault));
    if (arguments_has(arguments, "json"))
        return output_json(keys, fault);
    DOC_EACH (key, keys)
        print_key(key);
    return STATUS_OK;
}

static const command_t list_keys_command = {
    .name = "list",
    .summary = "List the ledger's keys, oldest first, and where they are.",
    .details = "Example:\n  relevi key list --json",
    .run = run_list,
};

static const command_t export_key_command = {
    .name = "export",
    .summary = "Print the trust file that hosts and auditors verify with.",
    .details = "Example:\n  relevi key export > trust.json",
    .options = {(const option_t[]){{"pem", NULL, "only the current public key, as PEM"}, {0}}},
    .run = run_export,
};

const command_t key_command = {
    .name = "key",
    .summary = "Work with the ledger's keys.",
    .subcommands = (const command_t *const[]){&export_key_command, &list_keys_command,
                                              &key_rotate_command, &key_recover_command,
                                              &key_revoke_command, &key_locate_command, NULL},
};
