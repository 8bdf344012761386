/* The subcommands of `relevi key` that write to the ledger. */
#include "agent/signer/commands/commands.h"

#include "agent/signer/rotate.h"
#include "agent/signer/secrets/screen.h"
#include "verifier/cli/checking.h"
#include "verifier/cli/output.h"

#define NEW_TRUST_FILE "relevi key export > trust.json"

static const option_t succession_options[] = {
    {"key", "FILE|URI", "the NEW key (default: generate one in the ledger's folder)"},
    {"algorithm", "NAME", "of a generated key: Ed25519, ES256 or RS256 (default: as before)",
     .choices = algorithm_names},
    {"trust", "FILE", "first verify the ledger against this", OPTION_REPEATED},
    {0},
};

static const option_t reason_options[] = {{"reason", "TEXT", "why, for the record"}, {0}};

/* A key of the user's own is opened here, so this needs the store itself. */
static status_t change_to_given(json_t **reply, signer_t *signer, key_action_t action,
                                const check_options_t *checks, const arguments_t *arguments,
                                fault_t *fault)
{
    const char *locator = arguments_value(arguments, "key");
    SCOPED(succession_free)
    succession_t succession = {action, .reason = arguments_value(arguments, "reason"),
                               .trust = checks->trust, .since = checks->since};
    SCOPED(record_free) record_t record = {0};
    algorithm_t algorithm;

    TRY(screen_text(succession.reason, "--reason", fault));
    TRY(session_open_key(&succession.key, locator, true, fault));
    TRY(session_algorithm(&algorithm, succession.key, arguments, fault));
    TRY(operation_change_key(&record, signer, &succession, fault));
    session_note_unremembered(signer->key, locator);
    return succession_describe(reply, &succession, &record, signer->key, fault);
}

static status_t change_to_generated(json_t **reply, session_t *session, key_action_t action,
                                    const check_options_t *checks, const arguments_t *arguments,
                                    fault_t *fault)
{
    json_auto_t *trust = NULL;
    json_auto_t *fields = NULL;

    if (checks->trust != NULL)
        TRY(trust_compose(&trust, checks->trust, fault));
    TRY(doc_pack(&fields, fault, "{ss* ss* sO* sO*}", "algorithm",
                 arguments_value(arguments, "algorithm"), "reason",
                 arguments_value(arguments, "reason"), "trust", trust, "since",
                 checks->since != NULL ? checks->since->envelope : NULL));
    return session_ask(reply, session, action == KEY_ROTATE ? &key_rotate_call : &key_recover_call,
                       fields, fault);
}

static void warn_after_recovery(const json_t *reply, const check_options_t *checks)
{
    DOC_EACH (key, doc_get(reply, "unrevoked"))
        output_note("relevi: warning: the key that record %.0f retired is not revoked; "
                    "if a thief may have held it, run `relevi key revoke %s`",
                    json_number_value(doc_get(key, "sequence")), doc_text_or(key, "ref", ""));
    if (checks->trust == NULL)
        terminal_dialog.warn("without --trust, the ledger's own keys were taken at their word");
    if (checks->since == NULL)
        terminal_dialog.warn("without --since, a history that a thief rewrote would not show");
}

static void print_change(const json_t *reply, bool rotated, bool is_generated)
{
    output_line("%s in record %.0f", rotated ? "Rotated the key" : "Recovered with a new key",
                json_number_value(doc_get(reply, "record.content.sequence")));
    output_line("  key          %s %s", doc_text_or(reply, "key.algorithm", ""),
                doc_text_or(reply, "key.ref", ""));
    output_line("  private key  %s%s", doc_text_or(reply, "key.locator", ""),
                is_generated ? " (new and unencrypted; back it up)" : "");
    output_line("%s", rotated ? "Readers need no new trust file. Destroy the old private key."
                              : "Every host and auditor needs a new trust file: " NEW_TRUST_FILE);
    if (!rotated)
        output_line("Server tokens made under the old key are void. Make new ones where the "
                    "server runs.");
}

