/* Runs a call here, or sends it to the server. */
#include "agent/signer/commands/commands.h"

#include "agent/ledger/folder.h"
#include "agent/signer/secrets/screen.h"
#include "common/base/text.h"
#include "verifier/cli/checking.h"

#define STRAY_REPLY "the reply is to another request"
#define RETRY_KEY "idempotencyKey"

static status_t open_store(session_t *session, const place_t *place, const arguments_t *arguments,
                           fault_t *fault)
{
    signer_t *signer = &session->signer;

    signer->locator = session_key_locator(arguments);
    signer->dialog = &terminal_dialog;
    TRY(ledger_open(&signer->ledger, place->location, false, fault));
    return ledger_select_tenant(signer->ledger, place->tenant, fault);
}

/* The token chooses the tenant, so one that is named as well must be the same. */
static status_t check_tenant(const api_t *api, const char *tenant, fault_t *fault)
{
    json_auto_t *caller = NULL;
    uuid_text_t id;

    TRY(ledger_identify_tenant(&id, tenant, fault));
    TRY(api_call(&caller, api, &(api_request_t){"GET", "whoami"}, fault));
    if (!text_equal_any_case(doc_text(caller, "tenant.id"), id.text))
        return fault_input(fault, "the token is not for tenant %s", tenant);
    return STATUS_OK;
}

static status_t open_server(session_t *session, const place_t *place, const arguments_t *arguments,
                            fault_t *fault)
{
    const api_settings_t settings = {
        place->location, .allow_plain_http = arguments_has(arguments, "allow-plain-http")};

    if (arguments_has(arguments, "key"))
        return fault_input(fault, "a server uses its own keys; leave --key out, or run this where "
                                  "the server runs");
    TRY(api_open(&session->api, &settings, fault));
    TRY(folder_beside(&session->folder, fault));
    return place->tenant != NULL ? check_tenant(&session->api, place->tenant, fault) : STATUS_OK;
}

status_t session_start(session_t *session, const arguments_t *arguments, fault_t *fault)
{
    place_t place;

    TRY(place_read(&place, arguments, fault));
    TRY(checking_read_cap(&session->download_cap_mib, arguments, fault));
    return api_is_url(place.location) ? open_server(session, &place, arguments, fault)
                                      : open_store(session, &place, arguments, fault);
}

status_t session_start_on_store(session_t *session, const arguments_t *arguments, fault_t *fault)
{
    place_t place;

    TRY(place_read_store(&place, arguments, fault));
    return open_store(session, &place, arguments, fault);
}

void session_free(session_t *session)
{
    signer_free(&session->signer);
    api_free(&session->api);
    memory_free(&session->folder);
    bundle_close(&session->download);
}

bool session_is_remote(const session_t *session)
{
    return session->signer.ledger == NULL;
}

const char *session_folder(const session_t *session)
{
    return session_is_remote(session) ? session->folder : ledger_folder(session->signer.ledger);
}

static bool takes(const call_t *call, const char *name)
{
    for (const shape_t *member = call->shape; member->name != NULL; member++)
        if (text_equal(member->name, name))
            return true;
    return false;
}

static status_t compose_fields(json_t **fields, const call_t *call, const request_t *request,
                               fault_t *fault)
{
    const char *name;
    json_t *value;
    uuid_text_t key;

    TRY(doc_pack(fields, fault, "{}"));
    json_object_foreach (request->fields, name, value)
        if (!json_is_array(value) || json_array_size(value) > 0 || takes(call, name))
            TRY(doc_set(*fields, name, json_incref(value), fault));
    if (!takes(call, RETRY_KEY) || doc_has(*fields, RETRY_KEY))
        return STATUS_OK;
    TRY(uuid_random(&key, fault));
    return doc_set(*fields, RETRY_KEY, json_string(key.text), fault);
}

/* To a user who gave no key, a retry of ours is still the first time. */
static status_t hide_retry(json_t *reply, status_t status, fault_t *fault)
{
    if (status == STATUS_NO && text_equal(fault->code, "idempotency.outdated"))
        return fault_failed(fault, "it was recorded, but the reply was lost and the verdict may "
                                   "since have changed; run this again");
    if (status == STATUS_OK && doc_has(reply, "repeated"))
        return doc_set(reply, "repeated", json_false(), fault);
    return status;
}

/* Whether a packet's content, if the reply has one, is about the release that was asked about. */
static bool is_about(const json_t *reply, const json_t *fields)
{
    const json_t *content = doc_get(reply, doc_has(reply, "record") ? "record.content" : "content");

    return content == NULL || !doc_has(fields, "release") ||
           (doc_text_is(content, "release.name", doc_text(fields, "release")) &&
            doc_text_is(content, "environment.name", doc_text(fields, "environment")));
}

status_t session_call(json_t **reply, session_t *session, const call_t *call, request_t *request,
                      fault_t *fault)
{
    json_auto_t *fields = NULL;

    TRY(screen_outgoing(request->fields, fault));
    if (!session_is_remote(session))
        return call->run(reply, &session->signer, request, fault);
    TRY(compose_fields(&fields, call, request, fault));
    status_t status = api_call(reply, &session->api,
                               &(api_request_t){call->method, call->path, fields,
                                                &request->attachments, call->is_repeatable},
                               fault);
    TRY(doc_has(request->fields, RETRY_KEY) ? status : hide_retry(*reply, status, fault));
    if ((call->answer != NULL && !doc_has(*reply, call->answer)) || !is_about(*reply, fields))
        return fault_failed(fault, STRAY_REPLY);
    return STATUS_OK;
}

status_t session_ask(json_t **reply, session_t *session, const call_t *call, json_t *fields,
                     fault_t *fault)
{
    SCOPED(request_free) request_t request = {0};

    TRY(request_init(&request, fault));
    if (fields != NULL)
        TRY(doc_merge(request.fields, fields, fault));
    return session_call(reply, session, call, &request, fault);
}

/* A pipeline goes on when this succeeds, so a proxy's stale or stray reply must not pass. */
status_t session_write(outcome_t *outcome, session_t *session, const call_t *call, const char *type,
                       request_t *request, fault_t *fault)
{
    json_auto_t *reply = NULL;

    TRY(session_call(&reply, session, call, request, fault));
    TRY(outcome_read(outcome, reply, fault));
    if (!record_is(&outcome->record, type))
        return fault_failed(fault, STRAY_REPLY);
    return STATUS_OK;
}
