/* Text for a page, on which nothing may hide or reorder what stands around it. */
#ifndef RELEVI_REPORT_VISIBLE_H
#define RELEVI_REPORT_VISIBLE_H

#include "common/json/doc.h"

/* As text_append_printable(), and characters that leave no mark become escapes too. */
void visible_append(buffer_t *out, span_t text);
/* All of a JSON string, past any NUL; empty for any other value. */
span_t visible_text_of(const json_t *value);
/* "good", "caution" for partial evidence, or "bad". Only a plain yes is not bad. */
const char *visible_verdict_tone(const json_t *document);

#endif
