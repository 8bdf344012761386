#include "agent/signer/commands/commands.h"

#include "agent/signer/commands/describe.h"
#include "verifier/cli/output.h"

static status_t print_attachment(session_t *session, const char *id, const char *wanted,
                                 fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {0};
    json_auto_t *fields = NULL;

    TRY(doc_pack(&fields, fault, "{so so}", "id", doc_string(id), "name", doc_string(wanted)));
    TRY(session_attachment(&bytes, session, fields, fault));
    if (isatty(STDOUT_FILENO))
        return fault_input(fault, "an attachment is raw bytes; send it to a file or a pager");
    output_bytes(buffer_span(&bytes));
    return STATUS_OK;
}

static status_t fetch_record(record_t *record, session_t *session, const char *id, fault_t *fault)
{
    json_auto_t *fields = NULL;
    json_auto_t *reply = NULL;

    TRY(doc_pack(&fields, fault, "{so}", "id", doc_string(id)));
    TRY(session_ask(&reply, session, &show_call, fields, fault));
    return record_open(record, reply, fault);
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    const char *attachment = arguments_value(arguments, "attachment");
    SCOPED(session_free) session_t session = {0};
    SCOPED(record_free) record_t record = {0};
    SCOPED(record_free) record_t decision = {0};

    TRY(session_start(&session, arguments, fault));
    if (attachment != NULL)
        return print_attachment(&session, arguments_operand(arguments), attachment, fault);
    TRY(fetch_record(&record, &session, arguments_operand(arguments), fault));
    if (arguments_has(arguments, "json"))
        return output_json(record.envelope, fault);
    if (record_is_packet(&record) && doc_has(record.content, "decisionEvidenceId"))
        TRY(fetch_record(&decision, &session, doc_text(record.content, "decisionEvidenceId"),
                         fault));
    describe_record(&record, decision.envelope != NULL ? decision.content : record.content);
    return STATUS_OK;
}

const command_t show_command = {
    .name = "show",
    .operand = "ID",
    .summary = "Show one record, by ID or sequence.",
    .details = "Example:\n  relevi show 12 --attachment log > deploy.log",
    .options = {(const option_t[]){
        {"attachment", "NAME|TYPE|HASH", "print this attachment of the record instead"},
        {0},
    }},
    .run = run,
};
