/* The calls on a ledger's keys. */
#include "agent/signer/calls/calls.h"

#include "agent/signer/key_history.h"
#include "agent/signer/rotate.h"
#include "common/json/jcs.h"

static const shape_t change_shape[] = {
    {"algorithm", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"reason", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"trust", SHAPE_OBJECT, SHAPE_OPTIONAL},
    {"since", SHAPE_OBJECT, SHAPE_OPTIONAL},
    {0},
};

static const shape_t revoke_shape[] = {
    {"ref", SHAPE_TEXT},
    {"reason", SHAPE_TEXT, SHAPE_OPTIONAL},
    {0},
};

static status_t export_trust(json_t **reply, signer_t *signer, const request_t *request,
                             fault_t *fault)
{
    (void)request;
    TRY(ledger_begin(signer->ledger, TRANSACTION_READ, fault));
    return key_history_export(reply, signer->ledger, fault);
}

static status_t show_current(json_t **reply, signer_t *signer, const request_t *request,
                             fault_t *fault)
{
    SCOPED(buffer_free) buffer_t pem = {0};

    (void)request;
    TRY(ledger_begin(signer->ledger, TRANSACTION_READ, fault));
    const public_key_t *key = ledger_current_key(signer->ledger);
    public_key_append_pem(&pem, key);
    TRY(buffer_check(&pem, fault));
    return doc_pack(reply, fault, "{ss ss ss}", "ref", digest_format(public_key_ref(key)).text,
                    "algorithm", public_key_algorithm_name(key), "publicKey", pem.data);
}

/* Where a server keeps its keys is for their owner to know. */
static status_t list(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    (void)request;
    TRY(ledger_begin(signer->ledger, TRANSACTION_READ, fault));
    TRY(key_history_list(reply, signer->ledger, fault));
    if (signer->token != NULL && !doc_text_is(signer->token, "role", "owner"))
        DOC_EACH (key, *reply)
            TRY(doc_set(key, "locator", json_null(), fault));
    return STATUS_OK;
}

static status_t read_trust(trust_t *trust, const json_t *file, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(jcs_write(&text, file, fault));
    TRY_AT(trust_parse(trust, buffer_span(&text), fault), fault, "trust");
    return STATUS_OK;
}

static status_t change(json_t **reply, signer_t *signer, key_action_t action, const json_t *fields,
                       fault_t *fault)
{
    SCOPED(succession_free)
    succession_t succession = {action, .reason = doc_text(fields, "reason")};
    SCOPED(record_free) record_t record = {0};
    SCOPED(record_free) record_t since = {0};
    SCOPED(trust_free) trust_t trust = {0};

    if (doc_has(fields, "trust")) {
        TRY(read_trust(&trust, doc_get(fields, "trust"), fault));
        succession.trust = &trust;
    }
    TRY(call_read_since(&since, fields, fault));
    succession.since = since.envelope != NULL ? &since : NULL;
    TRY(succession_generate(&succession, signer->ledger, doc_text(fields, "algorithm"), fault));
    TRY(operation_change_key(&record, signer, &succession, fault));
    return succession_describe(reply, &succession, &record, signer->key, fault);
}

static status_t rotate(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    return change(reply, signer, KEY_ROTATE, request->fields, fault);
}

static status_t recover(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    return change(reply, signer, KEY_RECOVER, request->fields, fault);
}

static status_t revoke_key(json_t **reply, signer_t *signer, const request_t *request,
                           fault_t *fault)
{
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(operation_revoke_key(&outcome.record, signer, doc_text(request->fields, "ref"),
                             doc_text(request->fields, "reason"), fault));
    return outcome_compose(reply, &outcome, fault);
}

const call_t trust_call = {"GET", "trust", call_no_fields, export_trust, .answer = "keys"};
const call_t key_current_call = {"GET", "keys/current", call_no_fields, show_current,
                                 .answer = "publicKey"};
const call_t key_list_call = {"GET", "keys", call_no_fields, list};
const call_t key_rotate_call = {"POST", "keys/rotate", change_shape, rotate,
                                .answer = "record.content.key"};
const call_t key_recover_call = {"POST", "keys/recover", change_shape, recover,
                                 .answer = "record.content.key"};
const call_t key_revoke_call = {"POST", "keys/revoke", revoke_shape, revoke_key,
                                .answer = "record.content.revocation"};
