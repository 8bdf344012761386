/* Runs a program as a filter: bytes in, bytes out, and nothing else of this process shared. */
#ifndef RELEVI_REPORT_PDF_HELPER_H
#define RELEVI_REPORT_PDF_HELPER_H

#include "common/base/buffer.h"

/* Appends what `program` printed. A failure quotes the last line of its standard error. */
MUST_CHECK status_t pdf_helper_run(buffer_t *out, char *program, span_t input, fault_t *fault);

#endif
