#include "verifier/timeline/head.h"

#include "common/base/text.h"

static bool is_partial(const verdict_t *verdict)
{
    return json_is_true(doc_get(verdict->summary, "partial"));
}

static json_t *compose_headline(const verdict_t *verdict, status_t status)
{
    double held = json_number_value(doc_get(verdict->summary, "recordCount"));
    double problems = (double)verdict->problem_count;

    if (status == STATUS_NO)
        return json_sprintf("The evidence failed verification, with %.0f problem%s, so nothing "
                            "in it is reported.",
                            problems, text_plural(verdict->problem_count));
    if (status != STATUS_OK)
        return json_string(
            "The evidence could not be checked in full, so nothing in it is reported.");
    if (is_partial(verdict))
        return json_sprintf(
            "The evidence verifies, but holds only %.0f of the ledger's %.0f records.", held,
            json_number_value(doc_get(verdict->summary, "treeSize")));
    return json_sprintf("The evidence verifies, and is the whole ledger: %.0f record%s.", held,
                        text_plural((uint64_t)held));
}

static json_t *compose_verdict(const verdict_t *verdict)
{
    json_auto_t *full = NULL;
    fault_t ignored;
    status_t status = verdict_require_valid(verdict, &ignored);
    const char *valid_word = is_partial(verdict) ? "VALID BUT PARTIAL" : "VALID";

    if (verdict_compose(&full, verdict, &ignored) != STATUS_OK)
        return NULL;
    return json_pack("{ss ss so sO sO sO sO}", "status",
                     status == STATUS_OK   ? "valid"
                     : status == STATUS_NO ? "invalid"
                                           : "not_checked",
                     "word",
                     status == STATUS_OK   ? valid_word
                     : status == STATUS_NO ? "INVALID"
                                           : "NOT CHECKED",
                     "headline", compose_headline(verdict, status), "problemCount",
                     doc_get(full, "problemCount"), "problems", doc_get(full, "problems"), "proved",
                     doc_get(full, "proved"), "notProved", doc_get(full, "notProved"));
}

static json_t *compose_checkpoint(const json_t *summary)
{
    return json_pack("{sO sO sO sO?}", "tenantId", doc_get(summary, "tenantId"), "treeSize",
                     doc_get(summary, "treeSize"), "rootHash", doc_get(summary, "rootHash"),
                     "signedAt", doc_get(summary, "signedAt"));
}

status_t head_note(json_t *head, json_t *note, fault_t *fault)
{
    return doc_push(doc_get(head, "notes"), note, fault);
}

status_t head_compose(json_t **head, const verdict_t *verdict, fault_t *fault)
{
    bool valid = verdict_is_valid(verdict);

    TRY(doc_pack(head, fault, "{so sb sb s[] so so}", "verdict", compose_verdict(verdict), "valid",
                 valid, "partial", is_partial(verdict), "notes", "checkpoint",
                 valid ? compose_checkpoint(verdict->summary) : json_null(), "keys",
                 valid ? json_incref(doc_get(verdict->summary, "keys")) : json_array()));
    if (!valid || !is_partial(verdict))
        return STATUS_OK;
    return head_note(*head,
                     json_string("This bundle is partial. The records that it leaves out may hold "
                                 "other deployments, changes and exceptions, and may have replaced "
                                 "what is shown as running."),
                     fault);
}
