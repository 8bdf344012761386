/* The part of the HTML report that needs no script: the verdict, the totals and their grounds. */
#ifndef RELEVI_REPORT_HTML_FRONT_H
#define RELEVI_REPORT_HTML_FRONT_H

#include "common/json/doc.h"

/* A JSON string as the text of an element. */
void html_append_text(buffer_t *out, const json_t *value);
/* The title, the verdict and the totals. */
void html_append_verdict(buffer_t *out, const json_t *document);
/* The scope, the checkpoint, and what was and was not proved. */
void html_append_grounds(buffer_t *out, const json_t *document);
/* For a reader without JavaScript: the problems and the keys, and what else there would be. */
void html_append_fallback(buffer_t *out, const json_t *document);

#endif
