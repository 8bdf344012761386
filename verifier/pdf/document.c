#include "verifier/pdf/document.h"

#include <cairo-pdf.h>

#include "common/base/timestamp.h"
#include "common/base/version.h"
#include "verifier/pdf/front.h"
#include "verifier/pdf/table.h"

enum {
    MOST_PAGES_WITHOUT_CONTENTS = 3
};

/* What one laying out teaches the next. */
typedef struct {
    bool lacks_glyphs;
    bool has_contents;
    unsigned *table_pages;
} plan_t;

static void lay_out(sheet_t *sheet, plan_t *plan)
{
    sheet->page = 0;
    sheet_begin_page(sheet);
    front_draw(sheet, plan->lacks_glyphs);
    if (plan->has_contents)
        front_draw_contents(sheet, plan->table_pages);
    DOC_EACH (table, doc_get(sheet->document, "tables"))
        plan->table_pages[table_index] = table_draw(sheet, table);
    sheet->page_count = sheet->page;
}

/* Starts from what a long report needs, so that it is seldom measured twice. */
static void measure(sheet_t *sheet, plan_t *plan)
{
    plan->has_contents = json_array_size(doc_get(sheet->document, "tables")) > 1;
    lay_out(sheet, plan);
    bool is_short = plan->has_contents && sheet->page_count <= MOST_PAGES_WITHOUT_CONTENTS;

    plan->has_contents &= !is_short;
    plan->lacks_glyphs = sheet->typesetter->lacks_glyphs;
    if (is_short || plan->lacks_glyphs)
        lay_out(sheet, plan);
}

static cairo_status_t collect(void *context, const unsigned char *data, unsigned size)
{
    buffer_t *out = context;

    buffer_append(out, data, size);
    return out->failed ? CAIRO_STATUS_NO_MEMORY : CAIRO_STATUS_SUCCESS;
}

static void describe(cairo_surface_t *surface, const json_t *document)
{
    g_autofree char *title =
        g_strdup_printf("%s: %s", doc_text(document, "verdict.word"), doc_text(document, "title"));
    int64_t ms = 0;

    timestamp_parse(&ms, doc_text(document, "generatedAt"));
    g_autofree char *date = g_strdup_printf("%.19sZ", timestamp_format(ms).text);
    cairo_pdf_surface_set_metadata(surface, CAIRO_PDF_METADATA_TITLE, title);
    cairo_pdf_surface_set_metadata(surface, CAIRO_PDF_METADATA_CREATOR, RELEVI_GENERATOR);
    cairo_pdf_surface_set_metadata(surface, CAIRO_PDF_METADATA_CREATE_DATE, date);
}

static status_t print(buffer_t *out, sheet_t *sheet, plan_t *plan, fault_t *fault)
{
    cairo_surface_t *surface =
        cairo_pdf_surface_create_for_stream(collect, out, PAGE_WIDTH, PAGE_HEIGHT);

    describe(surface, sheet->document);
    sheet->cairo = cairo_create(surface);
    lay_out(sheet, plan);
    cairo_status_t result = cairo_status(sheet->cairo);
    cairo_destroy(TAKE(sheet->cairo));
    cairo_surface_finish(surface);
    if (result == CAIRO_STATUS_SUCCESS)
        result = cairo_surface_status(surface);
    cairo_surface_destroy(surface);
    if (result != CAIRO_STATUS_SUCCESS)
        return fault_failed(fault, "cannot draw: %s", cairo_status_to_string(result));
    return STATUS_OK;
}

status_t document_draw(buffer_t *out, const json_t *document, fault_t *fault)
{
    SCOPED(typesetter_free) typesetter_t typesetter = {0};
    g_autofree unsigned *pages = g_new0(unsigned, json_array_size(doc_get(document, "tables")));
    sheet_t sheet = {document, &typesetter};
    plan_t plan = {.table_pages = pages};

    TRY(typesetter_open(&typesetter, fault));
    measure(&sheet, &plan);
    return print(out, &sheet, &plan, fault);
}
