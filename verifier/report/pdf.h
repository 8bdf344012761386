/* A report as PDF, drawn by relevi-pdf so that no other program loads cairo and pango. */
#ifndef RELEVI_REPORT_PDF_H
#define RELEVI_REPORT_PDF_H

#include "common/json/doc.h"

/*
 * Appends the PDF for a report's or a single packet's document. The helper is the one beside the
 * running program. If it is missing or fails, the status is STATUS_FAILED and nothing is appended.
 * Any thread may call this.
 */
MUST_CHECK status_t pdf_render(buffer_t *out, const json_t *document, fault_t *fault);

#endif
