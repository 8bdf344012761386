#include "verifier/report/csv.h"

#include "common/base/text.h"
#include "verifier/report/tables.h"
#include "verifier/report/visible.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

typedef struct {
    buffer_t *out;
    size_t width;
    size_t used; /* cells of the current row */
} sheet_t;

/* Some spreadsheets skip spaces and quotes first, and some take the full-width signs too. */
static bool starts_formula(const char *text)
{
    static const char *const signs[] = {"=", "+", "-", "@", "＝", "＋", "－", "＠"};

    text += strspn(text, " \"");
    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (strncmp(text, signs[i], strlen(signs[i])) == 0)
            return true;
    return false;
}

/* Where Excel separates by semicolons, it starts a cell after each of those and each line break. */
static void append_guarded(buffer_t *out, const char *text)
{
    for (const char *at = text; *at != '\0'; at++) {
        if ((at == text || at[-1] == ';' || at[-1] == '\n') && starts_formula(at))
            buffer_append_char(out, '\'');
        if (*at == '"')
            buffer_append_char(out, '"');
        buffer_append_char(out, *at);
    }
}

static void append_visible_lines(buffer_t *out, const char *text)
{
    for (const char *end; text != NULL; text = *end != '\0' ? end + 1 : NULL) {
        end = strchrnul(text, '\n');
        visible_append(out, (span_t){text, (size_t)(end - text)});
        buffer_append_text(out, *end != '\0' ? "\n" : "");
    }
}

static void add_cell(sheet_t *sheet, const char *text)
{
    SCOPED(buffer_free) buffer_t visible = {0};
    const char *quote = strpbrk(text, ",;\"\n") != NULL ? "\"" : "";

    append_visible_lines(&visible, text);
    sheet->out->failed |= visible.failed;
    buffer_printf(sheet->out, "%s%s", sheet->used++ > 0 ? "," : "", quote);
    append_guarded(sheet->out, buffer_text(&visible));
    buffer_append_text(sheet->out, quote);
}

/* For text that no table has cleaned of control characters. */
static void add_text(sheet_t *sheet, const char *text)
{
    SCOPED(buffer_free) buffer_t printable = {0};

    text_append_printable(&printable, span_of(text));
    sheet->out->failed |= printable.failed;
    add_cell(sheet, buffer_text(&printable));
}

static void end_row(sheet_t *sheet)
{
    while (sheet->used < sheet->width)
        add_cell(sheet, "");
    buffer_append_text(sheet->out, "\r\n");
    sheet->used = 0;
}

static void add_pair(sheet_t *sheet, const char *label, const char *text)
{
    add_text(sheet, label);
    add_text(sheet, text);
    end_row(sheet);
}

static void add_sentences(sheet_t *sheet, const char *label, json_t *sentences)
{
    DOC_EACH (sentence, sentences)
        add_pair(sheet, label, json_string_value(sentence));
}

static void add_figures(sheet_t *sheet, json_t *figures)
{
    if (json_array_size(figures) > 0)
        end_row(sheet);
    DOC_EACH (figure, figures)
        add_pair(sheet, doc_text(figure, "label"), doc_text(figure, "value"));
}

static void add_titles(sheet_t *sheet, const json_t *table)
{
    DOC_EACH (column, doc_get(table, "columns"))
        add_cell(sheet, doc_text(column, "title"));
}

static void add_cells(sheet_t *sheet, const json_t *row)
{
    DOC_EACH (cell, doc_get(row, "cells"))
        add_cell(sheet, json_string_value(cell));
}

static void add_table(sheet_t *sheet, const json_t *table)
{
    end_row(sheet);
    add_pair(sheet, doc_text(table, "title"), doc_text_or(table, "note", ""));
    add_titles(sheet, table);
    end_row(sheet);
    DOC_EACH (row, doc_get(table, "rows")) {
        add_cells(sheet, row);
        end_row(sheet);
    }
    if (json_array_size(doc_get(table, "rows")) == 0)
        add_pair(sheet, doc_text(table, "empty"), "");
}

static status_t render(buffer_t *out, const json_t *document, json_t *tables, fault_t *fault)
{
    sheet_t sheet = {out, 2};

    DOC_EACH (table, tables)
        if (json_array_size(doc_get(table, "columns")) > sheet.width)
            sheet.width = json_array_size(doc_get(table, "columns"));
    buffer_append_text(out, BYTE_ORDER_MARK);
    add_pair(&sheet, doc_text(document, "verdict.word"), doc_text(document, "verdict.headline"));
    add_sentences(&sheet, "Note", doc_get(document, "notes"));
    add_sentences(&sheet, "Proved", doc_get(document, "verdict.proved"));
    add_sentences(&sheet, "Not proved", doc_get(document, "verdict.notProved"));
    add_figures(&sheet, doc_get(document, "about"));
    add_figures(&sheet, doc_get(document, "totals"));
    DOC_EACH (table, tables)
        add_table(&sheet, table);
    return buffer_check(out, fault);
}

status_t csv_render(buffer_t *out, const json_t *document, fault_t *fault)
{
    return render(out, document, doc_get(document, "tables"), fault);
}

status_t csv_render_refusal(buffer_t *out, const json_t *head, fault_t *fault)
{
    json_auto_t *tables = NULL;
    json_t *problems;

    TRY(table_compose(&problems, &problems_table, head, fault));
    TRY(doc_pack(&tables, fault, "[o]", problems));
    return render(out, head, tables, fault);
}

void csv_table_begin(buffer_t *out, csv_table_t *csv, const json_t *table, bool is_partial)
{
    sheet_t sheet = {out};

    *csv = (csv_table_t){is_partial, json_array_size(doc_get(table, "columns"))};
    buffer_append_text(out, BYTE_ORDER_MARK);
    add_titles(&sheet, table);
    add_cell(&sheet, "Evidence");
    end_row(&sheet);
}

void csv_table_add(buffer_t *out, csv_table_t *csv, const json_t *row)
{
    sheet_t sheet = {out};

    add_cells(&sheet, row);
    while (sheet.used < csv->width)
        add_cell(&sheet, "");
    add_cell(&sheet, csv->is_partial ? "partial" : "whole");
    end_row(&sheet);
    csv->count++;
}

void csv_table_end(buffer_t *out, csv_table_t *csv)
{
    if (csv->is_partial && csv->count == 0)
        csv_table_add(out, csv, NULL);
}

status_t csv_render_table(buffer_t *out, const json_t *table, bool is_partial, fault_t *fault)
{
    csv_table_t csv;

    csv_table_begin(out, &csv, table, is_partial);
    DOC_EACH (row, doc_get(table, "rows"))
        csv_table_add(out, &csv, row);
    csv_table_end(out, &csv);
    return buffer_check(out, fault);
}
