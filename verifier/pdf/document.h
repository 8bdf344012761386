/* A report's document, as docs/reports.md gives it, to the bytes of a PDF. */
#ifndef RELEVI_PDF_DOCUMENT_H
#define RELEVI_PDF_DOCUMENT_H

#include "common/json/doc.h"

/* STATUS_BAD_INPUT names the member that cannot be drawn. */
MUST_CHECK status_t document_check(const json_t *document, fault_t *fault);
/* Appends the PDF of a document that passed the check. */
MUST_CHECK status_t document_draw(buffer_t *out, const json_t *document, fault_t *fault);

#endif
