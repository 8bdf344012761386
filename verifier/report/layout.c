/* Which tables each type of report has, in the order of reading. */
#include "verifier/report/builder.h"

#include "verifier/report/tables.h"

static const table_t *const *const layouts[] = {
    [REPORT_RELEASE_AUDIT] =
        (const table_t *const[]){&exceptions_table, &releases_table, &components_table,
                                 &history_table, &running_table, NULL},
    [REPORT_ENVIRONMENT_AUDIT] =
        (const table_t *const[]){&running_at_start_table, &running_table, &environments_table,
                                 &exceptions_table, &deployments_table, &drift_table, NULL},
    [REPORT_COMPLIANCE_SUMMARY] =
        (const table_t *const[]){&exception_counts_table, &exceptions_table, &environments_table,
                                 NULL},
    [REPORT_CHANGE_LOG] = (const table_t *const[]){&changes_table, NULL},
    [REPORT_PACKET] =
        (const table_t *const[]){&record_table, &exceptions_table, &components_table, &gates_table,
                                 &approvers_table, &claimed_approvers_table, &artifacts_table,
                                 &logs_table, &drift_table, &integrity_table, NULL},
};

/* One record has only some of what a record may have. */
static bool is_needless(const table_t *table, const json_t *composed, const json_t *document)
{
    const json_t *entry = json_array_get(doc_get(document, "entries"), 0);

    if (table == &running_at_start_table)
        return !doc_has(document, "scope.from");
    return doc_has(document, "record") && json_array_size(doc_get(composed, "rows")) == 0 &&
           !(table == &gates_table && doc_has(entry, "decision")) &&
           !(table == &approvers_table && doc_has(entry, "approverDetails"));
}

static status_t add_table(json_t *document, const table_t *table, fault_t *fault)
{
    json_auto_t *composed = NULL;

    TRY(table_compose(&composed, table, document, fault));
    if (is_needless(table, composed, document))
        return STATUS_OK;
    return doc_push(doc_get(document, "tables"), TAKE(composed), fault);
}

static status_t add_details(json_t *document, const report_switches_t *on, fault_t *fault)
{
    if (on->decision_details)
        TRY(add_table(document, &gates_table, fault));
    if (on->approver_details)
        TRY(add_table(document, &approvers_table, fault));
    if (on->artifacts)
        TRY(add_table(document, &artifacts_table, fault));
    return on->logs ? add_table(document, &logs_table, fault) : STATUS_OK;
}

status_t document_lay_out(json_t *document, const report_options_t *options, fault_t *fault)
{
    TRY(document_add_figures(document, fault));
    if (!json_is_true(doc_get(document, "valid")))
        return add_table(document, &problems_table, fault);
    for (const table_t *const *table = layouts[options->type]; *table != NULL; table++)
        TRY(add_table(document, *table, fault));
    if (options->type != REPORT_PACKET)
        TRY(add_details(document, &options->switches, fault));
    return add_table(document, &keys_table, fault);
}
