#include "verifier/timeline/walk.h"

#include "verifier/replay/replay.h"

#define fault_changed(fault) fault_failed(fault, "the evidence changed while it was being read")

typedef struct {
    walk_t *walk;
    const visitor_t *visitor;
} second_pass_t;

/* The checker would count a caller's STATUS_NO as a problem, and a source would reword it. */
static status_t hold_back(walk_t *walk, status_t status, fault_t *fault)
{
    if (status == STATUS_OK)
        return STATUS_OK;
    walk->stopped = true;
    walk->stop = *fault;
    walk->stop.status = status;
    return fault_failed(fault, "stopped");
}

static status_t release_held(const walk_t *walk, status_t status, fault_t *fault)
{
    if (!walk->stopped)
        return status;
    *fault = walk->stop;
    return fault_status(fault);
}

static status_t tell_progress(const walk_t *walk, fault_t *fault)
{
    if (walk->on_progress == NULL)
        return STATUS_OK;
    return walk->on_progress(walk->context, &walk->progress, fault);
}

static status_t advance(walk_t *walk, fault_t *fault)
{
    walk->progress.done++;
    return tell_progress(walk, fault);
}

static status_t remember(void *context, const record_t *record, fault_t *fault)
{
    walk_t *walk = context;

    buffer_append(&walk->hashes, &record->actual_hash, sizeof(digest_t));
    TRY(buffer_check(&walk->hashes, fault));
    TRY(selection_survey(&walk->selection, record, fault));
    return hold_back(walk, advance(walk, fault), fault);
}

status_t walk_verify(walk_t *walk, verdict_t *verdict, const check_options_t *checks,
                     fault_t *fault)
{
    check_options_t options = *checks;

    options.on_record = remember;
    options.context = walk;
    TRY(release_held(walk, check_source(verdict, walk->source, &options, fault), fault));
    if (!verdict_is_valid(verdict))
        return STATUS_OK;
    walk->progress = (progress_t){true, 0, BUFFER_COUNT(&walk->hashes, digest_t)};
    return selection_check_names(&walk->selection,
                                 json_is_true(doc_get(verdict->summary, "partial")), fault);
}

/* Leaves `record` empty for a line that stands for omitted ones. */
static status_t read_verified(record_t *record, const walk_t *walk, span_t text, fault_t *fault)
{
    const digest_t *hashes = BUFFER_ITEMS(&walk->hashes, digest_t);
    json_auto_t *line = NULL;

    TRY(doc_parse(&line, text, fault));
    if (doc_get(line, "omitted") != NULL)
        return STATUS_OK;
    TRY(record_open(record, line, fault));
    if (walk->progress.done == walk->progress.total ||
        !digest_equal(&record->actual_hash, &hashes[walk->progress.done]))
        return fault_changed(fault);
    return record_check_content(record, fault); /* the envelope is not under the hash */
}

static status_t visit(walk_t *walk, const visitor_t *visitor, const record_t *record,
                      fault_t *fault)
{
    SCOPED(event_free) event_t event = {0};

    TRY(event_open(&event, record, fault));
    if (visitor->before != NULL)
        TRY(visitor->before(visitor->context, &event, fault));
    TRY(state_apply(&walk->state, &event, fault));
    if (visitor->after != NULL)
        TRY(visitor->after(visitor->context, &event, fault));
    return advance(walk, fault);
}

static status_t take_line(void *context, span_t text, uint64_t number, fault_t *fault)
{
    const second_pass_t *pass = context;
    SCOPED(record_free) record_t record = {0};

    (void)number;
    TRY(read_verified(&record, pass->walk, text, fault));
    if (record.envelope == NULL)
        return STATUS_OK;
    return hold_back(pass->walk, visit(pass->walk, pass->visitor, &record, fault), fault);
}

status_t walk_events(walk_t *walk, const visitor_t *visitor, fault_t *fault)
{
    sink_t sink = {&(second_pass_t){walk, visitor}, .line = take_line};

    TRY(state_init(&walk->state, fault));
    status_t status = walk->source->stream(walk->source->self, &sink, fault);
    if (walk->stopped || status == STATUS_FAILED)
        return release_held(walk, status, fault);
    if (status != STATUS_OK || walk->progress.done != walk->progress.total)
        return fault_changed(fault);
    return STATUS_OK;
}

/* A replay is long, so the caller must be able to stop it too. */
static status_t mark_time(void *context, span_t text, uint64_t number, fault_t *fault)
{
    walk_t *walk = context;

    (void)text;
    (void)number;
    return hold_back(walk, tell_progress(walk, fault), fault);
}

static status_t stream_watched(void *self, const sink_t *sink, fault_t *fault)
{
    const walk_t *walk = self;
    const sink_t pair[] = {*sink, {self, .line = mark_time}};
    sink_t both = sink_tee(pair);

    return walk->source->stream(walk->source->self, sink->line != NULL ? &both : sink, fault);
}

status_t walk_replay(json_t **report, walk_t *walk, const verdict_t *verdict,
                     const check_options_t *checks, fault_t *fault)
{
    SCOPED(verdict_free) verdict_t again = {0};
    status_t status = replay_source(report, &again, &(source_t){walk, stream_watched}, checks,
                                    &(replay_options_t){0}, fault);

    TRY(release_held(walk, status, fault));
    if (!verdict_is_valid(&again) || !digest_equal(&again.manifest.hash, &verdict->manifest.hash))
        return fault_changed(fault);
    return STATUS_OK;
}

void walk_free(walk_t *walk)
{
    selection_free(&walk->selection);
    state_free(&walk->state);
    buffer_free(&walk->hashes);
}
