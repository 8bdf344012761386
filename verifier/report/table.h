/* A table is described once, and composed from a document into texts that any format can draw. */
#ifndef RELEVI_REPORT_TABLE_H
#define RELEVI_REPORT_TABLE_H

#include "common/json/doc.h"

/* Starts a new line in a cell. No UTF-8 text has this byte, so no name can add a line of its own.
 */
#define CELL_BREAK "\xff"

typedef enum {
    CELL_TEXT,
    CELL_TIME,
    CELL_NUMBER,
    CELL_CODE,
} cell_kind_t;

extern const char *const cell_kind_names[];

typedef struct {
    const char *title; /* NULL after the last */
    cell_kind_t kind;
    int width;
    /* In the item; after "^", in its owner; "" is the item itself. A list gives a line each. */
    const char *path;
    void (*append)(buffer_t *out, const json_t *value); /* NULL for the value as it is */
} column_t;

typedef struct {
    const char *id;
    const char *title;
    const char *note;
    const char *empty;
    const column_t *columns;
    const char *list;   /* where in the document the items are */
    const char *within; /* if set, those are owners, and this is where in each its items are */
    bool (*selects)(const json_t *listed);
    const char *(*tone)(const json_t *item);
} table_t;

MUST_CHECK status_t table_compose(json_t **composed, const table_t *table, const json_t *document,
                                  fault_t *fault);
MUST_CHECK status_t table_compose_row(json_t **row, const table_t *table, const json_t *owner,
                                      const json_t *item, fault_t *fault);
/* Frees `raw`, and gives it short enough for a cell, with no control character but its breaks. */
json_t *table_cell(buffer_t *raw);

#endif
