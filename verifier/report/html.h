/* A report as one web page that needs nothing outside itself. */
#ifndef RELEVI_REPORT_HTML_H
#define RELEVI_REPORT_HTML_H

#include "common/json/doc.h"

/* Appends the page for a report's or a single packet's document. */
MUST_CHECK status_t html_render(buffer_t *out, const json_t *document, fault_t *fault);

#endif
