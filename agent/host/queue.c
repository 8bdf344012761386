#include "agent/host/queue.h"

#include <inttypes.h>
#include <stdio.h>

#include "agent/host/protocol.h"
#include "common/base/timestamp.h"

#define STATE "state"

file_name_t queue_file_name(uint64_t sequence)
{
    file_name_t name;

    snprintf(name.text, sizeof(name.text), "%" PRIu64, sequence);
    return name;
}

size_t queue_count(const queue_t *queue)
{
    return BUFFER_COUNT(&queue->folder.waiting, uint64_t) - queue->sent;
}

uint64_t queue_at(const queue_t *queue, size_t index)
{
    return BUFFER_ITEMS(&queue->folder.waiting, uint64_t)[queue->sent + index];
}

uint64_t queue_sequence_of(const json_t *holder)
{
    uint64_t sequence = 0;

    doc_count(&sequence, holder, "sequence");
    return sequence;
}

/* After a crash between a change and the state, what the state has seen is out of date. */
static bool knows_all_changes(const queue_t *queue)
{
    size_t count = queue_count(queue);

    return count == 0 || queue_at(queue, count - 1) <= queue_sequence_of(queue->state);
}

status_t queue_open(queue_t *queue, const json_t *settings, const char *target, fault_t *fault)
{
    TRY(spool_folder_open(&queue->folder, settings, SPOOL_TARGET, target, fault));
    TRY(spool_read(&queue->state, &queue->folder, STATE, fault));
    if (json_is_object(doc_get(queue->state, "seen")) && knows_all_changes(queue))
        return STATUS_OK;
    json_decref(TAKE(queue->state));
    return doc_pack(&queue->state, fault, "{s{}}", "seen");
}

/* The clock keeps it rising when the spool is lost, and the spool when the clock is set back. */
uint64_t queue_next_sequence(const queue_t *queue)
{
    size_t count = queue_count(queue);
    uint64_t last = queue_sequence_of(queue->state);
    uint64_t now = (uint64_t)timestamp_now();

    if (count > 0 && queue_at(queue, count - 1) > last)
        last = queue_at(queue, count - 1);
    return now > last ? now : last + 1;
}

/* A full spool takes only what is worse, so that its last entry covers all that is left out. */
static bool must_be_kept(const queue_t *queue, const json_t *report)
{
    bool is_full = queue_count(queue) >= QUEUE_MOST_WAITING;

    DOC_EACH (claim, doc_get(report, "applications")) {
        const json_t *seen =
            json_object_get(doc_get(queue->state, "seen"), doc_text(claim, "path"));
        int worsening =
            protocol_rank(doc_text(claim, "status")) - protocol_rank(doc_text(seen, "status"));
        bool has_moved = !text_same(doc_text(claim, "packetId"), doc_text(seen, "packetId"));

        if (worsening > 0 || (!is_full && (worsening < 0 || has_moved)))
            return true;
    }
    return false;
}

static status_t note_seen(queue_t *queue, const json_t *report, fault_t *fault)
{
    DOC_EACH (claim, doc_get(report, "applications"))
        TRY(doc_set(doc_get(queue->state, "seen"), doc_text(claim, "path"),
                    json_pack("{sO sO?}", "status", doc_get(claim, "status"), "packetId",
                              doc_get(claim, "packetId")),
                    fault));
    return STATUS_OK;
}

static status_t save_state(queue_t *queue, const json_t *report, fault_t *fault)
{
    TRY(doc_set(queue->state, "sequence", doc_number(queue_sequence_of(report)), fault));
    return spool_write(&queue->folder, STATE, queue->state, fault);
}

status_t queue_add(queue_t *queue, json_t *report, fault_t *fault)
{
    uint64_t sequence = queue_sequence_of(report);
    json_auto_t *entry = NULL;

    if (must_be_kept(queue, report)) {
        TRY(doc_pack(&entry, fault, "{sO so}", "report", report, "atMs",
                     doc_number((uint64_t)timestamp_now())));
        TRY(spool_write(&queue->folder, queue_file_name(sequence).text, entry, fault));
        buffer_append(&queue->folder.waiting, &sequence, sizeof(sequence));
        TRY(buffer_check(&queue->folder.waiting, fault));
        TRY(note_seen(queue, report, fault));
    }
    return save_state(queue, report, fault);
}

/* The state lags if the check was given a new number, or if a full spool left it out. */
status_t queue_settle(queue_t *queue, const json_t *report, uint64_t kept_as, fault_t *fault)
{
    if (queue_count(queue) > 0) {
        TRY(spool_remove(&queue->folder, queue_file_name(kept_as).text, fault));
        queue->sent++;
    }
    if (queue->state == NULL ||
        (queue_sequence_of(report) == kept_as && !must_be_kept(queue, report)))
        return STATUS_OK;
    TRY(note_seen(queue, report, fault));
    return save_state(queue, report, fault);
}

void queue_free(queue_t *queue)
{
    spool_folder_close(&queue->folder);
    json_decref(TAKE(queue->state));
}
