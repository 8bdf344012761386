/* Where the server is, and what vouches for each side. */
#include "agent/net/api.h"

#include "agent/net/http.h"
#include "common/base/environment.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"

enum {
    DEFAULT_RETRIES = 6,
    MOST_RETRIES = 1000
};

bool api_is_url(const char *location)
{
    return text_starts_any_case(location, span_of("https://")) ||
           text_starts_any_case(location, span_of("http://"));
}

static status_t read_url(api_t *api, const api_settings_t *settings, fault_t *fault)
{
    const char *url = settings->url;
    size_t size = strlen(url);
    bool allows_plain =
        settings->allow_plain_http || text_equal(secret_variable("RELEVI_ALLOW_PLAIN_HTTP"), "1");

    /* The URL is not shown here: what makes it wrong may be a token. */
    if (!api_is_url(url) || strpbrk(url, "@?# \t\r\n") != NULL)
        return fault_input(fault, "write the server's URL as https://HOST[:PORT][/PREFIX]; the "
                                  "token goes in RELEVI_TOKEN");
    if (text_starts_any_case(url, span_of("http://")) && !http_is_loopback(url) && !allows_plain)
        return fault_input(fault,
                           "%s would send the token unencrypted; use https://, or give "
                           "--allow-plain-http",
                           url);
    while (url[size - 1] == '/')
        size--;
    buffer_append(&api->url, url, size);
    return buffer_check(&api->url, fault);
}

static status_t read_token(api_t *api, const char *path, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t given = {.secret = true};

    if (path != NULL)
        TRY_AT(secret_from_file(&given, path, fault), fault, "the token's file");
    else
        TRY(secret_from_environment(&given, "RELEVI_TOKEN", fault));
    span_t token = text_trim(buffer_span(&given));
    if (token.size == 0)
        return fault_input(fault, "%s needs a token; set RELEVI_TOKEN or RELEVI_TOKEN_FILE",
                           buffer_text(&api->url));
    api->authorization.secret = true;
    buffer_append_text(&api->authorization, "Bearer ");
    buffer_append_span(&api->authorization, token);
    return buffer_check(&api->authorization, fault);
}

status_t api_open(api_t *api, const api_settings_t *settings, fault_t *fault)
{
    const char *given = secret_variable("RELEVI_RETRIES");
    uint64_t retries = DEFAULT_RETRIES;

    if (given != NULL && (!text_to_count(&retries, given) || retries > MOST_RETRIES))
        return fault_input(fault, "RELEVI_RETRIES: give a number from 0 to %d", MOST_RETRIES);
    api->retries = (unsigned)retries;
    api->timeout_ms = 30 * MINUTE_MS;
    api->ca_file =
        settings->ca_file != NULL ? settings->ca_file : secret_variable("RELEVI_CA_FILE");
    if (api->ca_file != NULL && access(api->ca_file, R_OK) != 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "%s: cannot open", api->ca_file);
    TRY(read_url(api, settings, fault));
    return read_token(api, settings->token_file, fault);
}

void api_free(api_t *api)
{
    buffer_free(&api->url);
    buffer_free(&api->authorization);
}
