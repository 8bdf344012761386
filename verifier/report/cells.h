/* The cells that are more than one value as it is, and the tones of rows. */
#ifndef RELEVI_REPORT_CELLS_H
#define RELEVI_REPORT_CELLS_H

#include "common/json/doc.h"

/* Of an entry. */
void cell_event(buffer_t *out, const json_t *entry); /* its description and its exceptions */
void cell_actor(buffer_t *out, const json_t *entry); /* and the token that asked */
const char *tone_of_entry(const json_t *entry);

/* For a cell that holds one text and nothing else, which may then keep its own line breaks. */
void cell_lines(buffer_t *out, const json_t *value);
void cell_diff(buffer_t *out, const json_t *diff);
void cell_exception_title(buffer_t *out, const json_t *kind);
void cell_exception_count(buffer_t *out, const json_t *counted);
void cell_source(buffer_t *out, const json_t *source_ref);
void cell_component_kind(buffer_t *out, const json_t *component);
void cell_component_origin(buffer_t *out, const json_t *component);
/* Who approved a placement, or why nobody had to. */
void cell_grounds(buffer_t *out, const json_t *placement);

const char *tone_of_placement(const json_t *placement);
const char *tone_of_gate(const json_t *gate);
const char *tone_of_approver(const json_t *approver);
const char *tone_of_count(const json_t *counted);
const char *tone_of_key(const json_t *key);
const char *tone_of_problem(const json_t *problem);

#endif
