/* What changed between a decision and its replay. Inputs are matched by what they are, not where.
 */
#include "agent/signer/as_of.h"

#include "common/json/jcs.h"

/* `set` maps an input's canonical form to the input, which this takes over. */
static status_t add_input(json_t *set, json_t *input, fault_t *fault)
{
    json_auto_t *owned = input;
    SCOPED(buffer_free) buffer_t identity = {0};

    TRY(jcs_write(&identity, owned, fault));
    return doc_set(set, identity.data, TAKE(owned), fault);
}

static status_t add_named(json_t *set, const char *kind, json_t *group, const char *member,
                          fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (group, name, value)
        if (!json_is_array(value))
            TRY(add_input(set,
                          json_pack("{ss ss sO?}", "kind", kind, "name", name, "value",
                                    member != NULL ? doc_get(value, member) : value),
                          fault));
    return STATUS_OK;
}

static status_t list_inputs(json_t **set, const json_t *content, fault_t *fault)
{
    TRY(doc_pack(set, fault, "{}"));
    DOC_EACH (finding, doc_get(content, "facts.vulnerabilities.findings"))
        TRY(add_input(*set,
                      json_pack("{ss sO? sO? sO? sO?}", "kind", "vulnerability", "name",
                                doc_get(finding, "id"), "package", doc_get(finding, "package"),
                                "value", doc_get(finding, "severity"), "fixable",
                                doc_get(finding, "fixable")),
                      fault));
    TRY(add_named(*set, "tests", doc_get(content, "facts.tests"), NULL, fault));
    TRY(add_named(*set, "fact", doc_get(content, "facts.custom"), NULL, fault));
    TRY(add_named(*set, "external", doc_get(content, "facts.external"), "verdict", fault));
    DOC_EACH (artifact, doc_get(content, "execution.artifacts"))
        TRY(add_input(*set,
                      json_pack("{ss sO sO}", "kind", "attachment", "name",
                                doc_get(artifact, "type"), "value",
                                doc_get(artifact, "contentHash")),
                      fault));
    return STATUS_OK;
}

static status_t compare_inputs(json_t *inputs, const json_t *original, const json_t *replayed,
                               fault_t *fault)
{
    json_auto_t *before = NULL;
    json_auto_t *after = NULL;
    const char *identity;
    json_t *input;

    TRY(list_inputs(&before, original, fault));
    TRY(list_inputs(&after, replayed, fault));
    json_object_foreach (before, identity, input)
        TRY(doc_push(
            doc_get(inputs, json_object_get(after, identity) != NULL ? "common" : "removed"),
            json_incref(input), fault));
    json_object_foreach (after, identity, input)
        if (json_object_get(before, identity) == NULL)
            TRY(doc_push(doc_get(inputs, "added"), json_incref(input), fault));
    return STATUS_OK;
}

/* Both come from one policy, so here the place is the identity. */
static status_t compare_gates(json_t *changed, const json_t *original, const json_t *replayed,
                              fault_t *fault)
{
    DOC_EACH (after, doc_get(replayed, "decision.gates")) {
        const json_t *before = json_array_get(doc_get(original, "decision.gates"), after_index);

        if (!doc_equal(doc_get(before, "status"), doc_get(after, "status")))
            TRY(doc_push(changed,
                         json_pack("{sO sO sO? sO sO}", "type", doc_get(after, "type"), "name",
                                   doc_get(after, "name"), "original", doc_get(before, "status"),
                                   "replay", doc_get(after, "status"), "message",
                                   doc_get(after, "message")),
                         fault));
    }
    return STATUS_OK;
}

static json_t *side_by_side(const json_t *original, const json_t *replayed)
{
    return json_pack("{sO sO sb}", "original", original, "replay", replayed, "changed",
                     !doc_equal(original, replayed));
}

status_t as_of_diff(json_t **diff, const record_t *original, const json_t *replayed, fault_t *fault)
{
    const char *inputs = record_is(original, TYPE_ACTION_RECEIPT)
                             ? "receipt.policy_decision_ref.eval_trace_id"
                             : "inputsHash";

    TRY(doc_pack(diff, fault, "{sn ss ss so so s{s[] s[] s[]} s[]}", "id", "parentEvidenceId",
                 original->id, "mode", MODE_AS_OF, "result",
                 side_by_side(doc_get(original->content, "decision.result"),
                              doc_get(replayed, "decision.result")),
                 "inputsHash",
                 side_by_side(doc_get(original->content, inputs), doc_get(replayed, "inputsHash")),
                 "inputs", "added", "removed", "common", "gates"));
    TRY(compare_inputs(doc_get(*diff, "inputs"), original->content, replayed, fault));
    return compare_gates(doc_get(*diff, "gates"), original->content, replayed, fault);
}
