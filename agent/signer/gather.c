#include "agent/signer/gather.h"

#include "common/base/limits.h"
#include "common/findings/findings.h"
#include "common/policy/facts.h"
#include "verifier/replay/zone.h"

static status_t add_report(json_t *facts, size_t *room, const request_t *request,
                           const json_t *artifact, fault_t *fault)
{
    const char *type = doc_text(artifact, "type");
    json_auto_t *summary = NULL;
    digest_t hash;

    if (!digest_parse(&hash, doc_text(artifact, "contentHash")) ||
        !request_attachment(request, &hash))
        return fault_input(fault, "the request does not carry it");
    TRY(findings_read_within(&summary, room, type, buffer_span(request_attachment(request, &hash)),
                             fault));
    return findings_add(facts, type, &hash, summary, fault);
}

/* Identical files count once, under however many names. */
static bool is_new_report(const json_t *reported, const json_t *artifact)
{
    const char *group = facts_group_of(doc_text(artifact, "type"));

    return group != NULL && doc_find(doc_get(json_object_get(reported, group), "reports"),
                                     "contentHash", doc_text(artifact, "contentHash")) == NULL;
}

static status_t add_all(json_t *facts, const char *group, json_t *values, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (values, name, value)
        TRY(facts_put(facts, group, name, json_incref(value), fault));
    return STATUS_OK;
}

status_t gather_from_request(json_t *facts, const request_t *request, fault_t *fault)
{
    json_auto_t *reported = NULL;
    size_t room = LIMIT_SIGNED_BYTES;

    TRY(doc_pack(&reported, fault, "{}"));
    DOC_EACH (artifact, doc_get(request->fields, "artifacts"))
        if (is_new_report(reported, artifact))
            TRY_AT(add_report(reported, &room, request, artifact, fault), fault, "--%s %s",
                   doc_text(artifact, "type"), doc_text(artifact, "name"));
    TRY(doc_merge(facts, reported, fault));
    TRY(add_all(facts, "custom", doc_get(request->fields, "facts"), fault));
    return add_all(facts, "external", doc_get(request->fields, "external"), fault);
}

static status_t add_deployment(json_t *content, ledger_t *ledger, const char *environment,
                               fault_t *fault)
{
    SCOPED(record_free) record_t first = {0};
    json_t *fact;

    TRY(ledger_find(&first, ledger,
                    &(ledger_query_t){.type = TYPE_DEPLOYMENT,
                                      .release_id = doc_text(content, "release.id"),
                                      .environment = environment,
                                      .went_live = true,
                                      .from_oldest = true},
                    fault));
    if (!facts_counts_as_deployed(&first))
        return STATUS_OK;
    TRY(facts_describe_deployment(&fact, &first, fault));
    return facts_put(doc_get(content, "facts"), "deployments", environment, fact, fault);
}

status_t gather_for_gates(json_t *content, ledger_t *ledger, const json_t *gates, int64_t now,
                          fault_t *fault)
{
    size_t zones = 0;

    DOC_EACH (gate, (json_t *)gates)
        if (doc_text_is(gate, "type", "promoted_from"))
            TRY(add_deployment(content, ledger, doc_text(gate, "environment"), fault));
    return zone_add_offsets(&zones, doc_get(content, "facts"), gates, now, fault);
}
