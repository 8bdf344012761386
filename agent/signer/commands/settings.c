#include "agent/signer/commands/commands.h"

#include <inttypes.h>

#include "agent/signer/actions/certificate.h"
#include "agent/signer/commands/describe.h"
#include "agent/signer/commands/inputs.h"
#include "agent/signer/retention/settings.h"
#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"retention", "PERIOD", "how long attachments are kept, such as 90d or 7y (at first: 365d)"},
    {"certificate", "FILE", "the X.509 certificate that stored arguments are encrypted to"},
    {"no-certificate", NULL, "store no more arguments"},
    {"reason", "TEXT", "why they change"},
    {"requester", "'NAME <EMAIL>'", "who changes them"},
    {"idempotency-key", "TEXT", "a retry with the same key records nothing new"},
    {0},
};

/* Years have their leap days, so that 7y is never less than the seven years that a rule asks for.
 */
static status_t add_period(json_t *fields, const char *text, fault_t *fault)
{
    size_t digits = strspn(text, "0123456789");
    const char *unit = text + digits;

    if (digits == 0 || digits > 6 || (!text_equal(unit, "d") && !text_equal(unit, "y")))
        return fault_input(fault, "--retention %s: give days or years, such as 90d or 7y", text);
    uint64_t count = strtoull(text, NULL, 10);
    return doc_set(fields, "retentionDays",
                   doc_number(*unit == 'y' ? count * 365 + (count + 3) / 4 : count), fault);
}

/* Only the certificate is sent on, since the file may hold its private key too. */
static status_t add_certificate(json_t *fields, const char *path, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t bytes = {.secret = true};
    json_auto_t *certificate = NULL;

    TRY(file_read(&bytes, path, LIMIT_SETTINGS_BYTES, fault));
    TRY_AT(certificate_describe(&certificate, buffer_span(&bytes), timestamp_now(), fault), fault,
           "%s", file_label(path));
    return doc_set(fields, "certificate", json_incref(doc_get(certificate, "pem")), fault);
}

static status_t add_changes(json_t *fields, const arguments_t *arguments, fault_t *fault)
{
    const char *path = arguments_value(arguments, "certificate");

    TRY(inputs_copy(fields, "reason", arguments, "reason", fault));
    if (arguments_has(arguments, "retention"))
        TRY(add_period(fields, arguments_value(arguments, "retention"), fault));
    if (!arguments_has(arguments, "no-certificate"))
        return path != NULL ? add_certificate(fields, path, fault) : STATUS_OK;
    if (path != NULL)
        return fault_input(fault, "give --certificate or --no-certificate, not both");
    return doc_set(fields, "certificate", json_null(), fault);
}

static status_t run_set(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    SCOPED(request_free) request_t request = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(session_start(&session, arguments, fault));
    TRY(inputs_collect(&request, arguments, session_folder(&session), fault));
    TRY(add_changes(request.fields, arguments, fault));
    TRY(session_write(&outcome, &session, &settings_set_call, TYPE_SETTINGS_CHANGE, &request,
                      fault));
    if (arguments_has(arguments, "json"))
        return output_json(outcome.record.envelope, fault);
    describe_settings(doc_get(outcome.record.content, "settings"));
    output_line("Record %" PRIu64 ", ID %s", outcome.record.sequence, outcome.record.id);
    return STATUS_OK;
}

static status_t run_show(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(session_free) session_t session = {0};
    json_auto_t *settings = NULL;

    TRY(session_start(&session, arguments, fault));
    TRY(session_ask(&settings, &session, &settings_show_call, NULL, fault));
    if (arguments_has(arguments, "json"))
        return output_json(settings, fault);
    describe_settings(settings);
    return STATUS_OK;
}

static const command_t set_command = {
    .name = "set",
    .summary = "Change those that are given, and sign the change.",
    .details = "Example:\n  relevi settings set --retention 7y --certificate audit.crt",
    .options = {options, key_options},
    .run = run_set,
};

static const command_t show_settings_command = {
    .name = "show",
    .summary = "Print those in force.",
    .details = "Example:\n  relevi settings show",
    .run = run_show,
};

const command_t settings_command = {
    .name = "settings",
    .summary = "Set or show the retention period, and the certificate for stored arguments.",
    .subcommands = (const command_t *const[]){&set_command, &show_settings_command, NULL},
};
