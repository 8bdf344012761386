/* What a check found. Starts as {0}, which is not valid. */
#ifndef RELEVI_CHECK_VERDICT_H
#define RELEVI_CHECK_VERDICT_H

#include "common/evidence/record.h"

enum {
    VERDICT_MOST_PROBLEMS = 1000
};

/* Where a problem is. */
typedef struct {
    const char *label; /* "manifest", say; NULL for a record */
    bool has_sequence;
    uint64_t sequence;
    uint64_t line; /* or place in an array, from 1; 0 if there is none */
    const char *id;
} where_t;

/* What valid packets may still be. */
typedef struct {
    uint64_t overrides;
    uint64_t undecided; /* went out with neither a decision that still held nor an override */
} exceptions_t;

/* The three answers for one record, kept small because there may be millions. */
typedef struct {
    uint64_t sequence;
    size_t id_at; /* in verdict_t.mark_texts; the type follows the ID */
    uint32_t key_index;
    bool has_sequence;
    bool signature_valid;
    bool content_valid;
    bool chain_valid;
    bool chain_unknown; /* its predecessor was not supplied */
} mark_t;

typedef struct {
    bool finished;  /* every check ran to its end */
    bool unchecked; /* something that was asked for could not be checked; a problem says what */
    uint64_t problem_count;
    json_t *problems; /* the first VERDICT_MOST_PROBLEMS: {code, sequence, id, where, message} */
    json_t *proved;   /* sentences, for valid evidence */
    json_t *not_proved;
    json_t *summary; /* counts, keys and the tree head */
    record_t manifest;
    buffer_t marks;
    buffer_t mark_texts;
} verdict_t;

bool verdict_is_valid(const verdict_t *verdict);
/* STATUS_OK for valid evidence; otherwise its first problem, as STATUS_NO or STATUS_FAILED. */
MUST_CHECK status_t verdict_require_valid(const verdict_t *verdict, fault_t *fault);
void verdict_free(verdict_t *verdict);

where_t where_of(const record_t *record, uint64_t line);

/*
 * Takes the result of one check. A STATUS_NO is noted as a problem, clears `*passed` (which may be
 * NULL) and becomes STATUS_OK, so that checking goes on. Other failures pass through.
 */
MUST_CHECK status_t verdict_take(verdict_t *verdict, status_t status, const where_t *where,
                                 bool *passed, fault_t *fault);
/* Adds a sentence to `proved` or `not_proved`. */
MUST_CHECK status_t verdict_say(json_t **sentences, fault_t *fault, const char *format, ...)
    PRINTF_LIKE(3);
/* Adds "BEFORE 3 NOUNsAFTER." to `not_proved`, unless the count is 0. */
MUST_CHECK status_t verdict_say_count(verdict_t *verdict, uint64_t count, const char *before,
                                      const char *noun, const char *after, fault_t *fault);
MUST_CHECK status_t verdict_say_exceptions(verdict_t *verdict, const exceptions_t *exceptions,
                                           fault_t *fault);

MUST_CHECK status_t verdict_add_mark(verdict_t *verdict, mark_t mark, const record_t *record,
                                     fault_t *fault);
size_t verdict_mark_count(const verdict_t *verdict);
mark_t *verdict_mark_at(const verdict_t *verdict, size_t index);
/* "" for a line that is no record. */
const char *verdict_mark_type(const verdict_t *verdict, const mark_t *mark);
MUST_CHECK status_t verdict_compose_mark(json_t **item, const verdict_t *verdict, size_t index,
                                         fault_t *fault);
/* Everything but the marks. */
MUST_CHECK status_t verdict_compose(json_t **document, const verdict_t *verdict, fault_t *fault);

#endif
