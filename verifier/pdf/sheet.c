#include "verifier/pdf/sheet.h"

#include <cairo-pdf.h>

#include "common/base/text.h"
#include "verifier/report/visible.h"

const hue_t *hue_of(const char *tone)
{
    static const hue_t hues[] = {
        {"good", 0x146c3a, 0xe6f4ea},
        {"caution", 0x8a5300, 0xfff4dc},
        {"bad", 0xb3201a, 0xfdeae8},
    };

    for (size_t i = 0; i < COUNT_OF(hues); i++)
        if (text_equal(tone, hues[i].name))
            return &hues[i];
    return NULL;
}

static void choose_ink(cairo_t *cairo, uint32_t ink)
{
    cairo_set_source_rgb(cairo, (ink >> 16) / 255.0, (ink >> 8 & 0xff) / 255.0,
                         (ink & 0xff) / 255.0);
}

void sheet_fill(const sheet_t *sheet, cairo_rectangle_t area, uint32_t ink)
{
    if (sheet->cairo == NULL)
        return;
    choose_ink(sheet->cairo, ink);
    cairo_rectangle(sheet->cairo, area.x, area.y, area.width, area.height);
    cairo_fill(sheet->cairo);
}

void sheet_show(const sheet_t *sheet, PangoLayoutLine *line, const style_t *style,
                cairo_rectangle_t area)
{
    if (sheet->cairo == NULL)
        return;
    double indent = style->right ? area.width - words_line_width(line) : 0;

    choose_ink(sheet->cairo, style->ink);
    words_show(sheet->cairo, line, area.x + indent, area.y + style->size * 1.07);
}

void sheet_bookmark(const sheet_t *sheet, const char *title)
{
    if (sheet->cairo == NULL)
        return;
    g_autofree char *place = g_strdup_printf("page=%u pos=[0 %d]", sheet->page, (int)sheet->y);

    cairo_pdf_surface_add_outline(cairo_get_target(sheet->cairo), CAIRO_PDF_OUTLINE_ROOT, title,
                                  place, 0);
}

/* One line in the margin. Page one has in full whatever is cut short here. */
static void write_margin(const sheet_t *sheet, const char *text, style_t style, double y)
{
    double width = BODY_WIDTH * (style.right ? 0.25 : 0.73);
    double x = BODY_LEFT + (style.right ? BODY_WIDTH - width : 0);
    g_autoptr(PangoLayout) layout = words_set(sheet->typesetter, span_of(text), &style, width);

    pango_layout_set_ellipsize(layout, PANGO_ELLIPSIZE_END);
    sheet_show(sheet, pango_layout_get_line_readonly(layout, 0), &style,
               (cairo_rectangle_t){x, y, width});
}

/* A page taken out of the report must still say what the evidence was worth. */
static void write_heading(const sheet_t *sheet)
{
    const hue_t *hue = hue_of(visible_verdict_tone(sheet->document));
    bool alarm = text_equal(hue->name, "bad");
    g_autofree char *title = g_strconcat(doc_text(sheet->document, "title"),
                                         alarm ? ": do not rely on this evidence" : "", NULL);

    if (alarm)
        sheet_fill(sheet, (cairo_rectangle_t){BODY_LEFT - 8, 17, BODY_WIDTH + 16, 26}, hue->ink);
    else
        sheet_fill(sheet, (cairo_rectangle_t){BODY_LEFT, 40, BODY_WIDTH, 0.5}, INK_RULE);
    write_margin(sheet, title, (style_t){alarm ? 11 : 8, alarm ? INK_PAPER : INK_MUTED, alarm},
                 alarm ? 22 : 26);
    write_margin(sheet, doc_text(sheet->document, "verdict.word"),
                 (style_t){alarm ? 14 : 8, alarm ? INK_PAPER : hue->ink, true, .right = true},
                 alarm ? 20 : 26);
}

static void write_footing(const sheet_t *sheet)
{
    const json_t *document = sheet->document;
    g_autofree char *number = g_strdup_printf("Page %u of %u", sheet->page, sheet->page_count);
    g_autofree char *origin =
        g_strdup_printf("Report %s · %s · %s · Times are UTC", doc_text(document, "id"),
                        doc_text(document, "generatedAt"), doc_text(document, "generatedBy"));

    write_margin(sheet, origin, (style_t){7.5, INK_MUTED}, BODY_BOTTOM + 12);
    write_margin(sheet, number, (style_t){7.5, INK_MUTED, .right = true}, BODY_BOTTOM + 12);
}

void sheet_begin_page(sheet_t *sheet)
{
    if (sheet->cairo != NULL && sheet->page > 0)
        cairo_show_page(sheet->cairo);
    sheet->page++;
    sheet->y = BODY_TOP;
    write_heading(sheet);
    write_footing(sheet);
}

void sheet_make_room(sheet_t *sheet, double height)
{
    if (sheet->y + height > BODY_BOTTOM && sheet->y > BODY_TOP)
        sheet_begin_page(sheet);
}
