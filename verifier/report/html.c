#include "verifier/report/html.h"

#include "common/base/embed.h"
#include "common/crypto/base64.h"
#include "common/crypto/digest.h"
#include "common/json/jcs.h"
#include "verifier/report/html_front.h"
#include "verifier/report/viewer/files.h"

EMBED(viewer_report_js, "verifier/report/viewer/report.js");

static void append_module(buffer_t *script, const char *text)
{
    while (*text != '\0') {
        size_t length = strcspn(text, "\n");
        span_t line = {text, length + (text[length] == '\n')};

        if (!span_starts_with(line, span_of("import ")))
            buffer_append_span(script, line);
        text += line.size;
    }
}

static status_t join_modules(buffer_t *script, fault_t *fault)
{
    for (const web_file_t *module = viewer_modules; module->name != NULL; module++)
        append_module(script, module->text);
    append_module(script, viewer_report_js);
    return buffer_check(script, fault);
}

static status_t append_source(buffer_t *out, const char *directive, span_t text, fault_t *fault)
{
    digest_t digest;

    TRY(digest_of(&digest, text, fault));
    buffer_printf(out, "; %s 'sha256-", directive);
    base64_append(out, (span_t){(const char *)digest.bytes, DIGEST_SIZE});
    buffer_append_char(out, '\'');
    return STATUS_OK;
}

static status_t append_head(buffer_t *out, const json_t *document, span_t script, fault_t *fault)
{
    buffer_append_text(out,
                       "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
                       "<meta http-equiv=\"Content-Security-Policy\" content=\""
                       "default-src 'none'; base-uri 'none'; form-action 'none'; "
                       "img-src data:; require-trusted-types-for 'script'");
    TRY(append_source(out, "script-src", script, fault));
    TRY(append_source(out, "style-src", span_of(viewer_style.text), fault));
    buffer_append_text(out, "\">\n<meta name=\"viewport\" content=\"width=device-width\">\n"
                            "<link rel=\"icon\" href=\"data:,\">\n<title>");
    html_append_text(out, doc_get(document, "verdict.word"));
    buffer_append_text(out, ": ");
    html_append_text(out, doc_get(document, "title"));
    buffer_printf(out, "</title>\n<style>%s</style>\n</head>\n", viewer_style.text);
    return STATUS_OK;
}

/* With no "<" in it, nothing in the data can end the element or open a comment. */
static status_t append_data(buffer_t *out, const json_t *document, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(jcs_write_line(&text, document, fault));
    buffer_append_text(out, "<script type=\"application/json\" id=\"document\">");
    for (const char *rest = buffer_text(&text); *rest != '\0';) {
        size_t length = strcspn(rest, "<");

        buffer_append(out, rest, length);
        buffer_append_text(out, rest[length] == '<' ? "\\u003c" : "");
        rest += length + (rest[length] == '<');
    }
    buffer_append_text(out, "</script>\n");
    return STATUS_OK;
}

/* The script replaces the fallback last, so that it also stays where a viewer blocks scripts. */
static void append_main(buffer_t *out, const json_t *document)
{
    buffer_append_text(out, "<body>\n<main>\n");
    html_append_verdict(out, document);
    buffer_append_text(out, "<div id=\"fallback\">\n");
    html_append_fallback(out, document);
    buffer_append_text(out, "</div>\n");
    html_append_grounds(out, document);
    buffer_append_text(out, "</main>\n");
}

status_t html_render(buffer_t *out, const json_t *document, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t script = {0};

    TRY(join_modules(&script, fault));
    TRY(append_head(out, document, buffer_span(&script), fault));
    append_main(out, document);
    TRY(append_data(out, document, fault));
    buffer_printf(out, "<script type=\"module\">%s</script>\n</body>\n</html>\n", script.data);
    return buffer_check(out, fault);
}
