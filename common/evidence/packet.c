#include "common/evidence/packet.h"

#include "common/base/text.h"
#include "common/json/shape.h"

static const shape_t component_shape[] = {
    {"name", SHAPE_TEXT},
    {"digest", SHAPE_TEXT},
    {"semver", SHAPE_STRING, SHAPE_MAYBE},
    {"imageRepository", SHAPE_STRING, SHAPE_MAYBE},
    {"tag", SHAPE_STRING, SHAPE_MAYBE},
    {"kind", SHAPE_TEXT, SHAPE_MAYBE},
    {"excludes", SHAPE_TEXT, SHAPE_MAYBE | SHAPE_LIST},
    {0},
};

static const shape_t source_shape[] = {
    {"commitSha", SHAPE_STRING, SHAPE_MAYBE},
    {"branch", SHAPE_STRING, SHAPE_MAYBE},
    {"repository", SHAPE_STRING, SHAPE_MAYBE},
    {"dirty", SHAPE_BOOLEAN, SHAPE_MAYBE},
    {0},
};

static const shape_t release_shape[] = {
    {"id", SHAPE_TEXT},
    {"name", SHAPE_TEXT},
    {"sourceRef", SHAPE_OBJECT, SHAPE_MAYBE, source_shape},
    {"components", SHAPE_OBJECT, SHAPE_LIST, component_shape},
    {0},
};

static const shape_t named_shape[] = {{"id", SHAPE_TEXT}, {"name", SHAPE_TEXT}, {0}};

static const shape_t environment_shape[] = {
    {"id", SHAPE_TEXT},
    {"name", SHAPE_TEXT},
    {"targets", SHAPE_OBJECT, SHAPE_LIST, named_shape},
    {0},
};

static const shape_t requester_shape[] = {
    {"id", SHAPE_TEXT},
    {"name", SHAPE_STRING},
    {"email", SHAPE_STRING, SHAPE_MAYBE},
    {0},
};

static const shape_t approver_shape[] = {
    {"id", SHAPE_TEXT},
    {"name", SHAPE_STRING},
    {"email", SHAPE_STRING, SHAPE_MAYBE},
    {"action", SHAPE_TEXT},
    {"at", SHAPE_TIME, SHAPE_MAYBE},
    {"comment", SHAPE_STRING, SHAPE_MAYBE},
    {0},
};

static const shape_t actors_shape[] = {
    {"requester", SHAPE_OBJECT, 0, requester_shape},
    {"approvers", SHAPE_OBJECT, SHAPE_LIST, approver_shape},
    {0},
};

static const shape_t gate_shape[] = {
    {"type", SHAPE_TEXT},
    {"name", SHAPE_STRING},
    {"status", SHAPE_TEXT},
    {0},
};

static const shape_t decision_shape[] = {
    {"result", SHAPE_TEXT, 0, NULL, (const char *const[]){"allow", "deny", NULL}},
    {"reasons", SHAPE_STRING, SHAPE_LIST},
    {"gates", SHAPE_OBJECT, SHAPE_LIST, gate_shape},
    {0},
};

static const shape_t artifact_shape[] = {
    {"type", SHAPE_TEXT},
    {"name", SHAPE_STRING},
    {"contentHash", SHAPE_HASH},
    {0},
};

static const shape_t execution_shape[] = {
    {"status", SHAPE_TEXT, SHAPE_MAYBE, NULL, (const char *const[]){"succeeded", "failed", NULL}},
    {"artifacts", SHAPE_OBJECT, SHAPE_LIST, artifact_shape},
    {0},
};

static const shape_t timeline_shape[] = {
    {"requestedAt", SHAPE_TIME},
    {"decidedAt", SHAPE_TIME, SHAPE_MAYBE},
    {"startedAt", SHAPE_TIME, SHAPE_MAYBE},
    {"completedAt", SHAPE_TIME, SHAPE_MAYBE},
    {0},
};

static const shape_t snapshot_shape[] = {
    {"bundleHash", SHAPE_HASH, SHAPE_NULLABLE},
    {"bundleYaml", SHAPE_STRING, SHAPE_NULLABLE},
    {0},
};

static const shape_t packet_shape[] = {
    {"release", SHAPE_OBJECT, 0, release_shape},
    {"environment", SHAPE_OBJECT, 0, environment_shape},
    {"actors", SHAPE_OBJECT, 0, actors_shape},
    {"decision", SHAPE_OBJECT, 0, decision_shape},
    {"execution", SHAPE_OBJECT, 0, execution_shape},
    {"timeline", SHAPE_OBJECT, 0, timeline_shape},
    {"policySnapshot", SHAPE_OBJECT, SHAPE_MAYBE, snapshot_shape},
    {"facts", SHAPE_OBJECT, SHAPE_MAYBE},
    {"decisionEvidenceId", SHAPE_TEXT, SHAPE_MAYBE},
    {"decisionEvidenceHash", SHAPE_HASH, SHAPE_MAYBE},
    {"override", SHAPE_OBJECT, SHAPE_MAYBE, (const shape_t[]){{"reason", SHAPE_TEXT}, {0}}},
    {0},
};

