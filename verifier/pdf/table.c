#include "verifier/pdf/table.h"

#include "common/base/text.h"
#include "verifier/pdf/row.h"
#include "verifier/report/visible.h"

#define CELL_INSET 5.0
#define TIME_WIDTH 92.0 /* holds a date and a time on one line */

typedef struct {
    size_t count;
    double widths[ROW_MOST_CELLS];
    style_t styles[ROW_MOST_CELLS];
} columns_t;

static style_t style_of(const json_t *column)
{
    bool code = doc_text_is(column, "kind", "code");

    return (style_t){code ? 7 : 8, INK_TEXT, .fixed = code, .many_lines = true,
                     .right = doc_text_is(column, "kind", "number")};
}

/* The room for a time, or for the column's title and six digits without breaking a word. */
static double least_width(const sheet_t *sheet, const json_t *column)
{
    g_auto(GStrv) words = g_strsplit(doc_text_or(column, "title", ""), " ", -1);
    double widest = doc_text_is(column, "kind", "time") ? TIME_WIDTH - 2 * CELL_INSET : 28;

    for (char **word = words; *word != NULL; word++) {
        g_autoptr(PangoLayout) layout =
            words_set(sheet->typesetter, span_of(*word), &(style_t){8, .bold = true}, 80);
        double width = words_line_width(pango_layout_get_line_readonly(layout, 0)) + 1;

        widest = MAX(widest, width);
    }
    return widest + 2 * CELL_INSET;
}

/* Each column gets its share. What a narrow one lacks comes from those with room to spare. */
static columns_t plan_columns(const sheet_t *sheet, json_t *list)
{
    columns_t columns = {json_array_size(list)};
    double least[ROW_MOST_CELLS] = {0};
    double shares = 0;
    double needed = 0;
    double spare = 0;

    DOC_EACH (column, list)
        shares += json_number_value(doc_get(column, "width"));
    DOC_EACH (column, list) {
        double share = BODY_WIDTH * json_number_value(doc_get(column, "width")) / shares;

        needed += least[column_index] = least_width(sheet, column);
        if (!doc_text_is(column, "kind", "time"))
            spare += columns.widths[column_index] = MAX(share - least[column_index], 0.01);
        columns.styles[column_index] = style_of(column);
    }
    for (size_t i = 0; i < columns.count; i++)
        columns.widths[i] = needed >= BODY_WIDTH || spare == 0
                                ? least[i] * BODY_WIDTH / needed
                                : least[i] + columns.widths[i] * (BODY_WIDTH - needed) / spare;
    return columns;
}

static void set_header(row_t *header, const sheet_t *sheet, json_t *list, const columns_t *columns)
{
    *header = (row_t){CELL_INSET, 4, .wash = INK_PANEL, .rule = INK_MUTED};
    DOC_EACH (column, list)
        row_add(header, sheet, visible_text_of(doc_get(column, "title")),
                (style_t){8, INK_TEXT, true, .right = columns->styles[column_index].right},
                columns->widths[column_index]);
}

static void set_row(row_t *row, const sheet_t *sheet, const json_t *source,
                    const columns_t *columns)
{
    const hue_t *hue = hue_of(doc_text(source, "tone"));

    *row = (row_t){CELL_INSET, 3, .rule = INK_RULE};
    if (hue != NULL && !text_equal(hue->name, "good")) {
        row->bar = hue->ink;
        row->wash = hue->wash;
    }
    DOC_EACH (cell, doc_get(source, "cells"))
        row_add(row, sheet, visible_text_of(cell), columns->styles[cell_index],
                columns->widths[cell_index]);
}

/* The title stays with `following` points of what comes under it. */
static unsigned draw_title(sheet_t *sheet, const json_t *table, double following)
{
    SCOPED(row_free) row_t title = {.padding = 2};
    SCOPED(row_free) row_t note = {.padding = 1};

    row_add(&title, sheet, span_of(doc_text(table, "title")), (style_t){12, INK_TEXT, true},
            BODY_WIDTH);
    if (doc_has(table, "note"))
        row_add(&note, sheet, visible_text_of(doc_get(table, "note")), (style_t){8.5, INK_MUTED},
                BODY_WIDTH);
    sheet->y += 14;
    sheet_make_room(sheet, row_height(&title) + row_height(&note) + 3 + following);
    sheet_bookmark(sheet, doc_text(table, "title"));
    unsigned page = sheet->page;
    row_flow(sheet, &title, NULL);
    row_flow(sheet, &note, NULL);
    sheet->y += 3;
    return page;
}

static unsigned draw_rows(sheet_t *sheet, const json_t *table)
{
    columns_t columns = plan_columns(sheet, doc_get(table, "columns"));
    g_autofree char *again = g_strconcat(doc_text(table, "title"), " (continued)", NULL);
    SCOPED(row_free) row_t reminder = {.padding = 3};
    SCOPED(row_free) row_t header = {0};
    unsigned page = 0;

    row_add(&reminder, sheet, span_of(again), (style_t){9, INK_MUTED, true}, BODY_WIDTH);
    set_header(&header, sheet, doc_get(table, "columns"), &columns);
    DOC_EACH (source, doc_get(table, "rows")) {
        SCOPED(row_free) row_t row = {0};

        set_row(&row, sheet, source, &columns);
        if (source_index == 0) {
            page = draw_title(sheet, table, row_height(&header) + row_least_height(&row) + 1);
            row_put(sheet, &header);
        }
        row_flow(sheet, &row, (const row_t *[]){&reminder, &header, NULL});
    }
    return page;
}

unsigned table_draw(sheet_t *sheet, const json_t *table)
{
    if (json_array_size(doc_get(table, "rows")) > 0)
        return draw_rows(sheet, table);
    unsigned page = draw_title(sheet, table, 18);
    row_flow_text(sheet, visible_text_of(doc_get(table, "empty")), (style_t){9, INK_TEXT});
    return page;
}
