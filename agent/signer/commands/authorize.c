#include "agent/signer/commands/commands.h"

#include "agent/signer/actions/arguments.h"
#include "agent/signer/actions/authorize.h"
#include "agent/signer/commands/describe.h"
#include "agent/signer/commands/inputs.h"
#include "agent/signer/secrets/screen.h"
#include "common/base/text.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"actor", "ID", "who acts: a person's address, or the name of a job or agent", OPTION_REQUIRED},
    {"tool", "NAME", "the tool, as the policy lists it under actions", OPTION_REQUIRED},
    {"intent", "TEXT", "why; it is kept in the clear", OPTION_REQUIRED},
    {"scope", "TEXT", "what the tool may touch, such as db:staging", OPTION_REPEATED},
    {"arg", "NAME=VALUE", "an argument of the tool; by default only a keyed hash is kept",
     OPTION_REPEATED},
    {"credential-ref", "ID", "the ID or hash of the credential used, never the credential"},
    {"requester", "'NAME <EMAIL>'", "the person for whom a job or agent acts"},
    {"approver", "'NAME <EMAIL>'", "who approved; a comment may follow, after \":\"",
     OPTION_REPEATED},
    {"rejected-by", "'NAME <EMAIL>'", "who rejected; likewise", OPTION_REPEATED},
    {0},
};

static status_t add_argument(json_t *list, const char *text, fault_t *fault)
{
    const char *sign = strchr(text, '=');

    if (sign == NULL)
        return fault_input(fault, "--arg takes NAME=VALUE");
    if (text_valid_length(span_of(text)) != strlen(text))
        return fault_input(fault, "--arg is not UTF-8");
    return doc_push(
        list, json_pack("{ss% ss}", "name", text, (size_t)(sign - text), "value", sign + 1), fault);
}

/* A secret is withheld here already, so it never travels, and only here are the variables known. */
static status_t add_arguments(json_t *fields, const arguments_t *arguments, fault_t *fault)
{
    SCOPED(secrets_free) secrets_t known = {0};
    const char *text;

    TRY(doc_set(fields, "arguments", json_array(), fault));
    for (size_t i = 0; (text = arguments_value_at(arguments, "arg", i)) != NULL; i++)
        TRY(add_argument(doc_get(fields, "arguments"), text, fault));
    TRY(secrets_learn(&known, environ, fault));
    return arguments_withhold(doc_get(fields, "arguments"), &known, fault);
}

static status_t add_action(json_t *fields, const arguments_t *arguments, fault_t *fault)
{
    const char *scope;

    TRY(inputs_copy(fields, "actor", arguments, "actor", fault));
    TRY(inputs_copy(fields, "tool", arguments, "tool", fault));
    TRY(inputs_copy(fields, "intent", arguments, "intent", fault));
    TRY(inputs_copy(fields, "credentialRef", arguments, "credential-ref", fault));
    TRY(doc_set(fields, "scope", json_array(), fault));
    for (size_t i = 0; (scope = arguments_value_at(arguments, "scope", i)) != NULL; i++) {
        TRY(screen_text(scope, "--scope", fault));
        TRY(text_check_name(scope, "scope", fault));
        TRY(doc_push(doc_get(fields, "scope"), json_string(scope), fault));
    }
    return add_arguments(fields, arguments, fault);
}

/* The caller goes on to run the tool, so a proxy's stale or stray reply must not pass. */
static status_t check_answers(const record_t *receipt, const json_t *fields, fault_t *fault)
{
    static const char *const asked[] = {"actor", "tool", "intent", "scope"};
    bool answers = record_is(receipt, TYPE_ACTION_RECEIPT);

    for (size_t i = 0; i < COUNT_OF(asked); i++)
        answers &= doc_equal(doc_get(doc_get(receipt->content, "action"), asked[i]),
                             doc_get(fields, asked[i]));
    return answers ? STATUS_OK : fault_failed(fault, "the reply is to another request");
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};
    json_auto_t *reply = NULL;

    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(add_action(request.fields, arguments, fault));
    TRY(session_call(&reply, &session, &authorize_call, &request, fault));
    TRY(outcome_read(&outcome, reply, fault));
    TRY(check_answers(&outcome.record, request.fields, fault));
    if (json_is_true(doc_get(reply, "lacksCertificate")))
        output_note("warning: the policy stores this tool's arguments, but only their hashes were "
                    "kept; run `relevi settings set --certificate FILE`.");
    return describe_outcome(&outcome, arguments, fault);
}

const command_t authorize_command = {
    .name = "authorize",
    .summary = "Decide whether someone may use a privileged tool, and sign a receipt.",
    .details = "It never runs the tool: exit status 0 means that you may.\n\n"
               "Example:\n"
               "  relevi authorize --actor deploy-bot --tool migrate --scope db:staging \\\n"
               "      --intent 'Add the orders index' --arg version=42 && ./migrate 42",
    .options = {options, report_options, attachment_options, key_options},
    .run = run,
};
