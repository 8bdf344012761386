/* JSON values as words. Each json_t is new, and NULL only if memory ran out. */
#ifndef RELEVI_TIMELINE_WORDING_H
#define RELEVI_TIMELINE_WORDING_H

#include "common/json/doc.h"

/* A string as it is, nothing for null or NULL, and JSON for the rest. */
void wording_append(buffer_t *out, const json_t *value);
void wording_append_list(buffer_t *out, const json_t *values, const char *separator);
/* Appends `before` and the value, unless the value is null or empty. */
void wording_append_after(buffer_t *out, const char *before, const json_t *value);
/* Separated by commas, so one that has a comma is quoted. */
void wording_append_names(buffer_t *out, const json_t *names);
/* "Name <email>", or as much of that as there is. A part that could pass for more is quoted. */
void wording_append_person(buffer_t *out, const json_t *person);
/* An RFC 3339 time as "2026-03-03 14:05:09", in UTC. */
void wording_append_time(buffer_t *out, const json_t *time);
/* One item of a diff: "field: 1 → 2". */
void wording_append_change(buffer_t *out, const json_t *change);
/* Where a placement runs: "web-1, web-2" or "all targets but web-3". */
void wording_append_reach(buffer_t *out, const json_t *placement);

/* The text, as a string. Frees the buffer. */
json_t *wording_take(buffer_t *text);
/* JSON's null if there is no person. */
json_t *wording_person(const json_t *person);
/* Those of a packet's approvers whose action is "approved". */
json_t *wording_approvers(const json_t *content);
/* The names of the targets that a packet lists. */
json_t *wording_targets(const json_t *content);

bool names_include(const json_t *names, const char *name);
/* An object with the names as its members, for lists too long to search. */
json_t *names_as_set(const json_t *names);
/* Those of `names` that `known` lacks. */
json_t *names_beyond(const json_t *names, const json_t *known);
MUST_CHECK status_t names_include_once(json_t *names, const char *name, fault_t *fault);

#endif
