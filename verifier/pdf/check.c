/* Whatever passes here is drawn whole, so that nothing is left out in silence. */
#include "verifier/pdf/document.h"

#include "common/json/shape.h"
#include "verifier/pdf/row.h"

static const shape_t verdict_shape[] = {
    {"status", SHAPE_TEXT},
    {"word", SHAPE_TEXT},
    {"headline", SHAPE_STRING},
    {"proved", SHAPE_STRING, SHAPE_LIST},
    {"notProved", SHAPE_STRING, SHAPE_LIST},
    {NULL},
};

static const shape_t fact_shape[] = {{"label", SHAPE_STRING}, {"value", SHAPE_STRING}, {NULL}};
static const shape_t row_shape[] = {{"cells", SHAPE_STRING, SHAPE_LIST}, {NULL}};
static const shape_t column_shape[] = {{"title", SHAPE_STRING}, {"width", SHAPE_NUMBER}, {NULL}};

static const shape_t table_shape[] = {
    {"title", SHAPE_TEXT},
    {"note", SHAPE_STRING, SHAPE_MAYBE},
    {"empty", SHAPE_STRING, SHAPE_MAYBE},
    {"columns", SHAPE_OBJECT, SHAPE_LIST, column_shape},
    {"rows", SHAPE_OBJECT, SHAPE_LIST, row_shape},
    {NULL},
};

static const shape_t document_shape[] = {
    {"verdict", SHAPE_OBJECT, 0, verdict_shape},
    {"valid", SHAPE_BOOLEAN},
    {"partial", SHAPE_BOOLEAN},
    {"id", SHAPE_TEXT},
    {"title", SHAPE_TEXT},
    {"generatedAt", SHAPE_TIME},
    {"generatedBy", SHAPE_TEXT},
    {"notes", SHAPE_STRING, SHAPE_LIST},
    {"totals", SHAPE_OBJECT, SHAPE_LIST, fact_shape},
    {"about", SHAPE_OBJECT, SHAPE_LIST, fact_shape},
    {"tables", SHAPE_OBJECT, SHAPE_LIST, table_shape},
    {NULL},
};

static status_t check_table(const json_t *table, fault_t *fault)
{
    size_t count = json_array_size(doc_get(table, "columns"));

    if (count == 0 || count > ROW_MOST_CELLS)
        return fault_input(fault, "a table needs 1 to %d columns", ROW_MOST_CELLS);
    DOC_EACH (column, doc_get(table, "columns")) {
        double width = json_number_value(doc_get(column, "width"));

        if (width < 1e-6 || width > 1e6)
            return fault_input(fault, "columns[%zu].width is out of range", column_index);
    }
    DOC_EACH (row, doc_get(table, "rows"))
        if (json_array_size(doc_get(row, "cells")) != count)
            return fault_input(fault, "rows[%zu] needs %zu cells", row_index, count);
    return STATUS_OK;
}

status_t document_check(const json_t *document, fault_t *fault)
{
    TRY(shape_check(document, document_shape, 0, "", fault));
    DOC_EACH (table, doc_get(document, "tables"))
        TRY_AT(check_table(table, fault), fault, "tables[%zu]", table_index);
    return STATUS_OK;
}
