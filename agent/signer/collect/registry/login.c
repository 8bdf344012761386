#include "agent/signer/collect/registry/login.h"

#include "agent/net/libcurl.h"
#include "agent/signer/collect/registry/challenge.h"
#include "agent/signer/collect/registry/credentials.h"
#include "agent/signer/collect/registry/route.h"
#include "common/json/doc.h"

static bool find_bearer(buffer_t *out, const http_response_t *refusal, const char *name)
{
    const char *header;

    for (size_t i = 0; (header = http_header(refusal, "WWW-Authenticate", i)) != NULL; i++)
        if (challenge_parameter(out, header, "Bearer", name))
            return true;
    return false;
}

static void append_field(buffer_t *form, const char *name, const char *value)
{
    char *escaped = curl_easy_escape(NULL, value, 0);

    if (escaped == NULL) {
        form->failed = true;
        return;
    }
    buffer_printf(form, "%s%s=%s", form->size > 0 ? "&" : "", name, escaped);
    explicit_bzero(escaped, strlen(escaped));
    curl_free(escaped);
}

/* The scope is our own, not the challenge's, so that the token can only ever pull this image. */
static status_t compose_form(buffer_t *form, const client_t *client, const http_response_t *refusal,
                             const credentials_t *credentials, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t service = {0};
    SCOPED(buffer_free) buffer_t scope = {0};

    if (find_bearer(&service, refusal, "service"))
        append_field(form, "service", buffer_text(&service));
    buffer_printf(&scope, "repository:%s:pull", client->image->path);
    append_field(form, "scope", buffer_text(&scope));
    if (credentials->identity_token.size > 0) {
        append_field(form, "grant_type", "refresh_token");
        append_field(form, "client_id", "relevi");
        append_field(form, "refresh_token", credentials->identity_token.data);
    }
    TRY(buffer_check(&service, fault));
    TRY(buffer_check(&scope, fault));
    return buffer_check(form, fault);
}

/* The parser's message is dropped, since it quotes the text near the error. */
static status_t take_token(client_t *client, const http_response_t *response, fault_t *fault)
{
    json_auto_t *reply = NULL;

    if (response->status != HTTP_OK)
        return fault_failed(fault,
                            "the registry's token service answers HTTP %ld; check the name, or run "
                            "`docker login %s`",
                            response->status, client->image->registry);
    if (doc_parse(&reply, buffer_span(&response->body), fault) == STATUS_FAILED)
        return fault_status(fault);
    const char *token = doc_text_or(reply, "token", "");
    if (token[0] == '\0')
        token = doc_text_or(reply, "access_token", "");
    if (token[0] == '\0' || strpbrk(token, "\r\n") != NULL)
        return fault_failed(fault, "the registry's token service gave no token");
    buffer_printf(&client->authorization, "Bearer %s", token);
    return buffer_check(&client->authorization, fault);
}

/* A password goes in a header of a GET; an identity token, as OAuth 2 has it, in a POST. */
static status_t fetch_token(client_t *client, buffer_t *realm, const http_response_t *refusal,
                            const credentials_t *credentials, fault_t *fault)
{
    SCOPED(http_response_free) http_response_t response = {0};
    SCOPED(buffer_free) buffer_t form = {.secret = true};
    route_t route = {.registry = client->origin.data, .ca_file = client->ca_file};

    TRY(compose_form(&form, client, refusal, credentials, fault));
    span_t fields = buffer_span(&form);
    if (credentials->identity_token.size > 0) {
        route.form = &fields;
    } else {
        route.authorization = credentials->basic.size > 0 ? credentials->basic.data : NULL;
        buffer_printf(realm, "%c%s", strchr(buffer_text(realm), '?') ? '&' : '?', form.data);
    }
    TRY(buffer_check(realm, fault));
    route.url = buffer_text(realm);
    TRY_AT(route_send(&response, &route, fault), fault, "asking for a token");
    return take_token(client, &response, fault);
}

status_t login_answer(client_t *client, const http_response_t *refusal, fault_t *fault)
{
    SCOPED(credentials_free) credentials_t credentials = {0};
    SCOPED(buffer_free) buffer_t realm = {0};

    buffer_truncate(&client->authorization, 0);
    TRY(credentials_find(&credentials, client->image->registry, fault));
    if (find_bearer(&realm, refusal, "realm"))
        return fetch_token(client, &realm, refusal, &credentials, fault);
    buffer_append_span(&client->authorization, buffer_span(&credentials.basic));
    return buffer_check(&client->authorization, fault);
}
