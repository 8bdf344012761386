/* A queue of batches of lines, which other threads examine while the oldest is being checked. */
#ifndef RELEVI_CHECK_CREW_H
#define RELEVI_CHECK_CREW_H

#include "verifier/check/examine.h"

enum {
    BATCH_MOST_LINES = 8
};

typedef struct {
    size_t start; /* in the batch's text */
    size_t size;
    uint64_t number;
    examined_t examined;
} batch_line_t;

typedef struct {
    buffer_t text;
    batch_line_t lines[BATCH_MOST_LINES];
    size_t count;
    examine_options_t options; /* the key must outlive the crew */
} batch_t;

/* One thread calls all of these. */
typedef struct crew crew_t;

/* A thread for each further core that memory allows. It works, more slowly, with none. */
MUST_CHECK status_t crew_start(crew_t **crew, fault_t *fault);
void crew_stop(crew_t **crew);

/* The batch to add lines to, or NULL until the oldest was taken. */
batch_t *crew_open_batch(crew_t *crew);
void crew_submit(crew_t *crew);
/* The oldest batch, once it is examined; NULL if none was submitted. The caller helps meanwhile. */
const batch_t *crew_await_oldest(crew_t *crew);
void crew_drop_oldest(crew_t *crew);

span_t batch_text(const batch_t *batch, size_t index);

#endif
