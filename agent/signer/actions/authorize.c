#include "agent/signer/actions/authorize.h"

#include <inttypes.h>

#include "agent/signer/actions/arguments.h"
#include "agent/signer/actions/rules.h"
#include "agent/signer/collect/people.h"
#include "agent/signer/draft.h"
#include "agent/signer/gather.h"
#include "agent/signer/policy.h"
#include "agent/signer/secrets/screen.h"
#include "agent/signer/untrusted.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/evidence/packet.h"
#include "common/evidence/receipt.h"
#include "common/policy/policy.h"

#define LONGEST_INTENT (4 * KIB)

enum {
    MOST_SCOPES = 100
};

static const shape_t argument_shape[] = {
    {"name", SHAPE_TEXT},
    {"value", SHAPE_STRING, SHAPE_NULLABLE},
    {0},
};

static const shape_t shape[] = {
    {"actor", SHAPE_TEXT},
    {"tool", SHAPE_TEXT},
    {"intent", SHAPE_TEXT},
    {"scope", SHAPE_TEXT, SHAPE_OPTIONAL | SHAPE_LIST},
    {"arguments", SHAPE_OBJECT, REQUEST_LIST, argument_shape},
    {"credentialRef", SHAPE_TEXT, SHAPE_OPTIONAL},
    REQUEST_APPROVERS,
    REQUEST_REQUESTER,
    REQUEST_ARTIFACTS,
    REQUEST_FACTS,
    REQUEST_RETRY_KEY,
    {0},
};

/* One receipt in the making. */
typedef struct {
    json_t *content;
    json_t *arguments; /* with their values, which never reach `content` */
    json_t *tools;     /* of the policy; NULL if none is active */
    rules_t rules;
} asking_t;

static void asking_free(asking_t *asking)
{
    json_decref(asking->content);
    json_decref(asking->arguments);
    json_decref(asking->tools);
    rules_free(&asking->rules);
}

static status_t check_texts(const json_t *fields, fault_t *fault)
{
    span_t intent = span_of(doc_text(fields, "intent"));

    TRY(text_check_name(doc_text(fields, "actor"), "actor", fault));
    TRY(text_check_name(doc_text(fields, "tool"), "tool name", fault));
    if (text_trim(intent).size == 0 || intent.size > LONGEST_INTENT)
        return fault_input(fault, "the intent must say why, in at most %zu KiB",
                           LONGEST_INTENT / KIB);
    if (json_array_size(doc_get(fields, "scope")) > MOST_SCOPES)
        return fault_input(fault, "more scopes than the limit of %d", MOST_SCOPES);
    DOC_EACH (scope, doc_get(fields, "scope"))
        TRY(text_check_name(doc_as_text(scope), "scope", fault));
    if (doc_has(fields, "credentialRef"))
        TRY(text_check_name(doc_text(fields, "credentialRef"), "credential reference", fault));
    if (doc_find(doc_get(fields, "artifacts"), "type", ARTIFACT_ARGUMENTS) != NULL)
        return fault_input(fault, "the attachment type " ARTIFACT_ARGUMENTS " is relevi's own");
    return STATUS_OK;
}

/* A person who acts is the requester, or they could approve their own action in another's name. */
static status_t settle_requester(json_t *actors, const json_t *actor, fault_t *fault)
{
    const char *id = doc_as_text(actor);
    json_auto_t *person = NULL;

    if (strchr(id, '@') == NULL)
        return doc_has(actors, "requester")
                   ? STATUS_OK
                   : doc_set(actors, "requester", json_pack("{ss sn}", "name", id, "email"), fault);
    if (people_parse(&person, "requester", actor, fault) != STATUS_OK ||
        !doc_text_is(person, "email", id))
        return fault_input(fault, "an actor with an @ must be a bare address, in ASCII");
    if (!doc_has(actors, "requester"))
        return doc_set(actors, "requester", TAKE(person), fault);
    if (!text_equal_any_case(doc_text(actors, "requester.email"), id))
        return fault_input(fault, "%s asks for themselves; leave --requester out", id);
    return STATUS_OK;
}

/* Reading reports takes time, so all this is done before other writers are made to wait. */
static status_t read_request(asking_t *asking, const request_t *request, fault_t *fault)
{
    static const secrets_t none = {0};
    json_auto_t *fields = NULL;

    TRY(shape_check(request->fields, shape, 0, "", fault));
    TRY(screen_incoming(request, fault));
    TRY(untrusted_check(request, fault));
    TRY(check_texts(request->fields, fault));
    TRY(doc_copy(&fields, request->fields, fault));
    asking->arguments = json_incref(doc_get(fields, "arguments"));
    TRY(arguments_withhold(asking->arguments, &none, fault));
    if (!doc_has(fields, "scope"))
        TRY(doc_set(fields, "scope", json_array(), fault));
    TRY(doc_pack(&asking->content, fault, "{s{sO?} s{sO sO sO sO} s{sO* sO} s{sO} s{s{}}}",
                 "receipt", "credential_ref", doc_get(fields, "credentialRef"), "action", "actor",
                 doc_get(fields, "actor"), "tool", doc_get(fields, "tool"), "scope",
                 doc_get(fields, "scope"), "intent", doc_get(fields, "intent"), "actors",
                 "requester", doc_get(fields, "requester"), "approvers",
                 doc_get(fields, "approvers"), "execution", "artifacts",
                 doc_get(fields, "artifacts"), "facts", "custom"));
    TRY(settle_requester(doc_get(asking->content, "actors"), doc_get(fields, "actor"), fault));
    return gather_from_request(doc_get(asking->content, "facts"), request, fault);
}

