/* RFC 4180, in UTF-8 with a byte-order mark, which is how Excel knows it. No cell is a formula. */
#ifndef RELEVI_REPORT_CSV_H
#define RELEVI_REPORT_CSV_H

#include "common/json/doc.h"

/* A whole report: the verdict, then each table under its title. All rows are equally long. */
MUST_CHECK status_t csv_render(buffer_t *out, const json_t *document, fault_t *fault);
/* The verdict and the problems of a head.h whose evidence is not valid. */
MUST_CHECK status_t csv_render_refusal(buffer_t *out, const json_t *head, fault_t *fault);

/*
 * One table alone: a header, then rows. A last column, Evidence, says "whole" or "partial", and so
 * that it is never lost, a partial table with no rows gets one that is otherwise empty.
 */
typedef struct {
    bool is_partial;
    size_t width;
    size_t count;
} csv_table_t;

void csv_table_begin(buffer_t *out, csv_table_t *csv, const json_t *table, bool is_partial);
void csv_table_add(buffer_t *out, csv_table_t *csv, const json_t *row);
void csv_table_end(buffer_t *out, csv_table_t *csv);
MUST_CHECK status_t csv_render_table(buffer_t *out, const json_t *table, bool is_partial,
                                     fault_t *fault);

#endif
