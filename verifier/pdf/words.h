/* Users' text, made unable to hide or disguise anything, and broken into lines. */
#ifndef RELEVI_PDF_WORDS_H
#define RELEVI_PDF_WORDS_H

#include <pango/pangocairo.h>
#include <stdint.h>

#include "common/base/buffer.h"

typedef struct {
    double size;  /* in points */
    uint32_t ink; /* 0xRRGGBB */
    bool bold;
    bool fixed;      /* in a fixed-width face: hashes, logs */
    bool right;      /* aligned to the right */
    bool many_lines; /* a line feed starts a line, and is not shown as \n */
} style_t;

typedef struct {
    PangoContext *context;
    PangoAttrList *attributes;
    bool lacks_glyphs; /* some character has no font, and was written as [U+XXXX] */
} typesetter_t;

/* Fails if there is no font at all. From here on GLib ends the program when memory runs out. */
MUST_CHECK status_t typesetter_open(typesetter_t *typesetter, fault_t *fault);
void typesetter_free(typesetter_t *typesetter);

/* Wraps `text` to `width` points. The caller owns the result. */
PangoLayout *words_set(typesetter_t *typesetter, span_t text, const style_t *style, double width);
double words_line_height(const style_t *style);
double words_line_width(PangoLayoutLine *line);
void words_show(cairo_t *cairo, PangoLayoutLine *line, double x, double baseline);

#endif