static status_t stamp(asking_t *asking, const signer_t *signer, fault_t *fault)
{
    timestamp_text_t now = timestamp_format(signer->now);
    json_auto_t *members = NULL;
    tree_head_t head;
    uuid_text_t id;

    TRY(uuid_random(&id, fault));
    TRY(doc_pack(&members, fault, "{ss ss s{ss}}", "id", id.text, "tenantId",
                 ledger_tenant_id(signer->ledger), "timeline", "decidedAt", now.text));
    TRY(doc_merge(asking->content, members, fault));
    DOC_EACH (approver, doc_get(asking->content, "actors.approvers"))
        if (!doc_has(approver, "at"))
            TRY(doc_set(approver, "at", json_string(now.text), fault));
    TRY(ledger_head(&head, signer->ledger, fault));
    TRY(doc_set(doc_get(asking->content, "receipt"), "health_snapshot_id",
                json_string(digest_format(&head.root).text), fault));
    return doc_set(doc_get(asking->content, "action"), "settingsEvidenceId",
                   doc_string(asking->rules.settings.id), fault);
}

static const json_t *tool_of(const asking_t *asking)
{
    return policy_tool(asking->tools, asking->content);
}

static status_t evaluate(asking_t *asking, const signer_t *signer, fault_t *fault)
{
    json_t *snapshot;
    json_t *decision;

    TRY(policy_load_tools(&asking->tools, &snapshot, &asking->rules.policy, signer->now, fault));
    TRY(doc_set(asking->content, "policySnapshot", snapshot, fault));
    TRY(gather_for_gates(asking->content, signer->ledger, doc_get(tool_of(asking), "gates"),
                         signer->now, fault));
    TRY(policy_evaluate_action(&decision, asking->tools, asking->content, fault));
    return doc_set(asking->content, "decision", decision, fault);
}

/* The essence is hashed in the clear, so it holds the arguments only as their keyed hashes. */
static status_t find_repeat(outcome_t *outcome, json_t *content, ledger_t *ledger,
                            const request_t *request, fault_t *fault)
{
    const json_t *action = doc_get(content, "action");
    const json_t *fields = request->fields;
    json_auto_t *essence = NULL;

    TRY(doc_pack(&essence, fault, "[O O O O O O? O O? O?]", doc_get(action, "actor"),
                 doc_get(action, "tool"), doc_get(action, "scope"), doc_get(action, "intent"),
                 doc_get(action, "arguments"), doc_get(fields, "requester"),
                 doc_get(fields, "approvers"), doc_get(fields, "facts"),
                 doc_get(fields, "credentialRef")));
    TRY(draft_find_repeat(outcome, content, ledger, TYPE_ACTION_RECEIPT, request, essence, fault));
    if (outcome->is_repeat && packet_allows(content) != packet_allows(outcome->record.content))
        return fault_no(fault, "idempotency.outdated",
                        "the idempotency key belongs to receipt %" PRIu64
                        ", which no longer holds; ask again with a new key",
                        outcome->record.sequence);
    return STATUS_OK;
}

static const char *certificate_of(const asking_t *asking)
{
    return doc_text(asking->rules.settings.content, "settings.certificate.pem");
}

static status_t issue(outcome_t *outcome, asking_t *asking, signer_t *signer,
                      const request_t *request, fault_t *fault)
{
    const json_t *tool = certificate_of(asking) != NULL ? tool_of(asking) : NULL;
    json_t *content = asking->content;

    TRY(arguments_store(content, signer->ledger, asking->arguments, tool, certificate_of(asking),
                        fault));
    TRY(doc_set(doc_get(content, "receipt"), "inputs_redaction_policy",
                json_string(policy_tool_redaction(tool)), fault));
    TRY(receipt_complete(content, fault));
    signer->next_id = doc_text(content, "receipt.receipt_id");
    status_t status = draft_commit(outcome, signer, TYPE_ACTION_RECEIPT, content, request, fault);
    signer->next_id = NULL;
    return status;
}

static status_t run(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(asking_free) asking_t asking = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(read_request(&asking, request, fault));
    TRY(rules_begin(&asking.rules, signer, fault));
    TRY(stamp(&asking, signer, fault));
    TRY(arguments_hash(doc_get(asking.content, "action"), signer->ledger, asking.arguments, fault));
    TRY(evaluate(&asking, signer, fault));
    TRY(find_repeat(&outcome, asking.content, signer->ledger, request, fault));
    if (!outcome.is_repeat)
        TRY(issue(&outcome, &asking, signer, request, fault));
    TRY(outcome_compose(reply, &outcome, fault));
    return doc_set(
        *reply, "lacksCertificate",
        json_boolean(json_array_size(asking.arguments) > 0 && certificate_of(&asking) == NULL &&
                     !text_equal(policy_tool_redaction(tool_of(&asking)), REDACTION_FULL)),
        fault);
}

const call_t authorize_call = {"POST", "action-receipts", shape, run, .is_repeatable = true};