static status_t change_key(key_action_t action, const arguments_t *arguments, fault_t *fault)
{
    bool is_given = arguments_has(arguments, "key");
    SCOPED(checking_free) checking_t checking = {0};
    SCOPED(session_free) session_t session = {0};
    json_auto_t *reply = NULL;

    TRY(checking_load(&checking, arguments, fault));
    TRY(session_start(&session, arguments, fault));
    session.signer.locator = session_environment_locator(); /* --key is the incoming one */
    TRY(is_given
            ? change_to_given(&reply, &session.signer, action, &checking.options, arguments, fault)
            : change_to_generated(&reply, &session, action, &checking.options, arguments, fault));
    if (!session_is_remote(&session) && session_environment_locator() != NULL)
        output_note("RELEVI_KEY is set: point it at the new key, or unset it.");
    if (action == KEY_RECOVER)
        warn_after_recovery(reply, &checking.options);
    if (arguments_has(arguments, "json"))
        return output_json(doc_get(reply, "record"), fault);
    print_change(reply, action == KEY_ROTATE, !is_given);
    return STATUS_OK;
}

static status_t run_rotate(const arguments_t *arguments, fault_t *fault)
{
    return change_key(KEY_ROTATE, arguments, fault);
}

static status_t run_recover(const arguments_t *arguments, fault_t *fault)
{
    return change_key(KEY_RECOVER, arguments, fault);
}

static status_t run_revoke(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    json_auto_t *fields = NULL;
    json_auto_t *reply = NULL;

    TRY(doc_pack(&fields, fault, "{so ss*}", "ref", doc_string(arguments_operand(arguments)),
                 "reason", arguments_value(arguments, "reason")));
    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&reply, &session, &key_revoke_call, fields, fault));
    if (arguments_has(arguments, "json"))
        return output_json(doc_get(reply, "record"), fault);
    output_line("Revoked %s in record %.0f",
                doc_text_or(reply, "record.content.revocation.ref", ""),
                json_number_value(doc_get(reply, "record.content.sequence")));
    output_line("It takes effect for those who get a new trust file: " NEW_TRUST_FILE);
    return STATUS_OK;
}

static status_t run_locate(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    signer_t *signer = &session.signer;
    json_auto_t *result = NULL;

    TRY(session_start_on_store(&session, arguments, fault));
    TRY(operation_locate_key(signer, fault));
    digest_text_t ref = digest_format(public_key_ref(signing_key_public(signer->key)));
    session_note_unremembered(signer->key, signer->locator);
    if (!arguments_has(arguments, "json")) {
        output_line("The ledger now finds key %s at %s", ref.text,
                    signing_key_locator(signer->key));
        return STATUS_OK;
    }
    TRY(doc_pack(&result, fault, "{ss so}", "ref", ref.text, "locator",
                 doc_string(signing_key_locator(signer->key))));
    return output_json(result, fault);
}

const command_t key_rotate_command = {
    .name = "rotate",
    .summary = "Change to a new key, which the current one endorses.",
    .details = "The current key comes from RELEVI_KEY, or from where the ledger remembers it.\n\n"
               "Example:\n  relevi key rotate --key vault://transit/release --reason yearly",
    .options = {succession_options, since_options, reason_options},
    .run = run_rotate,
};

const command_t key_recover_command = {
    .name = "recover",
    .summary = "Replace a lost or stolen key. Readers then need a new trust file.",
    .details = "The new key vouches for the whole ledger, so check it first with the trust file\n"
               "and the newest checkpoint from before the loss.\n\n"
               "Example:\n  relevi key recover --trust trust.json --since checkpoint.json",
    .options = {succession_options, since_options, reason_options},
    .run = run_recover,
};

const command_t key_revoke_command = {
    .name = "revoke",
    .operand = "REF",
    .summary = "Mark a retired key as revoked in every trust file exported from now on.",
    .details = "REF is from `relevi key list`; its first 8 digits will do.\n\n"
               "Example:\n  relevi key revoke 3f9a61c2 --reason 'found in a backup'",
    .options = {reason_options, key_options},
    .run = run_revoke,
};

const command_t key_locate_command = {
    .name = "locate",
    .summary = "Tell the ledger where its current key now is.",
    .details = "Example:\n  relevi key locate --key /etc/relevi/signing.pem",
    .options = {(const option_t[]){
        {"key", "FILE|URI", "where the current private key is", OPTION_REQUIRED},
        {0},
    }},
    .run = run_locate,
};
