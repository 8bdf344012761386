/* The tables with a row for each entry, or for each of its details. */
#include "verifier/report/tables.h"

#include "common/base/text.h"
#include "common/evidence/record.h"
#include "verifier/report/cells.h"
#include "verifier/timeline/wording.h"

static bool is_execution(const json_t *entry)
{
    return text_is_one_of(doc_text(entry, "eventType"), packet_types) &&
           !doc_text_is(entry, "eventType", TYPE_DECISION);
}

static bool is_drift(const json_t *entry)
{
    return doc_text_is(entry, "eventType", TYPE_DRIFT_REPORT);
}

static bool has_logs(const json_t *entry)
{
    return doc_has(entry, "logs");
}

static void cell_targets(buffer_t *out, const json_t *targets)
{
    buffer_append_text(out, json_array_size(targets) == 0 ? "all targets" : "");
    wording_append_names(out, targets);
}

static void cell_findings(buffer_t *out, const json_t *findings)
{
    DOC_EACH (finding, (json_t *)findings) {
        wording_append_after(out, finding_index > 0 ? CELL_BREAK : "", doc_get(finding, "code"));
        wording_append_after(out, " ", doc_get(finding, "component"));
        wording_append_after(out, " ", doc_get(finding, "subject"));
    }
}

const table_t history_table = {
    .id = "history",
    .title = "History",
    .empty = "No record in this report's scope.",
    .list = "entries",
    .tone = tone_of_entry,
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "sequence"},
            {"Time (UTC)", CELL_TIME, 3, "timestamp"},
            {"Release", CELL_TEXT, 4, "release"},
            {"Environment", CELL_TEXT, 4, "environment"},
            {"What happened", CELL_TEXT, 9, "", cell_event},
            {"Requested by", CELL_TEXT, 5, "", cell_actor},
            {"Approved by", CELL_TEXT, 5, "approvers"},
            {0},
        },
};

const table_t deployments_table = {
    .id = "deployments",
    .title = "Deployments, rollbacks and A/B promotions",
    .empty = "None in this report's scope.",
    .list = "entries",
    .selects = is_execution,
    .tone = tone_of_entry,
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "sequence"},
            {"Time (UTC)", CELL_TIME, 3, "timestamp"},
            {"Environment", CELL_TEXT, 4, "environment"},
            {"Targets", CELL_TEXT, 4, "targets", cell_targets},
            {"What happened", CELL_TEXT, 9, "", cell_event},
            {"Requested by", CELL_TEXT, 5, "", cell_actor},
            {"Approved by", CELL_TEXT, 5, "approvers"},
            {0},
        },
};

const table_t drift_table = {
    .id = "drift",
    .title = "What targets reported",
    .empty =
        "No drift report in this report's scope, which does not show that targets were checked.",
    .list = "entries",
    .selects = is_drift,
    .tone = tone_of_entry,
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "sequence"},
            {"Time (UTC)", CELL_TIME, 3, "timestamp"},
            {"Environment", CELL_TEXT, 4, "environment"},
            {"Report", CELL_TEXT, 9, "description"},
            {"Findings", CELL_CODE, 10, "findings", cell_findings},
            {0},
        },
};

const table_t changes_table = {
    .id = "changes",
    .title = "Changes",
    .empty = "No record in this report's scope.",
    .list = "entries",
    .tone = tone_of_entry,
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "sequence"},
            {"Time (UTC)", CELL_TIME, 3, "timestamp"},
            {"What happened", CELL_TEXT, 7, "", cell_event},
            {"By", CELL_TEXT, 5, "", cell_actor},
            {"What changed", CELL_CODE, 14, "diff", cell_diff},
            {0},
        },
};

const table_t gates_table = {
    .id = "gates",
    .title = "Gates",
    .empty = "No gate was evaluated.",
    .list = "entries",
    .within = "decision.gates",
    .tone = tone_of_gate,
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "^sequence"},
            {"Release", CELL_TEXT, 4, "^release"},
            {"Environment", CELL_TEXT, 4, "^environment"},
            {"Gate", CELL_TEXT, 5, "name"},
            {"Status", CELL_TEXT, 3, "status"},
            {"Message", CELL_TEXT, 10, "message"},
            {0},
        },
};

static const column_t approver_columns[] = {
    {"Record", CELL_NUMBER, 2, "^sequence"},
    {"Release", CELL_TEXT, 4, "^release"},
    {"Environment", CELL_TEXT, 4, "^environment"},
    {"Person", CELL_TEXT, 6, "", wording_append_person},
    {"Action", CELL_TEXT, 3, "action"},
    {"Time (UTC)", CELL_TIME, 3, "at"},
    {"Comment", CELL_TEXT, 7, "comment", cell_lines},
    {0},
};

const table_t approvers_table = {
    .id = "approvers",
    .title = "Approvers",
    .empty = "None.",
    .list = "entries",
    .within = "approverDetails",
    .tone = tone_of_approver,
    .columns = approver_columns,
};

const table_t claimed_approvers_table = {
    .id = "claimed_approvers",
    .title = "Approvers that this record claims",
    .note = "Not confirmed: only its decision shows who approved, and that was not read.",
    .empty = "None.",
    .list = "entries",
    .within = "claimedApprovers",
    .tone = tone_of_approver,
    .columns = approver_columns,
};

const table_t artifacts_table = {
    .id = "artifacts",
    .title = "Artifacts",
    .empty = "None.",
    .list = "entries",
    .within = "artifacts",
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "^sequence"},
            {"Release", CELL_TEXT, 4, "^release"},
            {"Type", CELL_TEXT, 3, "type"},
            {"Name", CELL_TEXT, 6, "name"},
            {"Hash", CELL_CODE, 12, "contentHash"},
            {0},
        },
};

const table_t logs_table = {
    .id = "logs",
    .title = "Logs",
    .note = "The part that the record itself holds; a whole log is an artifact.",
    .empty = "None.",
    .list = "entries",
    .selects = has_logs,
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "sequence"},
            {"Release", CELL_TEXT, 4, "release"},
            {"Log", CELL_CODE, 22, "logs", cell_lines},
            {0},
        },
};
