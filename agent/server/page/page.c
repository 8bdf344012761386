#include "agent/server/page/page.h"

#include "common/base/embed.h"
#include "common/base/text.h"
#include "verifier/report/viewer/files.h"

EMBED(page_index_html, "agent/server/page/index.html");
EMBED(page_icon_svg, "agent/server/page/icon.svg");
EMBED(page_css, "agent/server/page/page.css");
EMBED(page_api_js, "agent/server/page/api.js");
EMBED(page_chain_js, "agent/server/page/chain.js");
EMBED(page_job_js, "agent/server/page/job.js");
EMBED(page_main_js, "agent/server/page/main.js");
EMBED(page_parts_js, "agent/server/page/parts.js");
EMBED(page_releases_js, "agent/server/page/releases.js");
EMBED(page_reports_js, "agent/server/page/reports.js");
EMBED(page_targets_js, "agent/server/page/targets.js");
EMBED(page_timeline_js, "agent/server/page/timeline.js");

static const web_file_t page_files[] = {
    {"icon.svg", page_icon_svg},       {"page.css", page_css},
    {"api.js", page_api_js},           {"chain.js", page_chain_js},
    {"job.js", page_job_js},           {"main.js", page_main_js},
    {"parts.js", page_parts_js},       {"releases.js", page_releases_js},
    {"reports.js", page_reports_js},   {"targets.js", page_targets_js},
    {"timeline.js", page_timeline_js}, {NULL},
};

static const char *media_type(const char *name)
{
    if (text_ends_any_case(name, ".js"))
        return "text/javascript; charset=utf-8";
    if (text_ends_any_case(name, ".css"))
        return "text/css; charset=utf-8";
    return text_ends_any_case(name, ".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

static status_t reply_file(exchange_t *exchange, const web_file_t *file, fault_t *fault)
{
    exchange->reply.type = media_type(file->name);
    buffer_append_text(&exchange->reply.bytes, file->text);
    return buffer_check(&exchange->reply.bytes, fault);
}

static status_t reply_one_of(exchange_t *exchange, const web_file_t *files, fault_t *fault)
{
    for (; files->name != NULL; files++)
        if (doc_text_is(exchange->request.fields, "name", files->name))
            return reply_file(exchange, files, fault);
    return fault_missing(fault, "the web page has no such file");
}

static status_t serve_index(exchange_t *exchange, fault_t *fault)
{
    return reply_file(exchange, &(web_file_t){"index.html", page_index_html}, fault);
}

static status_t serve_page_file(exchange_t *exchange, fault_t *fault)
{
    return reply_one_of(exchange, page_files, fault);
}

static status_t serve_viewer_file(exchange_t *exchange, fault_t *fault)
{
    if (doc_text_is(exchange->request.fields, "name", viewer_style.name))
        return reply_file(exchange, &viewer_style, fault);
    return reply_one_of(exchange, viewer_modules, fault);
}

/* The paths follow the source tree, so that the modules' imports hold in both places. */
const route_t page_routes[] = {
    {ROUTE_CALL("GET", "/", NULL), ROLES_PUBLIC, serve_index},
    {ROUTE_CALL("GET", "/web/agent/server/page/{name}", NULL), ROLES_PUBLIC, serve_page_file},
    {ROUTE_CALL("GET", "/web/verifier/report/viewer/{name}", NULL), ROLES_PUBLIC,
     serve_viewer_file},
    {0},
};
