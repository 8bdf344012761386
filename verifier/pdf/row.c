#include "verifier/pdf/row.h"

/* A row up to this tall moves to the next page whole; a taller one is split. */
#define TALLEST_UNSPLIT 110.0

/* The lines of each cell that are still to be drawn. */
typedef struct {
    GSList *lines[ROW_MOST_CELLS];
} rest_t;

void row_add(row_t *row, const sheet_t *sheet, span_t text, style_t style, double width)
{
    double inner = width - 2 * row->inset;

    g_assert(row->count < ROW_MOST_CELLS);
    row->cells[row->count++] = (cell_t){words_set(sheet->typesetter, text, &style, inner), style,
                                        BODY_LEFT + row->width + row->inset, inner};
    row->width += width;
}

void row_free(row_t *row)
{
    while (row->count > 0)
        g_object_unref(row->cells[--row->count].layout);
}

static rest_t all_of(const row_t *row)
{
    rest_t rest = {0};

    for (size_t i = 0; i < row->count; i++)
        rest.lines[i] = pango_layout_get_lines_readonly(row->cells[i].layout);
    return rest;
}

/* The height of as much of `rest` as fits in `room`. */
static double height_within(const row_t *row, const rest_t *rest, double room)
{
    double tallest = 0;

    for (size_t i = 0; i < row->count; i++) {
        double step = words_line_height(&row->cells[i].style);
        double height = 2 * row->padding;

        for (GSList *line = rest->lines[i]; line && height + step <= room; line = line->next)
            height += step;
        tallest = MAX(tallest, height);
    }
    return tallest;
}

double row_height(const row_t *row)
{
    rest_t rest = all_of(row);

    return height_within(row, &rest, G_MAXDOUBLE);
}

double row_least_height(const row_t *row)
{
    double height = row_height(row);

    return MIN(height, TALLEST_UNSPLIT);
}

static void paint_background(const sheet_t *sheet, const row_t *row, double height)
{
    if (row->wash != 0)
        sheet_fill(sheet, (cairo_rectangle_t){BODY_LEFT, sheet->y, row->width, height}, row->wash);
    if (row->bar != 0)
        sheet_fill(sheet, (cairo_rectangle_t){BODY_LEFT, sheet->y, row->inset * 0.4, height},
                   row->bar);
    if (row->rule != 0)
        sheet_fill(sheet, (cairo_rectangle_t){BODY_LEFT, sheet->y + height - 0.5, row->width, 0.5},
                   row->rule);
}

/* Draws what fits in `room`, and at least a line of each cell. Returns whether any is left. */
static bool put_part(sheet_t *sheet, const row_t *row, rest_t *rest, double room)
{
    double height = height_within(row, rest, room);
    double bottom = sheet->y + height - row->padding + 0.01;
    bool more = false;

    paint_background(sheet, row, height);
    for (size_t i = 0; i < row->count; i++) {
        const cell_t *cell = &row->cells[i];
        cairo_rectangle_t box = {cell->x, sheet->y + row->padding, cell->width,
                                 words_line_height(&cell->style)};

        for (bool fits = true; fits && rest->lines[i] != NULL;
             fits = box.y + box.height <= bottom) {
            sheet_show(sheet, rest->lines[i]->data, &cell->style, box);
            rest->lines[i] = rest->lines[i]->next;
            box.y += box.height;
        }
        more |= rest->lines[i] != NULL;
    }
    sheet->y += height;
    return more;
}

void row_put(sheet_t *sheet, const row_t *row)
{
    rest_t rest = all_of(row);

    put_part(sheet, row, &rest, G_MAXDOUBLE);
}

static void turn_page(sheet_t *sheet, const row_t *const *headers)
{
    sheet_begin_page(sheet);
    for (; headers != NULL && *headers != NULL; headers++)
        row_put(sheet, *headers);
}

void row_flow(sheet_t *sheet, const row_t *row, const row_t *const *headers)
{
    rest_t rest = all_of(row);

    if (row_least_height(row) > BODY_BOTTOM - sheet->y)
        turn_page(sheet, headers);
    while (put_part(sheet, row, &rest, BODY_BOTTOM - sheet->y))
        turn_page(sheet, headers);
}

void row_flow_text(sheet_t *sheet, span_t text, style_t style)
{
    SCOPED(row_free) row_t row = {.padding = 2};

    row_add(&row, sheet, text, style, BODY_WIDTH);
    row_flow(sheet, &row, NULL);
}
