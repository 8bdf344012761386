#include "agent/host/setting.h"

#include <limits.h>

#include "agent/host/engine.h"
#include "agent/host/settings.h"
#include "agent/net/api.h"
#include "agent/net/http.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/bundle/cap.h"

#define OF_ONE_APPLICATION (SETTING_APPLICATION | SETTING_NOT_SHARED)

const setting_t setting_table[] = {
    {"version", SETTING_VERSION},
    {"trust", SETTING_PATH, SETTING_LIST},
    {"target", SETTING_NAME, SETTING_APPLICATION},
    {"environment", SETTING_NAME, SETTING_APPLICATION},
    {"sticker", SETTING_PATH, OF_ONE_APPLICATION},
    {"release", SETTING_NAME, OF_ONE_APPLICATION},
    {"components", SETTING_NAME, OF_ONE_APPLICATION | SETTING_LIST},
    {"map", SETTING_PATH, OF_ONE_APPLICATION | SETTING_BY_NAME},
    {"applications", SETTING_NAME},
    {"docker_host", SETTING_SOCKET},
    {"unknown_containers", SETTING_SWITCH},
    {"allowed_containers", SETTING_NAME, SETTING_LIST},
    {"interval", SETTING_DURATION},
    {"timeout", SETTING_DURATION},
    {"metrics_file", SETTING_PATH},
    {"webhook_url", SETTING_URL},
    {"webhook_token_file", SETTING_PATH},
    {"webhook_ca_file", SETTING_PATH},
    {"ledger", SETTING_SERVER},
    {"token_file", SETTING_PATH, SETTING_APPLICATION},
    {"ca_file", SETTING_PATH},
    {"allow_plain_http", SETTING_SWITCH},
    {"ledger_timeout", SETTING_DURATION},
    {"spool", SETTING_PATH},
    {"max_unpacked", SETTING_MIB},
    {0},
};

status_t setting_find(const setting_t **setting, const char *name, fault_t *fault)
{
    const char *names[COUNT_OF(setting_table)] = {0};

    for (size_t i = 0; (names[i] = setting_table[i].name) != NULL; i++) {
        *setting = &setting_table[i];
        if (text_equal(names[i], name))
            return STATUS_OK;
    }
    if (text_closest(name, names) != NULL)
        return fault_input(fault, "no such setting; did you mean %s?", text_closest(name, names));
    return fault_input(fault, "no such setting");
}

status_t settings_make_path(json_t **path, const char *text, const char *base, fault_t *fault)
{
    char here[PATH_MAX];

    if (text[0] == '\0')
        return fault_input(fault, "the path is empty");
    if (text[0] == '/')
        return doc_pack(path, fault, "s", text);
    if (base == NULL && (base = getcwd(here, sizeof(here))) == NULL)
        return fault_errno(fault, STATUS_FAILED, "cannot find the working folder");
    while (strncmp(text, "./", 2) == 0)
        text += 2;
    return doc_pack(path, fault, "s++", base, text_equal(base, "/") ? "" : "/", text);
}

static status_t parse_switch(json_t **value, const char *text, fault_t *fault)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};

    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return doc_pack(value, fault, "b", (int)(i % 2));
    return fault_input(fault, "write true or false, not \"%s\"", text);
}

static status_t parse_duration(json_t **value, const char *text, fault_t *fault)
{
    int64_t ms;

    TRY(duration_parse(&ms, text, fault));
    if (ms > 7 * DAY_MS)
        return fault_input(fault, "%s passes the limit of 7d", text);
    return doc_pack(value, fault, "f", (double)ms);
}

static status_t parse_mib(json_t **value, const char *text, fault_t *fault)
{
    uint64_t mib;

    TRY(cap_parse(&mib, text, fault));
    return doc_pack(value, fault, "f", (double)mib);
}

/* The URL is often the secret itself, so no message repeats it. */
static status_t check_url(const char *text, fault_t *fault)
{
    if (strncmp(text, "https://", 8) == 0 ||
        (strncmp(text, "http://", 7) == 0 && http_is_loopback(text)))
        return STATUS_OK;
    return fault_input(fault, "it must start with https://, or http:// for this host itself");
}

status_t setting_parse(json_t **value, setting_type_t type, const char *text, const char *base,
                       fault_t *fault)
{
    const char *socket;

    switch (type) {
    case SETTING_PATH:
        return settings_make_path(value, text, base, fault);
    case SETTING_SWITCH:
        return parse_switch(value, text, fault);
    case SETTING_DURATION:
        return parse_duration(value, text, fault);
    case SETTING_MIB:
        return parse_mib(value, text, fault);
    case SETTING_VERSION:
        if (!text_equal(text, "1"))
            return fault_input(fault, "this relevi-agent reads version 1, not %s", text);
        break;
    case SETTING_NAME:
        TRY(text_check_name(text, "name", fault));
        break;
    case SETTING_SOCKET:
        TRY(engine_socket(&socket, text, fault));
        break;
    case SETTING_URL:
        TRY(check_url(text, fault));
        break;
    case SETTING_SERVER:
        if (!api_is_url(text))
            return fault_input(fault, "a host reaches a ledger only by a server's https:// URL");
        break;
    }
    return doc_pack(value, fault, "s", text);
}
