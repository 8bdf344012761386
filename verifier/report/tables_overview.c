/* The tables that sum up. */
#include "verifier/report/tables.h"

#include "verifier/report/cells.h"
#include "verifier/timeline/wording.h"

const table_t problems_table = {
    .id = "problems",
    .title = "Problems",
    .empty = "None was listed.",
    .list = "verdict.problems",
    .tone = tone_of_problem,
    .columns =
        (const column_t[]){
            {"Where", CELL_TEXT, 2, "where"},
            {"Problem", CELL_TEXT, 9, "message"},
            {"Code", CELL_CODE, 4, "code"},
            {0},
        },
};

const table_t keys_table = {
    .id = "keys",
    .title = "Signing keys",
    .note = "Compare the fingerprints with ones that did not come with the evidence.",
    .empty = "None.",
    .list = "keys",
    .tone = tone_of_key,
    .columns =
        (const column_t[]){
            {"Fingerprint", CELL_CODE, 12, "ref"},
            {"Algorithm", CELL_TEXT, 2, "algorithm"},
            {"From record", CELL_NUMBER, 2, "sequence"},
            {"Brought in by", CELL_TEXT, 2, "action"},
            {"Trusted as", CELL_TEXT, 2, "standing"},
            {0},
        },
};

const table_t exception_counts_table = {
    .id = "exception_counts",
    .title = "Exceptions by kind",
    .empty = "None.",
    .list = "exceptionCounts",
    .tone = tone_of_count,
    .columns =
        (const column_t[]){
            {"Kind", CELL_TEXT, 4, "title"},
            {"Count", CELL_NUMBER, 2, "", cell_exception_count},
            {"Meaning", CELL_TEXT, 10, "meaning"},
            {0},
        },
};

const table_t exceptions_table = {
    .id = "exceptions",
    .title = "Exceptions",
    .empty = "None in this report's scope.",
    .list = "exceptions",
    .columns =
        (const column_t[]){
            {"Record", CELL_NUMBER, 2, "sequence"},
            {"Time (UTC)", CELL_TIME, 3, "timestamp"},
            {"Kind", CELL_TEXT, 4, "kind", cell_exception_title},
            {"Release", CELL_TEXT, 4, "release"},
            {"Environment", CELL_TEXT, 4, "environment"},
            {"By", CELL_TEXT, 5, "", cell_actor},
            {"Detail", CELL_TEXT, 9, "detail"},
            {0},
        },
};

const table_t environments_table = {
    .id = "environments",
    .title = "Environments",
    .empty = "Nothing was decided or deployed in this report's scope.",
    .list = "environments",
    .columns =
        (const column_t[]){
            {"Environment", CELL_TEXT, 5, "name"},
            {"Allowed", CELL_NUMBER, 2, "allowedDecisions"},
            {"Denied", CELL_NUMBER, 2, "deniedDecisions"},
            {"Deployed", CELL_NUMBER, 2, "successfulDeployments"},
            {"Failed", CELL_NUMBER, 2, "failedDeployments"},
            {"Rollbacks", CELL_NUMBER, 2, "rollbacks"},
            {"Exceptions", CELL_NUMBER, 2, "exceptions"},
            {0},
        },
};

const table_t releases_table = {
    .id = "releases",
    .title = "Releases",
    .note = "Where each went live within this report's scope.",
    .empty = "None in this report's scope.",
    .list = "releases",
    .columns =
        (const column_t[]){
            {"Release", CELL_TEXT, 4, "name"},
            {"Source", CELL_CODE, 8, "sourceRef", cell_source},
            {"Went live in", CELL_TEXT, 4, "wentLiveIn"},
            {0},
        },
};

const table_t components_table = {
    .id = "components",
    .title = "Components",
    .empty = "None.",
    .list = "releases",
    .within = "components",
    .columns =
        (const column_t[]){
            {"Release", CELL_TEXT, 3, "^name"},
            {"Component", CELL_TEXT, 3, "name"},
            {"Kind", CELL_TEXT, 2, "", cell_component_kind},
            {"Image and version", CELL_TEXT, 5, "", cell_component_origin},
            {"Digest", CELL_CODE, 8, "digest"},
            {0},
        },
};

static const column_t running_columns[] = {
    {"Environment", CELL_TEXT, 4, "environment"},
    {"Release", CELL_TEXT, 4, "release"},
    {"Targets", CELL_TEXT, 4, "", wording_append_reach},
    {"Since (UTC)", CELL_TIME, 3, "since"},
    {"Record", CELL_NUMBER, 2, "sequence"},
    {"Requested by", CELL_TEXT, 6, "requester"},
    {"Approved by", CELL_TEXT, 6, "", cell_grounds},
    {0},
};

const table_t running_at_start_table = {
    .id = "running_at_start",
    .title = "Running at the start of the period",
    .empty = "No successful deployment in this report's scope was in force.",
    .list = "runningAtStart",
    .tone = tone_of_placement,
    .columns = running_columns,
};

const table_t running_table = {
    .id = "running",
    .title = "Running at the end of the period",
    .note = "As the successful deployments record it. A failed one may have left something else.",
    .empty = "No successful deployment in this report's scope was in force.",
    .list = "runningAtEnd",
    .tone = tone_of_placement,
    .columns = running_columns,
};

const table_t record_table = {
    .id = "record",
    .title = "The record",
    .empty = "None.",
    .list = "particulars.record",
    .columns =
        (const column_t[]){
            {"Item", CELL_TEXT, 1, "label"},
            {"Value", CELL_TEXT, 4, "value", cell_lines},
            {0},
        },
};

const table_t integrity_table = {
    .id = "integrity",
    .title = "Hashes and signature",
    .empty = "None.",
    .list = "particulars.integrity",
    .columns =
        (const column_t[]){
            {"Item", CELL_TEXT, 1, "label"},
            {"Value", CELL_CODE, 4, "value", cell_lines},
            {0},
        },
};
