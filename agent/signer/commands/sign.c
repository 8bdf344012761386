#include "agent/signer/commands/commands.h"

#include "agent/signer/commands/describe.h"
#include "agent/signer/commands/inputs.h"
#include "common/base/file.h"
#include "common/base/limits.h"

static const option_t options[] = {
    {"type", "TYPE", "release_decision, deployment, rollback or ab_promotion", OPTION_REQUIRED,
     .choices = packet_types},
    {"override", "REASON", "record it as an emergency"},
    {0},
};

static status_t load_content(json_t **content, const char *path, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(file_read_text(&text, path, LIMIT_RECORD_BYTES, fault));
    TRY_AT(doc_parse(content, buffer_span(&text), fault), fault, "%s", file_label(path));
    TRY_AT(doc_check_integers(buffer_span(&text), fault), fault, "%s", file_label(path));
    return STATUS_OK;
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    const char *path = arguments_operand(arguments);
    const char *type = arguments_value(arguments, "type");
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};
    json_auto_t *content = NULL;

    TRY(load_content(&content, path, fault));
    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(doc_set(request.fields, "type", doc_string(type), fault));
    TRY(doc_set(request.fields, "content", TAKE(content), fault));
    TRY_AT(session_write(&outcome, &session, &sign_call, type, &request, fault), fault, "%s",
           file_label(path));
    return describe_outcome(&outcome, arguments, fault);
}

const command_t sign_command = {
    .name = "sign",
    .operand = "FILE",
    .summary = "Sign a packet whose content was composed elsewhere.",
    .details = "FILE is the packet's content as JSON; relevi fills in IDs, chain and hashes.\n\n"
               "Example:\n  relevi sign decision.json --type release_decision",
    .options = {options, attachment_options, key_options},
    .run = run,
};
