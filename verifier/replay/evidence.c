/* Holds a decision's inputs against what the bundle itself shows. */
#include "verifier/replay/replayer.h"

#include "common/base/timestamp.h"
#include "common/policy/facts.h"

#define LONGEST_DELAY_MS (5 * MINUTE_MS)

static status_t derive_deployment(json_t *content, comparison_t *comparison, replayer_t *replayer,
                                  const char *environment, fault_t *fault)
{
    json_t *facts = doc_get(content, "facts");
    const json_t *claimed = json_object_get(doc_get(facts, "deployments"), environment);
    json_auto_t *shown = NULL;

    TRY(history_find_deployment(&shown, &replayer->history, content, environment, fault));
    /* Under other rules, a deployment that the decision had no need to mention is no difference. */
    bool comparable = claimed != NULL || (shown != NULL && replayer->options->policy == NULL);
    if (comparable && !doc_equal(claimed, shown))
        TRY(comparison_add(comparison, DIVERGENCE_INPUTS, "facts.deployments", claimed, shown,
                           fault));
    if (shown != NULL)
        return facts_put(facts, "deployments", environment, TAKE(shown), fault);
    json_object_del(doc_get(facts, "deployments"), environment);
    return STATUS_OK;
}

/* The gates read decidedAt and the release, so neither may contradict the ledger around them. */
static status_t check_against_ledger(comparison_t *comparison, const replayer_t *replayer,
                                     const json_t *content, fault_t *fault)
{
    json_auto_t *earlier = json_string("what its earlier packets have");
    const char *departure;
    int64_t decided = 0;
    int64_t recorded = 0;

    TRY(history_find_departure(&departure, &replayer->history, content, fault));
    if (departure != NULL)
        TRY(comparison_add(comparison, DIVERGENCE_INPUTS, departure, doc_get(content, departure),
                           earlier, fault));
    if (timestamp_parse(&decided, doc_text(content, "timeline.decidedAt")) &&
        timestamp_parse(&recorded, doc_text(content, "generatedAt")) &&
        llabs(recorded - decided) > LONGEST_DELAY_MS)
        return comparison_add(comparison, DIVERGENCE_INPUTS, "timeline.decidedAt",
                              doc_get(content, "timeline.decidedAt"),
                              doc_get(content, "generatedAt"), fault);
    return STATUS_OK;
}

status_t evidence_derive_facts(json_t *content, comparison_t *comparison, replayer_t *replayer,
                               const json_t *gates, fault_t *fault)
{
    if (doc_text_is(content, "packetType", TYPE_DECISION))
        TRY(check_against_ledger(comparison, replayer, content, fault));
    if (!doc_has(content, "facts"))
        TRY(doc_set(content, "facts", json_object(), fault));
    TRY(attached_derive_facts(content, comparison, replayer, fault));
    DOC_EACH (gate, (json_t *)gates)
        if (doc_text_is(gate, "type", "promoted_from"))
            TRY(derive_deployment(content, comparison, replayer, doc_text(gate, "environment"),
                                  fault));
    return STATUS_OK;
}
