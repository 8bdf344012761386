#include "agent/host/commands/commands.h"

#include <errno.h>

#include "agent/host/settings.h"
#include "agent/host/spool.h"
#include "agent/net/api.h"
#include "common/evidence/sticker.h"

const option_t agent_options[] = {
    {"config", "FILE", "settings (default: RELEVI_AGENT_CONFIG, or " SETTINGS_DEFAULT_PATH ")"},
    {"trust", "FILE", "trust file, or PEM public keys", OPTION_REPEATED},
    {"sticker", "FILE", "the sticker (default: " STICKER_DEFAULT_PATH ")", OPTION_REPEATED},
    {"app", "NAME", "one of the applications in the settings", OPTION_REPEATED},
    {"target", "NAME", "the target that this host is"},
    {"env", "NAME", "the environment that this host is in"},
    {0},
};

const option_t engine_options[] = {
    {"docker-host", "unix://SOCKET", "the Docker or Podman engine (default: DOCKER_HOST)"},
    {"unknown-containers", NULL, "also report containers that belong to no component"},
    {0},
};

const option_t server_options[] = {
    {"ledger", "URL", "the relevi-server (default: RELEVI_LEDGER, if that is a server's URL)"},
    {"token-file", "FILE", "the host's token (default: RELEVI_TOKEN, or RELEVI_TOKEN_FILE)"},
    {"ca-file", "FILE", "certificates to trust for the server, in place of the system's"},
    {"allow-plain-http", NULL, "permit an http:// server that is not on this host"},
    {"max-unpacked", "MIB", "refuse new evidence that unpacks to more than this"},
    {0},
};

const option_t reporting_options[] = {
    {"spool", "FOLDER", "where changes wait for the server (default: " SPOOL_DEFAULT_PATH ")"},
    {"offline", NULL, "leave the server out, even if one is named"},
    {0},
};

/* A table ends with a NULL flag. */
typedef struct {
    const char *flag;
    const char *setting;
} override_t;

static const override_t host_overrides[] = {
    {"trust", "trust"},
    {"docker-host", "docker_host"},
    {"interval", "interval"},
    {"timeout", "timeout"},
    {"metrics-file", "metrics_file"},
    {"ledger", "ledger"},
    {"ca-file", "ca_file"},
    {"spool", "spool"},
    {"max-unpacked", "max_unpacked"},
    {0},
};

static const override_t application_overrides[] = {
    {"target", "target"},        {"env", "environment"},       {"release", "release"},
    {"component", "components"}, {"token-file", "token_file"}, {0},
};

static status_t override(json_t *object, const override_t *overrides, const arguments_t *arguments,
                         fault_t *fault)
{
    const char *text;

    for (const override_t *at = overrides; at->flag != NULL; at++) {
        if (arguments_has(arguments, at->flag))
            json_object_del(object, at->setting);
        for (size_t i = 0; (text = arguments_value_at(arguments, at->flag, i)) != NULL; i++)
            TRY_AT(settings_set(object, at->setting, text, fault), fault, "--%s", at->flag);
    }
    return STATUS_OK;
}

static const char *config_path(const arguments_t *arguments)
{
    const char *named = getenv("RELEVI_AGENT_CONFIG");

    if (arguments_has(arguments, "config"))
        return arguments_value(arguments, "config");
    if (named != NULL && named[0] != '\0')
        return named;
    bool is_absent = access(SETTINGS_DEFAULT_PATH, F_OK) != 0 && errno == ENOENT;
    return is_absent ? NULL : SETTINGS_DEFAULT_PATH;
}

/* A sticker that the settings do not know is an application named by its path. */
static status_t select_sticker(json_t *settings, const char *text, fault_t *fault)
{
    json_auto_t *path = NULL;

    TRY_AT(settings_make_path(&path, text, NULL, fault), fault, "--sticker");
    json_t *application = doc_find(doc_get(settings, "applications"), "sticker", doc_as_text(path));
    if (application == NULL)
        TRY(settings_add_application(&application, settings, doc_as_text(path), fault));
    json_object_del(application, "skipped");
    return doc_set(application, "sticker", TAKE(path), fault);
}

/* Then --sticker says where the one application's is, and its other settings still apply. */
static bool names_no_sticker(const json_t *settings)
{
    const json_t *applications = doc_get(settings, "applications");

    return json_array_size(applications) == 1 && !doc_has(settings, "sticker") &&
           doc_text_is(json_array_get(applications, 0), "name", SETTINGS_ONLY_APPLICATION) &&
           doc_text_is(json_array_get(applications, 0), "sticker", STICKER_DEFAULT_PATH);
}

static status_t select_applications(json_t *settings, const arguments_t *arguments, fault_t *fault)
{
    json_t *applications = doc_get(settings, "applications");
    const char *text;

    if (!arguments_has(arguments, "app") && !arguments_has(arguments, "sticker"))
        return STATUS_OK;
    if (!arguments_has(arguments, "app") && names_no_sticker(settings))
        TRY_AT(settings_set(json_array_get(applications, 0), "sticker",
                            arguments_value(arguments, "sticker"), fault),
               fault, "--sticker");
    DOC_EACH (application, applications)
        TRY(doc_set(application, "skipped", json_true(), fault));
    for (size_t i = 0; (text = arguments_value_at(arguments, "app", i)) != NULL; i++) {
        if (doc_find(applications, "name", text) == NULL)
            return fault_input(fault, "--app %s: the settings have no such application", text);
        json_object_del(doc_find(applications, "name", text), "skipped");
    }
    for (size_t i = 0; (text = arguments_value_at(arguments, "sticker", i)) != NULL; i++)
        TRY(select_sticker(settings, text, fault));
    return STATUS_OK;
}

/* A pipeline's RELEVI_LEDGER that names a folder or a database is nothing to a host. */
static status_t choose_server(json_t *settings, const arguments_t *arguments, fault_t *fault)
{
    const char *named = getenv("RELEVI_LEDGER");

    if (arguments_has(arguments, "allow-plain-http"))
        TRY(settings_set(settings, "allow_plain_http", "true", fault));
    if (arguments_has(arguments, "offline"))
        json_object_del(settings, "ledger");
    else if (!doc_has(settings, "ledger") && named != NULL && api_is_url(named))
        return doc_set(settings, "ledger", doc_string(named), fault);
    return STATUS_OK;
}

status_t options_load(json_t **settings, const arguments_t *arguments, fault_t *fault)
{
    json_auto_t *loaded = NULL;

    TRY(settings_read(&loaded, config_path(arguments), fault));
    TRY(select_applications(loaded, arguments, fault));
    TRY(override(loaded, host_overrides, arguments, fault));
    TRY(choose_server(loaded, arguments, fault));
    if (arguments_has(arguments, "unknown-containers"))
        TRY(settings_set(loaded, "unknown_containers", "true", fault));
    DOC_EACH (application, doc_get(loaded, "applications"))
        if (!doc_has(application, "skipped"))
            TRY(override(application, application_overrides, arguments, fault));
    *settings = TAKE(loaded);
    return STATUS_OK;
}
