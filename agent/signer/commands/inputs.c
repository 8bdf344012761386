/* Turns a command's flags into the inputs of collect.h. */
#include "agent/signer/commands/inputs.h"

#include <stdio.h>

#include "agent/signer/collect/collect.h"
#include "agent/signer/collect/request_file.h"
#include "common/base/text.h"
#include "verifier/cli/output.h"

const option_t release_options[] = {
    {"release", "NAME", "the release (needed, here or in the request file)"},
    {"env", "NAME", "the environment (likewise)"},
    {"target", "NAME", "a host that it goes to", OPTION_REPEATED},
    {"requester", "'NAME <EMAIL>'", "who asks for it"},
    {"image", "NAME=REF", "a container image; a tag is resolved at its registry", OPTION_REPEATED},
    {"dir", "NAME=PATH", "a directory", OPTION_REPEATED},
    {"file", "NAME=PATH", "a file", OPTION_REPEATED},
    {"git", "NAME=PATH", "a git checkout, as its commit", OPTION_REPEATED},
    {"exclude", "NAME=GLOB", "paths to leave out of that component", OPTION_REPEATED},
    {"semver", "NAME=VERSION", "that component's version", OPTION_REPEATED},
    {"source", "PATH", "the checkout that it was built from"},
    {"branch", "NAME", "the source's branch (default: the checkout's, or the CI's)"},
    {"registry-ca", "FILE", "the certificates that vouch for registries, in PEM"},
    {"run-id", "TEXT", "the pipeline run"},
    {"job-id", "TEXT", "the job within that run"},
    {"no-ci", NULL, "take nothing from the CI service's variables"},
    {"request", "FILE", "any of these flags, as YAML or JSON"},
    {0},
};

const option_t approval_options[] = {
    {"approver", "'NAME <EMAIL>'", "who approved; a comment may follow, after \":\"",
     OPTION_REPEATED},
    {"rejected-by", "'NAME <EMAIL>'", "who rejected; likewise", OPTION_REPEATED},
    {"promotion", "UUID", "the promotion's ID (default: a new one)"},
    {0},
};

const option_t report_options[] = {
    {"scan", "FILE", "a vulnerability report: Trivy JSON, Grype JSON or SARIF", OPTION_REPEATED},
    {"junit", "FILE", "a test report in JUnit XML", OPTION_REPEATED},
    {"fact", "NAME=VALUE", "a value for a fact gate, such as ticket=CHG-7", OPTION_REPEATED},
    {"external", "NAME=VERDICT:FILE", "another engine's allow or deny, and its output",
     OPTION_REPEATED},
    {0},
};

const option_t attachment_options[] = {
    {"attach", "TYPE=FILE", "keep a file as evidence, such as sbom=bom.json", OPTION_REPEATED},
    {"idempotency-key", "TEXT", "a retry with the same key records nothing new"},
    {0},
};

/* Flags of a command's own that make a request too. A file may not choose the key or the ledger. */
static const char *const execution_flags[] = {"status",        "log",     "started-at", "override",
                                              "other-release", "traffic", NULL};

static bool has_table(const command_t *command, const option_t *table)
{
    for (size_t i = 0; i < COMMAND_MOST_TABLES; i++)
        if (command->options[i] == table)
            return true;
    return false;
}

static const option_t *option_at(const option_t *const *tables, size_t index)
{
    for (size_t i = 0; i < COMMAND_MOST_TABLES && tables[i] != NULL; i++)
        for (const option_t *option = tables[i]; option->name != NULL; option++)
            if (index-- == 0)
                return option;
    return NULL;
}

/* A file may hold a decision's keys whatever the command, so that one file serves `record` too. */
static status_t read_file(json_t **from_file, const command_t *command, const char *path,
                          fault_t *fault)
{
    static const option_t *const shared[COMMAND_MOST_TABLES] = {release_options, approval_options,
                                                                report_options, attachment_options};
    SCOPED(buffer_free) buffer_t keys = {0};
    const option_t *option;

    for (size_t i = 0; (option = option_at(shared, i)) != NULL; i++)
        if (!text_equal(option->name, "request"))
            buffer_append(&keys, option, sizeof(*option));
    for (size_t i = 0; (option = option_at(command->options, i)) != NULL; i++)
        if (text_is_one_of(option->name, execution_flags))
            buffer_append(&keys, option, sizeof(*option));
    buffer_append(&keys, &(option_t){0}, sizeof(option_t));
    TRY(buffer_check(&keys, fault));
    return request_file_read(from_file, path, BUFFER_ITEMS(&keys, option_t), fault);
}

