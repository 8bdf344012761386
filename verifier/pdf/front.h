/* What comes before the tables: the verdict, the totals, and what they rest on. */
#ifndef RELEVI_PDF_FRONT_H
#define RELEVI_PDF_FRONT_H

#include "verifier/pdf/sheet.h"

void front_draw(sheet_t *sheet, bool lacks_glyphs);
/* `pages` has the page on which each table starts. */
void front_draw_contents(sheet_t *sheet, const unsigned *pages);

#endif
