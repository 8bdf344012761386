/* The calls that write a packet. */
#include "agent/signer/calls/calls.h"

#include "agent/signer/untrusted.h"
#include "common/evidence/packet.h"

static const shape_t target_shape[] = {{"name", SHAPE_TEXT}, {"type", SHAPE_TEXT}, {0}};

static const shape_t component_shape[] = {
    {"name", SHAPE_TEXT},
    {"digest", SHAPE_TEXT},
    {"kind", SHAPE_TEXT, SHAPE_OPTIONAL, NULL,
     (const char *const[]){KIND_IMAGE, KIND_FILE, KIND_DIRECTORY, KIND_GIT, NULL}},
    {"semver", SHAPE_TEXT, SHAPE_NULLABLE},
    {"imageRepository", SHAPE_TEXT, SHAPE_NULLABLE},
    {"tag", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"excludes", SHAPE_TEXT, SHAPE_OPTIONAL | SHAPE_LIST},
    {"relatedDigests", SHAPE_HASH, SHAPE_OPTIONAL | SHAPE_LIST},
    {0},
};

static const shape_t source_shape[] = {
    {"commitSha", SHAPE_TEXT},
    {"branch", SHAPE_TEXT, SHAPE_NULLABLE},
    {"repository", SHAPE_TEXT, SHAPE_NULLABLE},
    {"dirty", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {0},
};

/* clang-format off */
#define RELEASE_MEMBERS \
    {"release", SHAPE_TEXT}, \
    {"environment", SHAPE_TEXT}, \
    {"targets", SHAPE_OBJECT, REQUEST_LIST, target_shape}, \
    {"components", SHAPE_OBJECT, REQUEST_LIST, component_shape}, \
    {"sourceRef", SHAPE_OBJECT, SHAPE_OPTIONAL | SHAPE_CLOSED, source_shape}, \
    {"workflowRunId", SHAPE_TEXT, SHAPE_OPTIONAL}, \
    {"deploymentJobId", SHAPE_TEXT, SHAPE_OPTIONAL}, \
    REQUEST_REQUESTER, REQUEST_ARTIFACTS, REQUEST_RETRY_KEY

#define EXECUTION_MEMBERS \
    RELEASE_MEMBERS, \
    {"status", SHAPE_TEXT, SHAPE_OPTIONAL, NULL, (const char *const[]){"succeeded", "failed", NULL}}, \
    {"logs", SHAPE_STRING, SHAPE_OPTIONAL}, \
    {"startedAt", SHAPE_TIME, SHAPE_OPTIONAL}, \
    {"override", SHAPE_TEXT, SHAPE_OPTIONAL}
/* clang-format on */

static const shape_t decision_shape[] = {
    RELEASE_MEMBERS,
    REQUEST_FACTS,
    REQUEST_APPROVERS,
    {"promotionId", SHAPE_TEXT, SHAPE_OPTIONAL},
    {0},
};

static const shape_t execution_shape[] = {EXECUTION_MEMBERS, {0}};

static const shape_t ab_promotion_shape[] = {
    EXECUTION_MEMBERS,
    {"otherRelease", SHAPE_TEXT, SHAPE_OPTIONAL},
    {"trafficPercent", SHAPE_NUMBER, SHAPE_OPTIONAL},
    {0},
};

static const shape_t sign_shape[] = {
    {"type", SHAPE_TEXT}, {"content", SHAPE_ANY}, {"override", SHAPE_TEXT, SHAPE_OPTIONAL},
    REQUEST_ARTIFACTS,    REQUEST_RETRY_KEY,      {0},
};

static status_t decide(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(operation_decide(&outcome, signer, request, fault));
    return outcome_compose(reply, &outcome, fault);
}

static status_t dry_run(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    json_auto_t *content = NULL;

    TRY(operation_dry_run(&content, signer->ledger, request, fault));
    return doc_pack(reply, fault, "{sb sO}", "dryRun", true, "content", content);
}

static status_t record(json_t **reply, signer_t *signer, const char *type, const request_t *request,
                       fault_t *fault)
{
    SCOPED(outcome_free) outcome_t outcome = {0};

    TRY(operation_record(&outcome, signer, type, request, fault));
    return outcome_compose(reply, &outcome, fault);
}

static status_t deploy(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    return record(reply, signer, TYPE_DEPLOYMENT, request, fault);
}

static status_t roll_back(json_t **reply, signer_t *signer, const request_t *request,
                          fault_t *fault)
{
    return record(reply, signer, TYPE_ROLLBACK, request, fault);
}

static status_t promote(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    double share = json_number_value(doc_get(request->fields, "trafficPercent"));

    if (share < 0 || share > 100)
        return fault_input(fault, "trafficPercent must be from 0 to 100");
    return record(reply, signer, TYPE_AB_PROMOTION, request, fault);
}

static status_t sign(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(outcome_free) outcome_t outcome = {0};
    json_auto_t *content = NULL;

    TRY(doc_copy(&content, doc_get(request->fields, "content"), fault));
    TRY(operation_sign(&outcome, signer, doc_text(request->fields, "type"), content, request,
                       fault));
    return outcome_compose(reply, &outcome, fault);
}

const call_t decide_call = {"POST", "decisions", decision_shape, decide, true};
const call_t dry_run_call = {"POST",         "decisions/dry-run",
                             decision_shape, dry_run,
                             true,           .answer = "content.decision.result"};
const call_t deployment_call = {"POST", "deployments", execution_shape, deploy, true};
const call_t rollback_call = {"POST", "rollbacks", execution_shape, roll_back, true};
const call_t ab_promotion_call = {"POST", "ab-promotions", ab_promotion_shape, promote, true};
const call_t sign_call = {"POST", "evidence-packets", sign_shape, sign, true};
