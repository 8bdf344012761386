/* The document about one record. */
#include "verifier/report/builder.h"

#include "verifier/report/cells.h"
#include "verifier/timeline/wording.h"

typedef struct {
    const char *label; /* NULL after the last */
    const char *path;  /* in the envelope; after "^", in the entry */
    void (*append)(buffer_t *out, const json_t *value);
} particular_t;

static void append_list(buffer_t *out, const json_t *values)
{
    wording_append_list(out, values, CELL_BREAK);
}

static const particular_t of_record[] = {
    {"What happened", "^description"},
    {"Type", "packetType"},
    {"ID", "id"},
    {"Place in the ledger", "content.sequence"},
    {"Promotion", "promotionId"},
    {"Source", "content.release.sourceRef", cell_source},
    {"Targets", "^targets", append_list},
    {"Requested by", "^", cell_actor},
    {"Decision", "content.decision.result"},
    {"Reasons", "content.decision.reasons", append_list},
    {"Override", "content.override.reason"},
    {"Requested (UTC)", "content.timeline.requestedAt", wording_append_time},
    {"Decided (UTC)", "content.timeline.decidedAt", wording_append_time},
    {"Started (UTC)", "content.timeline.startedAt", wording_append_time},
    {"Completed (UTC)", "content.timeline.completedAt", wording_append_time},
    {"Workflow run", "content.execution.workflowRunId"},
    {"Deployment job", "content.execution.deploymentJobId"},
    {"Written by", "content.generatorVersion"},
    {0},
};

static const particular_t of_integrity[] = {
    {"Content hash", "contentHash"},
    {"Inputs hash", "content.inputsHash"},
    {"Policy hash", "content.policySnapshot.bundleHash"},
    {"Decision's ID", "content.decisionEvidenceId"},
    {"Decision's hash", "content.decisionEvidenceHash"},
    {"Previous packet's ID", "content.previousEvidenceId"},
    {"Previous packet's hash", "content.previousEvidenceHash"},
    {"Parent's ID", "content.parentEvidenceId"},
    {"Parent's hash", "content.parentEvidenceHash"},
    {"Algorithm", "algorithm"},
    {"Key fingerprint", "signerKeyRef"},
    {"Signature", "signature"},
    {0},
};

static json_t *compose_value(const particular_t *particular, const json_t *envelope,
                             const json_t *entry)
{
    const char *path = particular->path;
    const json_t *value = path[0] != '^'    ? doc_get(envelope, path)
                          : path[1] != '\0' ? doc_get(entry, path + 1)
                                            : entry;
    buffer_t text = {0};

    (particular->append != NULL ? particular->append : wording_append)(&text, value);
    return table_cell(&text);
}

/* Those that the record has. */
static json_t *compose_particulars(const particular_t *particular, const json_t *envelope,
                                   const json_t *entry)
{
    json_auto_t *list = json_array();

    for (; particular->label != NULL; particular++) {
        json_auto_t *value = compose_value(particular, envelope, entry);

        if (value != NULL && json_string_length(value) == 0)
            continue;
        if (json_array_append_new(
                list, json_pack("{ss sO}", "label", particular->label, "value", value)) != 0)
            return NULL;
    }
    return TAKE(list);
}

status_t builder_add_packet(builder_t *builder, const event_t *event, fault_t *fault)
{
    json_t *envelope = event->record->envelope;
    json_auto_t *summary = NULL;
    json_auto_t *members = NULL;

    TRY(builder_add_event(builder, event, fault));
    TRY(totals_compose_summary(&summary, &builder->totals, fault));
    const json_t *entry = json_array_get(doc_get(builder->document, "entries"), 0);
    TRY(doc_pack(&members, fault, "{sO sO s{so so}}", "summary", summary, "record", envelope,
                 "particulars", "record", compose_particulars(of_record, envelope, entry),
                 "integrity", compose_particulars(of_integrity, envelope, entry)));
    return doc_merge(builder->document, members, fault);
}
