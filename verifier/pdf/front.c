#include "verifier/pdf/front.h"

#include "verifier/pdf/row.h"
#include "verifier/report/visible.h"

#define LABEL_WIDTH 130.0
#define GAP 8.0

enum {
    MOST_TILES_ACROSS = 8
};

static const char lacking_glyphs[] =
    "Some characters have no font on the machine that drew this report, and are written as "
    "[U+XXXX]. Install fonts for them (fonts-noto-core, fonts-noto-cjk), or use the HTML report.";

static span_t text_at(const json_t *value, const char *path)
{
    return visible_text_of(doc_get(value, path));
}

static void draw_banner_line(sheet_t *sheet, const hue_t *hue, span_t text, style_t style)
{
    SCOPED(row_free) row_t row = {12, 1.5, hue->wash, hue->ink};

    row_add(&row, sheet, text, style, BODY_WIDTH);
    row_flow(sheet, &row, NULL);
}

static void draw_verdict(sheet_t *sheet)
{
    const json_t *document = sheet->document;
    const hue_t *hue = hue_of(visible_verdict_tone(document));

    draw_banner_line(sheet, hue, span_of(""), (style_t){1});
    draw_banner_line(sheet, hue, text_at(document, "verdict.word"), (style_t){16, hue->ink, true});
    draw_banner_line(sheet, hue, text_at(document, "verdict.headline"), (style_t){10, INK_TEXT});
    DOC_EACH (note, doc_get(document, "notes"))
        draw_banner_line(sheet, hue, visible_text_of(note), (style_t){9, INK_TEXT, true});
    draw_banner_line(sheet, hue, span_of(""), (style_t){3});
    sheet->y += GAP;
}

/* `count` figures from `first` on, each over its label. */
static void draw_tiles(sheet_t *sheet, const json_t *totals, size_t first, size_t count)
{
    SCOPED(row_free) row_t values = {12, 2, INK_PANEL};
    SCOPED(row_free) row_t labels = {12, 0, INK_PANEL};
    double width = BODY_WIDTH / (double)count;

    for (size_t i = first; i < first + count; i++) {
        const json_t *total = json_array_get(totals, i);
        const hue_t *hue = hue_of(doc_text(total, "tone"));
        span_t value = text_at(total, "value");
        double size = CLAMP(1.6 * (width - 24) / (double)(value.size + 1), 9, 15);

        row_add(&values, sheet, value, (style_t){size, hue != NULL ? hue->ink : INK_TEXT, true},
                width);
        row_add(&labels, sheet, text_at(total, "label"), (style_t){8, INK_MUTED}, width);
    }
    double height = row_height(&values) + row_height(&labels) + 11;
    sheet_make_room(sheet, height);
    sheet_fill(sheet, (cairo_rectangle_t){BODY_LEFT, sheet->y, BODY_WIDTH, height}, INK_PANEL);
    sheet->y += 3;
    row_flow(sheet, &values, NULL);
    row_flow(sheet, &labels, NULL);
    sheet->y += 8 + GAP / 2;
}

static void draw_totals(sheet_t *sheet)
{
    const json_t *totals = doc_get(sheet->document, "totals");
    size_t count = json_array_size(totals);
    size_t bands = (count + MOST_TILES_ACROSS - 1) / MOST_TILES_ACROSS;

    for (size_t first = 0; bands > 0; bands--) {
        size_t across = (count - first + bands - 1) / bands;

        draw_tiles(sheet, totals, first, across);
        first += across;
    }
}

static void draw_fact(sheet_t *sheet, span_t label, span_t value, style_t style)
{
    SCOPED(row_free) row_t row = {.padding = 1.2};

    row_add(&row, sheet, label, (style_t){8.5, INK_MUTED}, LABEL_WIDTH - GAP);
    row.width += GAP;
    row_add(&row, sheet, value, style, BODY_WIDTH - LABEL_WIDTH);
    row_flow(sheet, &row, NULL);
}

static void draw_divider(sheet_t *sheet)
{
    sheet->y += GAP / 2;
    sheet_make_room(sheet, 24);
    sheet_fill(sheet, (cairo_rectangle_t){BODY_LEFT, sheet->y, BODY_WIDTH, 0.5}, INK_RULE);
    sheet->y += GAP / 2;
}

static void draw_about(sheet_t *sheet)
{
    DOC_EACH (fact, doc_get(sheet->document, "about")) {
        const hue_t *hue = hue_of(doc_text(fact, "tone"));

        draw_fact(sheet, text_at(fact, "label"), text_at(fact, "value"),
                  (style_t){8.5, hue != NULL ? hue->ink : INK_TEXT, .many_lines = true,
                            .fixed = doc_text_is(fact, "kind", "code")});
    }
}

static void draw_sentences(sheet_t *sheet, const char *label, const char *path)
{
    DOC_EACH (sentence, doc_get(sheet->document, path)) {
        if (sentence_index == 0)
            draw_divider(sheet);
        draw_fact(sheet, span_of(sentence_index == 0 ? label : ""), visible_text_of(sentence),
                  (style_t){8.5, INK_TEXT});
    }
}

void front_draw(sheet_t *sheet, bool lacks_glyphs)
{
    sheet_bookmark(sheet, "Verdict");
    row_flow_text(sheet, text_at(sheet->document, "title"), (style_t){19, INK_TEXT, true});
    sheet->y += GAP / 2;
    draw_verdict(sheet);
    draw_totals(sheet);
    if (lacks_glyphs)
        row_flow_text(sheet, span_of(lacking_glyphs), (style_t){8.5, hue_of("caution")->ink, true});
    sheet->y += GAP / 2;
    draw_about(sheet);
    draw_sentences(sheet, "Proved", "verdict.proved");
    draw_sentences(sheet, "Not proved", "verdict.notProved");
}

void front_draw_contents(sheet_t *sheet, const unsigned *pages)
{
    draw_divider(sheet);
    DOC_EACH (table, doc_get(sheet->document, "tables")) {
        SCOPED(row_free) row_t row = {.padding = 1.2};
        size_t rows = json_array_size(doc_get(table, "rows"));
        g_autofree char *size = g_strdup_printf("%zu row%s", rows, rows == 1 ? "" : "s");
        g_autofree char *page = g_strdup_printf("page %u", pages[table_index]);

        row_add(&row, sheet, span_of(table_index == 0 ? "Contents" : ""), (style_t){8.5, INK_MUTED},
                LABEL_WIDTH);
        row_add(&row, sheet, text_at(table, "title"), (style_t){8.5, INK_TEXT}, 220);
        row_add(&row, sheet, span_of(size), (style_t){8.5, INK_MUTED, .right = true}, 70);
        row_add(&row, sheet, span_of(page), (style_t){8.5, INK_TEXT, .right = true}, 70);
        row_flow(sheet, &row, NULL);
    }
}