static bool is_overruled(const json_t *item, const option_t *option, const json_t *from_flags)
{
    if (!(option->flags & OPTION_REPEATED))
        return json_array_size(from_flags) > 0;
    return request_file_names_once(option) &&
           doc_find(from_flags, "name", doc_text(item, "name")) != NULL;
}

static status_t add_option(json_t *inputs, const option_t *option, const arguments_t *arguments,
                           const json_t *from_file, fault_t *fault)
{
    json_auto_t *from_flags = json_array();
    const char *value;

    for (size_t i = 0; (value = arguments_value_at(arguments, option->name, i)) != NULL; i++)
        TRY(request_file_add_text(from_flags, option, value, fault));
    TRY(doc_set(inputs, option->name, json_array(), fault));
    json_t *list = json_object_get(inputs, option->name);
    DOC_EACH (item, json_object_get(from_file, option->name))
        if (!is_overruled(item, option, from_flags))
            TRY(doc_push(list, json_incref(item), fault));
    return json_array_extend(list, from_flags) == 0 ? STATUS_OK : fault_memory(fault);
}

static status_t check_named(const json_t *inputs, const char *flag, fault_t *fault)
{
    if (inputs_text(inputs, flag) != NULL)
        return STATUS_OK;
    return fault_input(fault, "--%s NAME is missing%s", flag,
                       inputs_text(inputs, "request") != NULL ? ", and the request file lacks it"
                                                              : "");
}

static collect_purpose_t purpose_of(const command_t *command)
{
    if (!has_table(command, release_options))
        return COLLECT_REPORTS;
    return has_table(command, approval_options) ? COLLECT_DECISION : COLLECT_EXECUTION;
}

static status_t collect(request_t *request, size_t *masked, const arguments_t *arguments,
                        const char *ledger_folder, fault_t *fault)
{
    const command_t *command = arguments_command(arguments);
    json_auto_t *inputs = json_object();
    json_auto_t *from_file = NULL;
    const option_t *option;

    if (arguments_has(arguments, "request"))
        TRY(read_file(&from_file, command, arguments_value(arguments, "request"), fault));
    for (size_t i = 0; (option = option_at(command->options, i)) != NULL; i++)
        TRY(add_option(inputs, option, arguments, from_file, fault));
    if (purpose_of(command) != COLLECT_REPORTS) {
        TRY(check_named(inputs, "release", fault));
        TRY(check_named(inputs, "env", fault));
    }
    return collect_request(request, masked, inputs, purpose_of(command), ledger_folder, fault);
}

/* A report or an SBOM is evidence only as its tool wrote it, so it is not masked. */
static status_t warn_of_secrets(const request_t *request, fault_t *fault)
{
    SCOPED(secrets_free) secrets_t known = {0};

    TRY(secrets_learn(&known, environ, fault));
    DOC_EACH (artifact, doc_get(request->fields, "artifacts")) {
        const char *kind = NULL;
        digest_t hash;

        if (!screen_is_log(doc_text(artifact, "type")) &&
            digest_parse(&hash, doc_text(artifact, "contentHash")))
            TRY(secrets_find(&kind, &known, buffer_span(request_attachment(request, &hash)),
                             SECRETS_CERTAIN, fault));
        if (kind != NULL)
            output_note(
                "warning: %s holds %s. Only logs are masked, so the ledger's readers will see it.",
                doc_text(artifact, "name"), kind);
    }
    return STATUS_OK;
}

status_t inputs_collect(request_t *request, const arguments_t *arguments, const char *ledger_folder,
                        fault_t *fault)
{
    size_t masked = 0;

    if (collect(request, &masked, arguments, ledger_folder, fault) != STATUS_OK) {
        screen_fault(fault);
        return fault_status(fault);
    }
    if (masked > 0)
        output_note("Masked %zu secret%s in the log; the file itself is unchanged.", masked,
                    text_plural(masked));
    return warn_of_secrets(request, fault);
}

status_t inputs_copy(json_t *fields, const char *field, const arguments_t *arguments,
                     const char *flag, fault_t *fault)
{
    const char *text = arguments_value(arguments, flag);
    char spelled[64];

    if (text == NULL)
        return STATUS_OK;
    snprintf(spelled, sizeof(spelled), "--%s", flag);
    if (text[0] == '\0' || text_valid_length(span_of(text)) != strlen(text))
        return fault_input(fault, "%s needs text, in UTF-8", spelled);
    TRY(screen_text(text, spelled, fault));
    return doc_set(fields, field, json_string(text), fault);
}
