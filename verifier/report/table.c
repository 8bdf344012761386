#include "verifier/report/table.h"

#include "common/base/text.h"
#include "verifier/timeline/wording.h"

enum {
    MOST_CELL_BYTES = 8000,
    ROOM_FOR_ELLIPSIS = 64,
};

const char *const cell_kind_names[] = {"text", "time", "number", "code"};

static void append_lines(buffer_t *out, const char *text)
{
    for (const char *end; text != NULL; text = *end != '\0' ? end + 1 : NULL) {
        end = text + strcspn(text, CELL_BREAK);
        text_append_printable(out, (span_t){text, (size_t)(end - text)});
        buffer_append_text(out, *end != '\0' && end[1] != '\0' ? "\n" : "");
    }
}

json_t *table_cell(buffer_t *raw)
{
    buffer_t cell = {0};

    append_lines(&cell, buffer_text(raw));
    cell.failed |= raw->failed;
    buffer_free(raw);
    if (cell.size > MOST_CELL_BYTES) {
        buffer_truncate(
            &cell, text_valid_length((span_t){cell.data, MOST_CELL_BYTES - ROOM_FOR_ELLIPSIS}));
        buffer_append_text(&cell, "… [cut short; the JSON format has it whole]");
    }
    return wording_take(&cell);
}

static json_t *compose_cell(const column_t *column, const json_t *owner, const json_t *item)
{
    bool is_owners = column->path[0] == '^';
    const char *path = column->path + is_owners;
    const json_t *value = path[0] != '\0' ? doc_get(is_owners ? owner : item, path) : item;
    buffer_t raw = {0};

    if (column->append != NULL)
        column->append(&raw, value);
    else if (column->kind == CELL_TIME)
        wording_append_time(&raw, value);
    else if (json_is_array(value))
        wording_append_list(&raw, value, CELL_BREAK);
    else
        wording_append(&raw, value);
    return table_cell(&raw);
}

status_t table_compose_row(json_t **row, const table_t *table, const json_t *owner,
                           const json_t *item, fault_t *fault)
{
    TRY(doc_pack(row, fault, "{s[] ss sO?}", "cells", "tone",
                 table->tone != NULL ? table->tone(item) : "plain", "sequence",
                 doc_get(owner, "sequence")));
    for (const column_t *column = table->columns; column->title != NULL; column++)
        TRY(doc_push(doc_get(*row, "cells"), compose_cell(column, owner, item), fault));
    return STATUS_OK;
}

static status_t add_row(json_t *rows, const table_t *table, const json_t *owner, const json_t *item,
                        fault_t *fault)
{
    json_auto_t *row = NULL;

    TRY(table_compose_row(&row, table, owner, item, fault));
    return doc_push(rows, TAKE(row), fault);
}

static status_t add_rows(json_t *rows, const table_t *table, const json_t *listed, fault_t *fault)
{
    if (table->selects != NULL && !table->selects(listed))
        return STATUS_OK;
    if (table->within == NULL)
        return add_row(rows, table, listed, listed, fault);
    DOC_EACH (item, doc_get(listed, table->within))
        TRY(add_row(rows, table, listed, item, fault));
    return STATUS_OK;
}

status_t table_compose(json_t **composed, const table_t *table, const json_t *document,
                       fault_t *fault)
{
    bool may_lack = json_is_true(doc_get(document, "partial")) && !doc_has(document, "record");
    json_auto_t *pending = NULL;

    TRY(doc_pack(&pending, fault, "{ss ss ss? ss s[] s[]}", "id", table->id, "title", table->title,
                 "note", table->note, "empty",
                 may_lack ? "This partial bundle shows none; the records that it leaves out may."
                          : table->empty,
                 "columns", "rows"));
    for (const column_t *column = table->columns; column->title != NULL; column++)
        TRY(doc_push(doc_get(pending, "columns"),
                     json_pack("{ss ss sf}", "title", column->title, "kind",
                               cell_kind_names[column->kind], "width", (double)column->width),
                     fault));
    DOC_EACH (listed, doc_get(document, table->list))
        TRY(add_rows(doc_get(pending, "rows"), table, listed, fault));
    *composed = TAKE(pending);
    return STATUS_OK;
}