static const shape_t evaluation_shape[] = {
    {"decision", SHAPE_OBJECT, 0, decision_shape},
    {"execution", SHAPE_OBJECT, 0, execution_shape},
    {"policySnapshot", SHAPE_OBJECT, 0, snapshot_shape},
    {"facts", SHAPE_OBJECT},
    {0},
};

static const shape_t integrity_shape[] = {
    {"inputsHash", SHAPE_HASH},
    {"previousEvidenceId", SHAPE_TEXT, SHAPE_NULLABLE},
    {"previousEvidenceHash", SHAPE_HASH, SHAPE_MAYBE},
    {0},
};

status_t packet_check_shape(const json_t *content, fault_t *fault)
{
    return shape_check(content, packet_shape, 0, "content", fault);
}

static status_t check_snapshot(const json_t *snapshot, fault_t *fault)
{
    const json_t *yaml = doc_get(snapshot, "bundleYaml");
    digest_t hash;

    if (!json_is_string(yaml) && !doc_has(snapshot, "bundleHash"))
        return STATUS_OK;
    TRY(digest_of(&hash, (span_t){json_string_value(yaml), json_string_length(yaml)}, fault));
    if (!json_is_string(yaml) || !digest_is(&hash, doc_text(snapshot, "bundleHash")))
        return fault_no(fault, "content.policy_hash",
                        "policySnapshot.bundleHash is not the hash of bundleYaml");
    return STATUS_OK;
}

status_t packet_check_evaluation(const json_t *content, fault_t *fault)
{
    TRY(fault_as_no(shape_check(content, evaluation_shape, 0, "content", fault),
                    "content.malformed", fault));
    return check_snapshot(doc_get(content, "policySnapshot"), fault);
}

static status_t check_pair(const json_t *content, const char *id, const char *hash, fault_t *fault)
{
    if (doc_has(content, id) != doc_has(content, hash))
        return fault_input(fault, "content has only one of %s and %s", id, hash);
    return STATUS_OK;
}

static status_t check_members(const record_t *packet, fault_t *fault)
{
    const json_t *content = packet->content;

    TRY(packet_check_shape(content, fault));
    TRY(shape_check(content, integrity_shape, 0, "content", fault));
    if (!record_is_plain(packet))
        TRY(check_pair(content, "previousEvidenceId", "previousEvidenceHash", fault));
    return check_pair(content, "decisionEvidenceId", "decisionEvidenceHash", fault);
}

status_t packet_check(const record_t *packet, fault_t *fault)
{
    digest_t inputs;

    TRY(fault_as_no(check_members(packet, fault), "content.malformed", fault));
    TRY(packet_inputs_hash(&inputs, packet->content, fault));
    if (!digest_is(&inputs, doc_text(packet->content, "inputsHash")))
        return fault_no(fault, "content.inputs_hash",
                        "inputsHash is not the hash of the packet's inputs");
    return check_snapshot(doc_get(packet->content, "policySnapshot"), fault);
}

bool packet_allows(const json_t *content)
{
    return doc_text_is(content, "decision.result", "allow");
}

bool packet_lists_approver(const json_t *content, const json_t *approver)
{
    DOC_EACH (listed, doc_get(content, "actors.approvers"))
        if (text_same(doc_text(listed, "name"), doc_text(approver, "name")) &&
            text_same(doc_text(listed, "email"), doc_text(approver, "email")) &&
            doc_text_is(listed, "action", doc_text(approver, "action")))
            return true;
    return false;
}

void packet_append_person(buffer_t *out, const json_t *person, const char *unnamed)
{
    buffer_append_text(out, doc_text_or(person, "name", unnamed));
    if (doc_text(person, "email") != NULL)
        buffer_printf(out, " <%s>", doc_text(person, "email"));
}

bool packet_went_live(const record_t *record)
{
    return record_is_packet(record) && !record_is(record, TYPE_DECISION) &&
           doc_text_is(record->content, "execution.status", "succeeded");
}

const char *component_kind(const json_t *component)
{
    return doc_text_or(component, "kind", KIND_IMAGE);
}

status_t packet_each_attachment(const json_t *content,
                                status_t (*visit)(void *context, const digest_t *hash,
                                                  fault_t *fault),
                                void *context, fault_t *fault)
{
    digest_t hash;

    DOC_EACH (artifact, doc_get(content, "execution.artifacts"))
        if (digest_parse(&hash, doc_text(artifact, "contentHash")))
            TRY(visit(context, &hash, fault));
    DOC_EACH (component, doc_get(content, "release.components"))
        if (text_equal(component_kind(component), KIND_DIRECTORY) &&
            digest_parse(&hash, doc_text(component, "digest")))
            TRY(visit(context, &hash, fault));
    return STATUS_OK;
}
