#include "agent/host/commands/commands.h"

#include <inttypes.h>

#include "agent/host/dispatch.h"
#include "agent/host/remote.h"
#include "agent/host/settings.h"
#include "verifier/cli/output.h"

static const option_t options[] = {
    {"map", "COMPONENT=PATH", "where a directory, file or checkout is", OPTION_REPEATED},
    {"component", "NAME", "this target carries only these, and those mapped", OPTION_REPEATED},
    {"all-components", NULL, "it carries them all, whatever was said before"},
    {"release", "GLOB", "take only a release with such a name"},
    {0},
};

static status_t add_mapping(json_t *map, const char *text, fault_t *fault)
{
    SCOPED(memory_free) char *name = strndup(text, strcspn(text, "="));
    json_t *path;

    if (name == NULL)
        return fault_memory(fault);
    if (name[0] == '\0' || text[strlen(name)] != '=')
        return fault_input(fault, "write COMPONENT=PATH");
    if (json_object_get(map, name) != NULL)
        return fault_input(fault, "%s is mapped twice", name);
    TRY(settings_make_path(&path, text + strlen(name) + 1, NULL, fault));
    return doc_set(map, name, path, fault);
}

static status_t complete(apply_request_t *request, const arguments_t *arguments, fault_t *fault)
{
    const char *text;

    DOC_EACH (application, doc_get(request->settings, "applications")) {
        if (doc_has(application, "skipped"))
            continue;
        if (request->application != NULL)
            return fault_input(fault, "apply is for one application; choose it with --app NAME");
        request->application = application;
    }
    if (request->all_components && arguments_has(arguments, "component"))
        return fault_input(fault, "give --component or --all-components, not both");
    for (size_t i = 0; (text = arguments_value_at(arguments, "map", i)) != NULL; i++)
        TRY_AT(add_mapping(request->map, text, fault), fault, "--map %s", text);
    return STATUS_OK;
}

static status_t print_json(const applied_t *applied, fault_t *fault)
{
    json_auto_t *document = NULL;

    TRY(doc_pack(&document, fault, "{sb sO sO}", "changed", applied->changed, "sticker",
                 applied->sticker, "entry", applied->entry));
    return output_json(document, fault);
}

static void print_text(const applied_t *applied, const char *sticker_path)
{
    const record_t *packet = &applied->choice.packet;

    output_verdict(TONE_GOOD, applied->changed ? "APPLIED" : "UNCHANGED",
                   ": %s in %s on %s (%s, record %" PRIu64 "); sticker %s",
                   doc_text(applied->entry, "release"), doc_text(applied->entry, "environment"),
                   doc_text(applied->entry, "target"), packet->type, packet->sequence,
                   sticker_path);
}

static void print_notes(const applied_t *applied)
{
    const char *later = doc_text(applied->choice.passed_over.content, "release.name");
    const char *other = doc_text(applied->choice.packet.content, "abPromotion.otherRelease.name");

    if (later != NULL)
        output_note("note: %s reached this target later, and was taken for another application",
                    later);
    if (other != NULL && !doc_has(applied->entry, "otherRelease"))
        output_note("note: the bundle has no deployment of %s to this target, so its containers "
                    "would be drift; if it runs here, export it with --other-releases",
                    other);
}

/* `*path` stays NULL when the bundle is to come from a server. */
static status_t choose_source(const char **path, json_t *settings, const char *operand,
                              fault_t *fault)
{
    if (operand == NULL && !doc_has(settings, "ledger"))
        return fault_input(fault, "BUNDLE is missing; give a file, or a server's URL");
    if (operand != NULL && api_is_url(operand))
        return doc_set(settings, "ledger", doc_string(operand), fault);
    *path = operand;
    return STATUS_OK;
}

static status_t announce(const applied_t *applied, const apply_request_t *request, fault_t *fault)
{
    SCOPED(api_free) api_t api = {0};
    json_auto_t *report = NULL;
    receipt_t receipt;

    TRY(dispatch_apply(&report, applied, request->application, fault));
    TRY(remote_open(&api, request->settings, request->application, false, fault));
    return remote_report(&receipt, &api, report, fault);
}

static status_t run(const arguments_t *arguments, fault_t *fault)
{
    SCOPED(applied_free) applied_t applied = {0};
    json_auto_t *settings = NULL;
    json_auto_t *map = NULL;
    fault_t cause = {0};

    TRY(options_load(&settings, arguments, fault));
    TRY(doc_pack(&map, fault, "{}"));
    apply_request_t request = {NULL, settings, NULL, map,
                               arguments_has(arguments, "all-components")};
    TRY(choose_source(&request.bundle_path, settings, arguments_operand(arguments), fault));
    TRY(complete(&request, arguments, fault));
    TRY(apply_bundle(&applied, &request, fault));
    if (request.bundle_path == NULL && announce(&applied, &request, &cause) != STATUS_OK)
        output_note("note: the server hears of the sticker at the next check: %s", cause.message);
    print_notes(&applied);
    if (arguments_has(arguments, "json"))
        return print_json(&applied, fault);
    print_text(&applied, doc_text(request.application, "sticker"));
    return STATUS_OK;
}

const command_t agent_apply_command = {
    .name = "apply",
    .operand = "[BUNDLE|URL]",
    .summary = "Verify a bundle, and put this target's latest release on the sticker.",
    .details =
        "The target, the paths and the components are remembered for the next apply.\n"
        "A server's evidence is verified as any bundle is. Without an operand, it is fetched\n"
        "from the server that the settings name.\n\n"
        "Examples:\n"
        "  relevi-agent apply v2.tar.gz --trust trust.json --target web-1 --map site=/srv/www\n"
        "  relevi-agent apply https://relevi.example.com --trust trust.json --token-file token",
    .options = {options, agent_options, server_options},
    .run = run,
};
