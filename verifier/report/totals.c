#include "verifier/report/totals.h"

#include <math.h>

#include "common/base/text.h"
#include "common/base/timestamp.h"

static const char *const figure_names[] = {
    [FIGURE_DEPLOYED] = "successfulDeployments",
    [FIGURE_FAILED] = "failedDeployments",
    [FIGURE_ROLLBACKS] = "rollbacks",
    [FIGURE_FAILED_ROLLBACKS] = "failedRollbacks",
    [FIGURE_UNKNOWN] = "unknownOutcomes",
    [FIGURE_ALLOWED] = "allowedDecisions",
    [FIGURE_DENIED] = "deniedDecisions",
    [FIGURE_EXCEPTIONS] = "exceptions",
};

static void count_figures(uint64_t figures[FIGURE_COUNT], const event_t *event)
{
    const char *outcome = record_is_packet(event->record) ? event_outcome(event) : NULL;
    bool is_rollback = record_is(event->record, TYPE_ROLLBACK);

    figures[FIGURE_DEPLOYED] = !is_rollback && text_equal(outcome, "succeeded");
    figures[FIGURE_FAILED] = !is_rollback && text_equal(outcome, "failed");
    figures[FIGURE_ROLLBACKS] = is_rollback;
    figures[FIGURE_FAILED_ROLLBACKS] = is_rollback && text_equal(outcome, "failed");
    figures[FIGURE_UNKNOWN] = text_equal(outcome, "unknown");
    figures[FIGURE_ALLOWED] = text_equal(outcome, "allowed");
    figures[FIGURE_DENIED] = text_equal(outcome, "denied");
    figures[FIGURE_EXCEPTIONS] = json_array_size(event->exceptions);
}

static status_t add_to_environment(totals_t *totals, const char *name, const uint64_t *figures,
                                   fault_t *fault)
{
    if (totals->environments == NULL)
        totals->environments = json_object();
    if (json_object_get(totals->environments, name) == NULL)
        TRY(doc_set(totals->environments, name, json_pack("{ss}", "name", name), fault));
    json_t *row = json_object_get(totals->environments, name);
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        TRY(doc_set(
            row, figure_names[i],
            json_real(json_number_value(doc_get(row, figure_names[i])) + (double)figures[i]),
            fault));
    return STATUS_OK;
}

/* Another writer may give no promotionId; a decision and what rests on it are still one. */
static status_t add_promotion(totals_t *totals, const record_t *packet, fault_t *fault)
{
    const char *id = doc_text_or(packet->content, "promotionId",
                                 doc_text_or(packet->content, "decisionEvidenceId", packet->id));
    digest_t key;

    TRY(digest_of(&key, span_of(id), fault));
    return digest_map_put(&totals->promotions, &key, NULL, fault);
}

static void add_duration(totals_t *totals, const json_t *content)
{
    int64_t started;
    int64_t completed;

    if (timestamp_parse(&started, doc_text(content, "timeline.startedAt")) &&
        timestamp_parse(&completed, doc_text(content, "timeline.completedAt")) &&
        completed >= started) {
        totals->timed++;
        totals->timed_ms += (double)(completed - started);
    }
}

status_t totals_add(totals_t *totals, const event_t *event, fault_t *fault)
{
    uint64_t figures[FIGURE_COUNT];

    count_figures(figures, event);
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        totals->figures[i] += figures[i];
    DOC_EACH (exception, event->exceptions)
        totals->exceptions[exception_kind_of(doc_text(exception, "kind"))]++;
    if (figures[FIGURE_DEPLOYED] > 0)
        add_duration(totals, event->record->content);
    if (event->environment != NULL)
        TRY(add_to_environment(totals, event->environment, figures, fault));
    return record_is_packet(event->record) ? add_promotion(totals, event->record, fault)
                                           : STATUS_OK;
}

status_t totals_compose_summary(json_t **summary, const totals_t *totals, fault_t *fault)
{
    bool known = totals != NULL;

    TRY(doc_pack(summary, fault, "{so so so}", "totalPromotions",
                 known ? doc_number(totals->promotions.count) : json_null(),
                 "averageDeploymentTime",
                 known && totals->timed > 0
                     ? json_real(round(totals->timed_ms / (double)totals->timed) / 1000)
                     : json_null(),
                 "timedDeployments", known ? doc_number(totals->timed) : json_null()));
    for (size_t i = 0; i < FIGURE_COUNT; i++)
        TRY(doc_set(*summary, figure_names[i], known ? doc_number(totals->figures[i]) : json_null(),
                    fault));
    return STATUS_OK;
}

status_t totals_list_environments(json_t *document, const totals_t *totals, fault_t *fault)
{
    const char *name;
    json_t *row;

    json_object_foreach (totals->environments, name, row)
        TRY(doc_push(doc_get(document, "environments"), json_incref(row), fault));
    return STATUS_OK;
}

status_t totals_list_exceptions(json_t *document, const totals_t *totals, fault_t *fault)
{
    for (size_t i = 0; i < EXCEPTION_KIND_COUNT; i++)
        TRY(doc_push(doc_get(document, "exceptionCounts"),
                     json_pack("{ss ss ss sf sb}", "kind", exception_kinds[i].name, "title",
                               exception_kinds[i].title, "meaning", exception_kinds[i].meaning,
                               "count", (double)totals->exceptions[i], "complete",
                               json_is_false(doc_get(document, "partial"))),
                     fault));
    return STATUS_OK;
}

void totals_free(totals_t *totals)
{
    digest_map_free(&totals->promotions);
    json_decref(totals->environments);
}
