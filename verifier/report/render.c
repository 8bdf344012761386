#include "verifier/report/report.h"

#include "common/json/jcs.h"
#include "verifier/report/csv.h"
#include "verifier/report/html.h"
#include "verifier/report/pdf.h"

static status_t json_render(buffer_t *out, const json_t *document, fault_t *fault)
{
    TRY(jcs_write_indented(out, document, fault));
    buffer_append_char(out, '\n');
    return buffer_check(out, fault);
}

static const struct {
    const char *media_type;
    status_t (*render)(buffer_t *out, const json_t *document, fault_t *fault);
} formats[] = {
    [REPORT_JSON] = {"application/json", json_render},
    [REPORT_CSV] = {"text/csv; charset=utf-8", csv_render},
    [REPORT_PDF] = {"application/pdf", pdf_render},
    [REPORT_HTML] = {"text/html; charset=utf-8", html_render},
};

const char *report_media_type(report_format_t format)
{
    return formats[format].media_type;
}

status_t report_render(buffer_t *out, const json_t *document, report_format_t format,
                       fault_t *fault)
{
    return formats[format].render(out, document, fault);
}
