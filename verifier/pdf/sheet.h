/* The paper: pages with a heading and a footing, and a place that moves down them. In points. */
#ifndef RELEVI_PDF_SHEET_H
#define RELEVI_PDF_SHEET_H

#include "common/json/doc.h"
#include "verifier/pdf/words.h"

/* A4, on its side. */
#define PAGE_WIDTH 842.0
#define PAGE_HEIGHT 595.0
#define BODY_LEFT 36.0
#define BODY_WIDTH (PAGE_WIDTH - 2 * BODY_LEFT)
#define BODY_TOP 52.0
#define BODY_BOTTOM (PAGE_HEIGHT - 42)

enum {
    INK_TEXT = 0x1b2330,
    INK_MUTED = 0x566173,
    INK_RULE = 0xd5dae2,
    INK_PANEL = 0xf1f3f7,
    INK_PAPER = 0xffffff,
};

typedef struct {
    const char *name;
    uint32_t ink;
    uint32_t wash; /* for backgrounds */
} hue_t;

/* For a tone of the document; NULL for "plain". */
const hue_t *hue_of(const char *tone);

/*
 * The document is laid out twice. The first time there is no `cairo`, and nothing is drawn: that
 * finds the number of pages, where each table starts and whether a font is lacking.
 */
typedef struct {
    const json_t *document;
    typesetter_t *typesetter;
    cairo_t *cairo;
    unsigned page_count;
    unsigned page; /* from 1 */
    double y;
} sheet_t;

void sheet_begin_page(sheet_t *sheet);
/* Begins a page unless `height` fits on this one. */
void sheet_make_room(sheet_t *sheet, double height);

/* These draw at any place, and leave `y` alone. */
void sheet_fill(const sheet_t *sheet, cairo_rectangle_t area, uint32_t ink);
/* The line's box is `area`, whose height is not used. */
void sheet_show(const sheet_t *sheet, PangoLayoutLine *line, const style_t *style,
                cairo_rectangle_t area);

/* An entry in the reader's outline, for the current place. */
void sheet_bookmark(const sheet_t *sheet, const char *title);

#endif
