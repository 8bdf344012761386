/* A timeline's CSV, which is for sorting and filtering: one fact to a column. */
#include "verifier/report/tables.h"

#include "verifier/report/cells.h"
#include "verifier/timeline/wording.h"

static void cell_exception_kinds(buffer_t *out, const json_t *exceptions)
{
    DOC_EACH (exception, (json_t *)exceptions)
        wording_append_after(out, exception_index > 0 ? CELL_BREAK : "",
                             doc_get(exception, "kind"));
}

const table_t snapshots_table = {
    .id = "snapshots",
    .title = "Snapshots",
    .empty = "None.",
    .list = "snapshots",
    .columns =
        (const column_t[]){
            {"Index", CELL_NUMBER, 1, "snapshotIndex"},
            {"Record", CELL_NUMBER, 1, "sequence"},
            {"Time (UTC)", CELL_TIME, 1, "timestamp"},
            {"Event ID", CELL_CODE, 1, "eventId"},
            {"Event type", CELL_TEXT, 1, "eventType"},
            {"Severity", CELL_TEXT, 1, "severity"},
            {"Entity type", CELL_TEXT, 1, "entityType"},
            {"Entity", CELL_TEXT, 1, "entityId"},
            {"Release", CELL_TEXT, 1, "release"},
            {"Environment", CELL_TEXT, 1, "environment"},
            {"Targets", CELL_TEXT, 1, "targets"},
            {"Outcome", CELL_TEXT, 1, "outcome"},
            {"What happened", CELL_TEXT, 1, "", cell_event},
            {"By", CELL_TEXT, 1, "", cell_actor},
            {"Approved by", CELL_TEXT, 1, "approvers"},
            {"Exceptions", CELL_TEXT, 1, "exceptions", cell_exception_kinds},
            {"What changed", CELL_CODE, 1, "diff", cell_diff},
            {0},
        },
};

const table_t state_table = {
    .id = "state",
    .title = "Running",
    .empty = "None.",
    .list = "running",
    .columns =
        (const column_t[]){
            {"Environment", CELL_TEXT, 1, "environment"},
            {"Release", CELL_TEXT, 1, "release"},
            {"Targets", CELL_TEXT, 1, "", wording_append_reach},
            {"Since (UTC)", CELL_TIME, 1, "since"},
            {"Replaced (UTC)", CELL_TIME, 1, "until"},
            {"Record", CELL_NUMBER, 1, "sequence"},
            {"Requested by", CELL_TEXT, 1, "requester"},
            {"Approved by", CELL_TEXT, 1, "", cell_grounds},
            {0},
        },
};

const table_t difference_table = {
    .id = "difference",
    .title = "Difference",
    .empty = "None.",
    .list = "diff",
    .columns =
        (const column_t[]){
            {"Field", CELL_CODE, 1, "field"},
            {"Operation", CELL_TEXT, 1, "operation"},
            {"Before", CELL_CODE, 1, "before", wording_append},
            {"After", CELL_CODE, 1, "after", wording_append},
            {0},
        },
};
