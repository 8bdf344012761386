/* Lets the source run ahead of the check, so that lines are examined on every core meanwhile. */
#include "verifier/check/checker.h"

#include "common/base/limits.h"
#include "verifier/check/crew.h"

enum {
    /* Fewer are not worth a thread. */
    LINES_BEFORE_THREADS = 64,
    /* Bounds the memory of the lines that wait; a longer line is checked by itself. */
    BATCH_BYTES = 64 * KIB
};

/* Both sinks still get everything in the source's order, and on the caller's thread. */
typedef struct {
    checker_t *checker;
    sink_t both; /* the checker and then the copy, for all but lines */
    const sink_t *copy;
    crew_t *crew;
} ahead_t;

static status_t deliver(ahead_t *ahead, span_t text, uint64_t number, const examined_t *examined,
                        fault_t *fault)
{
    const sink_t *copy = ahead->copy;

    TRY(checker_take_line(ahead->checker, text, number, examined, fault));
    return copy->line != NULL ? copy->line(copy->context, text, number, fault) : STATUS_OK;
}

/* After a failure the crew is gone, and with it the lines that still waited. */
static status_t deliver_oldest(ahead_t *ahead, const batch_t *batch, fault_t *fault)
{
    for (size_t i = 0; i < batch->count; i++) {
        const batch_line_t *line = &batch->lines[i];
        status_t status =
            deliver(ahead, batch_text(batch, i), line->number, &line->examined, fault);

        if (status != STATUS_OK) {
            crew_stop(&ahead->crew);
            return status;
        }
    }
    crew_drop_oldest(ahead->crew);
    return STATUS_OK;
}

static void submit(ahead_t *ahead, batch_t *batch)
{
    const era_t *era = lineage_newest(&ahead->checker->lineage);

    batch->options = (examine_options_t){
        .key = era != NULL ? era->key : NULL,
        .is_transient = ahead->checker->options->on_record == NULL, /* which may share records */
    };
    crew_submit(ahead->crew);
}

static status_t catch_up(void *context, fault_t *fault)
{
    ahead_t *ahead = context;

    if (ahead->crew == NULL)
        return STATUS_OK;
    batch_t *open = crew_open_batch(ahead->crew);
    if (open != NULL && open->count > 0)
        submit(ahead, open);
    for (const batch_t *batch; (batch = crew_await_oldest(ahead->crew)) != NULL;)
        TRY(deliver_oldest(ahead, batch, fault));
    return STATUS_OK;
}

static status_t enqueue(ahead_t *ahead, span_t text, uint64_t number, fault_t *fault)
{
    batch_t *batch = crew_open_batch(ahead->crew);

    if (batch != NULL && batch->text.size + text.size > BATCH_BYTES)
        submit(ahead, batch);
    while ((batch = crew_open_batch(ahead->crew)) == NULL)
        TRY(deliver_oldest(ahead, crew_await_oldest(ahead->crew), fault));
    buffer_append_span(&batch->text, text);
    TRY(buffer_check(&batch->text, fault));
    batch_line_t *line = &batch->lines[batch->count++];
    line->start = batch->text.size - text.size;
    line->size = text.size;
    line->number = number;
    if (batch->count == BATCH_MOST_LINES)
        submit(ahead, batch);
    return STATUS_OK;
}

static status_t take_line(void *context, span_t text, uint64_t number, fault_t *fault)
{
    ahead_t *ahead = context;

    if (number <= LINES_BEFORE_THREADS || text.size > BATCH_BYTES) {
        TRY(catch_up(ahead, fault));
        return deliver(ahead, text, number, &(examined_t){0}, fault);
    }
    if (ahead->crew == NULL)
        TRY(crew_start(&ahead->crew, fault));
    return enqueue(ahead, text, number, fault);
}

static status_t take_manifest(void *context, span_t text, fault_t *fault)
{
    ahead_t *ahead = context;

    TRY(catch_up(ahead, fault));
    return ahead->both.manifest(ahead->both.context, text, fault);
}

static status_t take_attachment(void *context, const attachment_piece_t *piece, fault_t *fault)
{
    ahead_t *ahead = context;

    TRY(catch_up(ahead, fault));
    return ahead->both.attachment(ahead->both.context, piece, fault);
}

status_t checker_read(checker_t *checker, const source_t *source, const sink_t *own,
                      const sink_t *copy, fault_t *fault)
{
    const sink_t pair[] = {*own, *copy};
    ahead_t ahead = {checker, sink_tee(pair), copy};
    const sink_t sink = {&ahead, take_manifest, take_line, take_attachment, catch_up};
    status_t status = sink_flush(&sink, source->stream(source->self, &sink, fault), fault);

    crew_stop(&ahead.crew);
    return status;
}
