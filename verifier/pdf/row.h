/* Texts side by side, which may run over pages. Everything in the body is a row. */
#ifndef RELEVI_PDF_ROW_H
#define RELEVI_PDF_ROW_H

#include "verifier/pdf/sheet.h"

enum {
    ROW_MOST_CELLS = 16
};

typedef struct {
    PangoLayout *layout;
    style_t style;
    double x;
    double width;
} cell_t;

/* Set the first five members; an ink of 0 is none. */
typedef struct row {
    double inset;   /* left and right of each cell's text */
    double padding; /* above and below */
    uint32_t wash;
    uint32_t bar;  /* at its left edge */
    uint32_t rule; /* under it */

    cell_t cells[ROW_MOST_CELLS];
    size_t count;
    double width;
} row_t;

void row_add(row_t *row, const sheet_t *sheet, span_t text, style_t style, double width);
void row_free(row_t *row);
double row_height(const row_t *row);
/* The room that the row needs in order to start on a page: all of it, unless it is tall. */
double row_least_height(const row_t *row);

/* Draws at the current place, whether or not it fits, and moves down. */
void row_put(sheet_t *sheet, const row_t *row);
/* Draws on as many pages as it takes. `headers` ends with NULL, and starts each new one. */
void row_flow(sheet_t *sheet, const row_t *row, const row_t *const *headers);
/* A row of one cell, as wide as the body. */
void row_flow_text(sheet_t *sheet, span_t text, style_t style);

#endif
