/*
 * What ledger_find() has answered during one write. The write holds the ledger's lock, so only its
 * own records can change an answer, and writes that share a transaction ask much the same.
 */
#ifndef RELEVI_LEDGER_ANSWERS_H
#define RELEVI_LEDGER_ANSWERS_H

#include "agent/ledger/ledger.h"

/* Starts as {0}. */
typedef struct {
    buffer_t entries;
} answers_t;

/* The newest match as it is stored: empty if there is none, and NULL if that is not known. */
const buffer_t *answers_recall(const answers_t *answers, const ledger_query_t *query);
/* Keeps what was found and proved, if such a query may come again and there is room. */
MUST_CHECK status_t answers_keep(answers_t *answers, const ledger_query_t *query,
                                 const record_t *found, fault_t *fault);
/* An appended record becomes the answer to each query that its `columns` match. */
void answers_follow(answers_t *answers, const value_t *columns, span_t body);
void answers_free(answers_t *answers);

#endif
