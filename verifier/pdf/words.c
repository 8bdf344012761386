#include "verifier/pdf/words.h"

#include "verifier/report/visible.h"

enum {
    HANGING_INDENT = 8,      /* points */
    MOST_STACKED_MARKS = 5,  /* more would climb over the lines around them */
    LONGEST_PARAGRAPH = 4000 /* characters; Pango's time grows with the square of it */
};

status_t typesetter_open(typesetter_t *typesetter, fault_t *fault)
{
    cairo_font_options_t *options = cairo_font_options_create();
    PangoContext *context = pango_font_map_create_context(pango_cairo_font_map_get_default());

    cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
    cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
    pango_cairo_context_set_font_options(context, options);
    cairo_font_options_destroy(options);
    pango_context_set_round_glyph_positions(context, FALSE);
    pango_context_set_base_dir(context, PANGO_DIRECTION_LTR);
    pango_context_set_language(context, pango_language_from_string("en"));
    *typesetter = (typesetter_t){context, pango_attr_list_new()};
    /* An added hyphen would read as part of a name, and a ligature hides from some searches. */
    pango_attr_list_insert(typesetter->attributes, pango_attr_insert_hyphens_new(FALSE));
    pango_attr_list_insert(typesetter->attributes, pango_attr_font_features_new("liga=0"));
    g_autoptr(PangoLayout) trial = words_set(typesetter, span_of("A"), &(style_t){.size = 9}, 100);
    if (typesetter->lacks_glyphs)
        return fault_failed(fault, "no font is installed; install fonts-noto-core or another");
    return STATUS_OK;
}

void typesetter_free(typesetter_t *typesetter)
{
    g_clear_object(&typesetter->context);
    g_clear_pointer(&typesetter->attributes, pango_attr_list_unref);
}

static void append_line(GString *out, const char *line)
{
    for (size_t length = 1, marks = 0; *line != '\0'; line = g_utf8_next_char(line), length++) {
        gunichar character = g_utf8_get_char(line);

        marks = g_unichar_ismark(character) ? marks + 1 : 0;
        if (marks > MOST_STACKED_MARKS)
            g_string_append_printf(out, "[U+%04X]", character);
        else
            g_string_append_unichar(out, character);
        if (length % LONGEST_PARAGRAPH == 0)
            g_string_append_c(out, '\n');
    }
}

static char *make_visible(span_t text, bool many_lines)
{
    SCOPED(buffer_free) buffer_t line = {0};
    GString *out = g_string_new(NULL);

    for (;;) {
        const char *end = many_lines ? memchr(text.data, '\n', text.size) : NULL;
        size_t size = end != NULL ? (size_t)(end - text.data) : text.size;

        buffer_truncate(&line, 0);
        visible_append(&line, (span_t){text.data, size});
        if (line.failed)
            g_error("out of memory");
        append_line(out, buffer_text(&line));
        if (end == NULL)
            return g_string_free(out, FALSE);
        g_string_append_c(out, '\n');
        text = span_after(text, size + 1);
    }
}

static PangoFontDescription *describe_font(const style_t *style)
{
    PangoFontDescription *font = pango_font_description_new();

    pango_font_description_set_family_static(font, style->fixed ? "monospace" : "Noto Sans,sans");
    pango_font_description_set_weight(font, style->bold ? PANGO_WEIGHT_BOLD : PANGO_WEIGHT_NORMAL);
    pango_font_description_set_absolute_size(font, style->size * PANGO_SCALE);
    return font;
}

/* Sets the text again with [U+XXXX] for each character that would print as a box. */
static void spell_out_missing(PangoLayout *layout, const char *words)
{
    PangoContext *context = pango_layout_get_context(layout);
    g_autoptr(GString) spelled = g_string_new(NULL);
    PangoFontset *fonts = pango_context_load_fontset(
        context, pango_layout_get_font_description(layout), pango_context_get_language(context));

    for (; *words != '\0'; words = g_utf8_next_char(words)) {
        gunichar character = g_utf8_get_char(words);
        g_autoptr(PangoFont) font = pango_fontset_get_font(fonts, character);

        if (character < 0x80 || (font != NULL && pango_font_has_char(font, character)))
            g_string_append_unichar(spelled, character);
        else
            g_string_append_printf(spelled, "[U+%04X]", character);
    }
    g_object_unref(fonts);
    pango_layout_set_text(layout, spelled->str, -1);
}

PangoLayout *words_set(typesetter_t *typesetter, span_t text, const style_t *style, double width)
{
    g_autofree char *words = make_visible(text, style->many_lines);
    PangoLayout *layout = pango_layout_new(typesetter->context);
    PangoFontDescription *font = describe_font(style);

    pango_layout_set_font_description(layout, font);
    pango_font_description_free(font);
    pango_layout_set_attributes(layout, typesetter->attributes);
    pango_layout_set_auto_dir(layout, FALSE);
    pango_layout_set_wrap(layout, PANGO_WRAP_WORD_CHAR);
    pango_layout_set_width(layout, pango_units_from_double(MAX(width, style->size)));
    /* Where there are several lines, a wrapped one must not pass for the next. */
    if (strchr(words, '\n') != NULL)
        pango_layout_set_indent(layout, -HANGING_INDENT * PANGO_SCALE);
    pango_layout_set_text(layout, words, -1);
    if (pango_layout_get_unknown_glyphs_count(layout) > 0) {
        typesetter->lacks_glyphs = true;
        spell_out_missing(layout, words);
    }
    return layout;
}

double words_line_height(const style_t *style)
{
    return style->size * 1.42;
}

double words_line_width(PangoLayoutLine *line)
{
    PangoRectangle extent;

    pango_layout_line_get_extents(line, NULL, &extent);
    return pango_units_to_double(extent.width);
}

/*
 * Readers expect a PDF's glyphs and their text from left to right, and turn Arabic and Hebrew round
 * themselves. Left as Pango gives them, words fall apart and ligatures come out backwards.
 */
static void show_reversed(cairo_t *cairo, const char *text, const PangoGlyphItem *run)
{
    int length = run->item->length;
    g_autofree char *reversed = g_utf8_strreverse(text + run->item->offset, length);
    PangoGlyphString *glyphs = pango_glyph_string_copy(run->glyphs);
    PangoItem item = *run->item;

    for (int i = 0, start = length, end = length; i < glyphs->num_glyphs; i++) {
        if (glyphs->log_clusters[i] != start) {
            end = start;
            start = glyphs->log_clusters[i];
        }
        glyphs->log_clusters[i] = length - end;
    }
    item.offset = 0;
    item.analysis.level = 0;
    pango_cairo_show_glyph_item(cairo, reversed, &(PangoGlyphItem){&item, glyphs});
    pango_glyph_string_free(glyphs);
}

void words_show(cairo_t *cairo, PangoLayoutLine *line, double x, double baseline)
{
    const char *text = pango_layout_get_text(line->layout);

    if (!line->is_paragraph_start)
        x -= pango_units_to_double(pango_layout_get_indent(line->layout));
    for (GSList *next = line->runs; next != NULL; next = next->next) {
        PangoGlyphItem *run = next->data;

        cairo_move_to(cairo, x, baseline);
        if (run->item->analysis.level % 2 == 1)
            show_reversed(cairo, text, run);
        else
            pango_cairo_show_glyph_item(cairo, text, run);
        x += pango_units_to_double(pango_glyph_string_get_width(run->glyphs));
    }
    cairo_new_path(cairo);
}
