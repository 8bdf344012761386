/* One of the document's tables, with its title and header on every page that it reaches. */
#ifndef RELEVI_PDF_TABLE_H
#define RELEVI_PDF_TABLE_H

#include "verifier/pdf/sheet.h"

/* Returns the page on which it starts. */
unsigned table_draw(sheet_t *sheet, const json_t *table);

#endif
