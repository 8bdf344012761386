/* The calls on a tenant's tokens. */
#include "agent/signer/calls/calls.h"

#include "agent/signer/token.h"

static const shape_t create_shape[] = {
    {"name", SHAPE_TEXT},
    {"role", SHAPE_TEXT},
    {"environments", SHAPE_TEXT, SHAPE_OPTIONAL | SHAPE_LIST},
    {"target", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"override", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {"expires", SHAPE_TEXT, SHAPE_OPTIONAL},
    {0},
};

static const shape_t revoke_shape[] = {{"id", SHAPE_TEXT}, {0}};

static status_t create(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t secret = {.secret = true};
    json_auto_t *grant = NULL;

    TRY(token_create(&grant, &secret, signer, request->fields, fault));
    TRY(doc_pack(reply, fault, "{ss}", "token", secret.data));
    return doc_merge(*reply, grant, fault);
}

static status_t list(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    (void)request;
    return token_list(reply, signer->ledger, fault);
}

static status_t revoke_token(json_t **reply, signer_t *signer, const request_t *request,
                             fault_t *fault)
{
    return token_revoke(reply, signer->ledger, doc_text(request->fields, "id"), fault);
}

const call_t token_create_call = {"POST", "tokens", create_shape, create, .answer = "token"};
const call_t token_list_call = {"GET", "tokens", call_no_fields, list};
const call_t token_revoke_call = {"POST", "tokens/revoke", revoke_shape, revoke_token,
                                  .answer = "revokedAt"};
