#include "agent/signer/commands/commands.h"

#include "agent/signer/token.h"
#include "verifier/cli/output.h"

#define ROW_FORMAT "%-20s  %-8s  %-7s  %-24s  %s"

static const option_t create_options[] = {
    {"role", "ROLE", "viewer, member, admin, owner, pipeline or host", OPTION_REQUIRED,
     .choices = token_roles},
    {"env", "NAME", "a pipeline or host works only in this environment", OPTION_REPEATED},
    {"allow-override", NULL, "a pipeline may record what no decision allows"},
    {"target", "NAME", "a host's target (default: the token's name)"},
    {"expires", "DURATION", "how long it lasts, such as 90d (default: until it is revoked)"},
    {0},
};

static status_t compose_wanted(json_t **wanted, const arguments_t *arguments, fault_t *fault)
{
    const char *name;

    TRY(doc_pack(wanted, fault, "{ss ss ss* ss* sb}", "name", arguments_operand(arguments), "role",
                 arguments_value(arguments, "role"), "target", arguments_value(arguments, "target"),
                 "expires", arguments_value(arguments, "expires"), "override",
                 arguments_has(arguments, "allow-override")));
    if (arguments_has(arguments, "env"))
        TRY(doc_set(*wanted, "environments", json_array(), fault));
    for (size_t i = 0; (name = arguments_value_at(arguments, "env", i)) != NULL; i++)
        TRY(doc_push(doc_get(*wanted, "environments"), doc_string(name), fault));
    return STATUS_OK;
}

static status_t run_create(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    json_auto_t *wanted = NULL;
    json_auto_t *created = NULL;

    TRY(compose_wanted(&wanted, arguments, fault));
    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&created, &session, &token_create_call, wanted, fault));
    if (arguments_has(arguments, "json"))
        return output_json(created, fault);
    output_note("Created the %s token %s. It is shown only this once:",
                doc_text_or(created, "role", ""), doc_text_or(created, "name", ""));
    output_line("%s", doc_text_or(created, "token", ""));
    return STATUS_OK;
}

static void append_limits(buffer_t *out, const json_t *grant)
{
    if (doc_has(grant, "target"))
        buffer_printf(out, "; target %s", doc_text_or(grant, "target", ""));
    DOC_EACH (name, doc_get(grant, "environments"))
        buffer_printf(out, "%s%s", name_index == 0 ? "; in " : ", ",
                      doc_as_text(name) != NULL ? doc_as_text(name) : "");
    if (json_is_true(doc_get(grant, "override")))
        buffer_append_text(out, "; may override");
    if (doc_has(grant, "expiresAt"))
        buffer_printf(out, "; until %s", doc_text_or(grant, "expiresAt", ""));
}

static status_t run_list(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    json_auto_t *grants = NULL;

    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&grants, &session, &token_list_call, NULL, fault));
    if (arguments_has(arguments, "json"))
        return output_json(grants, fault);
    if (json_array_size(grants) == 0)
        output_note("There is no token; make one with `relevi token create`.");
    else
        output_line(ROW_FORMAT, "NAME", "ROLE", "STATUS", "CREATED", "LIMITS");
    DOC_EACH (grant, grants) {
        SCOPED(buffer_free) buffer_t limits = {0};

        append_limits(&limits, grant);
        TRY(buffer_check(&limits, fault));
        output_line(ROW_FORMAT, doc_text_or(grant, "name", ""), doc_text_or(grant, "role", "-"),
                    doc_text_or(grant, "status", ""), doc_text_or(grant, "createdAt", "-"),
                    limits.size > 0 ? limits.data + strlen("; ") : "-");
    }
    return STATUS_OK;
}

static status_t run_revoke(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    json_auto_t *fields = NULL;
    json_auto_t *grant = NULL;

    TRY(doc_pack(&fields, fault, "{so}", "id", doc_string(arguments_operand(arguments))));
    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&grant, &session, &token_revoke_call, fields, fault));
    if (arguments_has(arguments, "json"))
        return output_json(grant, fault);
    output_line("Revoked the token %s", doc_text_or(grant, "name", ""));
    return STATUS_OK;
}

static const command_t create_command = {
    .name = "create",
    .operand = "NAME",
    .summary = "Make a token, and print it this once.",
    .details = "Examples:\n  relevi token create shop-ci --role pipeline --env staging --env prod\n"
               "  relevi token create web-1 --role host",
    .options = {create_options, key_options},
    .run = run_create,
};

static const command_t list_tokens_command = {
    .name = "list",
    .summary = "List the tokens, and what each may do.",
    .details = "Example:\n  relevi token list --json",
    .run = run_list,
};

static const command_t revoke_command = {
    .name = "revoke",
    .operand = "NAME",
    .summary = "End a token at once, by its name or ID.",
    .details = "Example:\n  relevi token revoke shop-ci",
    .run = run_revoke,
};

const command_t token_command = {
    .name = "token",
    .summary = "Work with the tokens that a server accepts.",
    .subcommands =
        (const command_t *const[]){&create_command, &list_tokens_command, &revoke_command, NULL},
};
