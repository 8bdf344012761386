#include "agent/host/courier.h"

#include <inttypes.h>
#include <stdio.h>

#include "agent/host/dispatch.h"
#include "agent/host/protocol.h"
#include "agent/host/remote.h"
#include "agent/host/spool.h"
#include "common/base/timestamp.h"

#define STATE "state"
/* Far past any clock, yet no server's answer can use up the numbers above it. */
#define MOST_SEQUENCE_ADOPTED (UINT64_C(1) << 52)

/* One target's queue. Starts as {0}. */
typedef struct {
    spool_folder_t folder;
    json_t *state;
    size_t sent; /* of folder.waiting */
    size_t damaged;
    api_t api;
    int64_t deadline_ms;
} courier_t;

typedef struct {
    char text[24];
} file_name_t;

static void courier_free(courier_t *courier)
{
    spool_folder_close(&courier->folder);
    json_decref(courier->state);
    api_free(&courier->api);
}

static file_name_t name_of(uint64_t sequence)
{
    file_name_t name;

    snprintf(name.text, sizeof(name.text), "%" PRIu64, sequence);
    return name;
}

static size_t count_waiting(const courier_t *courier)
{
    return BUFFER_COUNT(&courier->folder.waiting, uint64_t) - courier->sent;
}

static uint64_t waiting_at(const courier_t *courier, size_t index)
{
    return BUFFER_ITEMS(&courier->folder.waiting, uint64_t)[courier->sent + index];
}

static uint64_t sequence_of(const json_t *holder)
{
    uint64_t sequence = 0;

    doc_count(&sequence, holder, "sequence");
    return sequence;
}

static status_t open_queue(courier_t *courier, const json_t *settings, const char *target,
                           fault_t *fault)
{
    TRY(spool_folder_open(&courier->folder, settings, SPOOL_TARGET, target, fault));
    TRY(spool_read(&courier->state, &courier->folder, STATE, fault));
    if (json_is_object(doc_get(courier->state, "seen")))
        return STATUS_OK;
    json_decref(TAKE(courier->state));
    return doc_pack(&courier->state, fault, "{s{}}", "seen");
}

/* The clock keeps it rising when the spool is lost, and the spool when the clock is set back. */
static uint64_t next_sequence(const courier_t *courier)
{
    size_t count = count_waiting(courier);
    uint64_t last = sequence_of(courier->state);
    uint64_t now = (uint64_t)timestamp_now();

    if (count > 0 && waiting_at(courier, count - 1) > last)
        last = waiting_at(courier, count - 1);
    return now > last ? now : last + 1;
}

/* A full spool takes only what is worse, so that its last entry covers all that is left out. */
static bool must_be_kept(const courier_t *courier, const json_t *report)
{
    bool is_full = count_waiting(courier) >= COURIER_MOST_WAITING;

    DOC_EACH (claim, doc_get(report, "applications")) {
        const json_t *seen =
            json_object_get(doc_get(courier->state, "seen"), doc_text(claim, "path"));
        int worsening =
            protocol_rank(doc_text(claim, "status")) - protocol_rank(doc_text(seen, "status"));
        bool has_moved = !text_same(doc_text(claim, "packetId"), doc_text(seen, "packetId"));

        if (worsening > 0 || (!is_full && (worsening < 0 || has_moved)))
            return true;
    }
    return false;
}

static status_t note_seen(courier_t *courier, const json_t *report, fault_t *fault)
{
    DOC_EACH (claim, doc_get(report, "applications"))
        TRY(doc_set(doc_get(courier->state, "seen"), doc_text(claim, "path"),
                    json_pack("{sO sO?}", "status", doc_get(claim, "status"), "packetId",
                              doc_get(claim, "packetId")),
                    fault));
    return STATUS_OK;
}

static status_t save_state(courier_t *courier, const json_t *report, fault_t *fault)
{
    TRY(doc_set(courier->state, "sequence", doc_number(sequence_of(report)), fault));
    return spool_write(&courier->folder, STATE, courier->state, fault);
}

static status_t keep(courier_t *courier, json_t *report, fault_t *fault)
{
    uint64_t sequence = sequence_of(report);
    json_auto_t *entry = NULL;

    if (must_be_kept(courier, report)) {
        TRY(doc_pack(&entry, fault, "{sO so}", "report", report, "atMs",
                     doc_number((uint64_t)timestamp_now())));
        TRY(spool_write(&courier->folder, name_of(sequence).text, entry, fault));
        buffer_append(&courier->folder.waiting, &sequence, sizeof(sequence));
        TRY(buffer_check(&courier->folder.waiting, fault));
        TRY(note_seen(courier, report, fault));
    }
    return save_state(courier, report, fault);
}

/* The age tells the server how fresh the news is, whatever the two clocks read. */
static status_t send_kept(courier_t *courier, const json_t *entry, fault_t *fault)
{
    json_t *report = doc_get(entry, "report");
    uint64_t now = (uint64_t)timestamp_now();
    uint64_t at = now;
    receipt_t receipt;

    if (!json_is_object(report)) {
        courier->damaged++;
        return STATUS_OK;
    }
    doc_count(&at, entry, "atMs");
    TRY(doc_set(report, "ageSeconds", doc_number(now > at ? (now - at) / 1000 : 0), fault));
    return remote_report(&receipt, &courier->api, report, fault);
}

static status_t send_earlier(courier_t *courier, uint64_t current, fault_t *fault)
{
    for (; count_waiting(courier) > 0 && waiting_at(courier, 0) < current; courier->sent++) {
        file_name_t name = name_of(waiting_at(courier, 0));
        json_auto_t *entry = NULL;

        if (timestamp_now() > courier->deadline_ms)
            return fault_failed(fault, "time ran out; the next check goes on");
        TRY(spool_read(&entry, &courier->folder, name.text, fault));
        TRY(send_kept(courier, entry, fault));
        TRY(spool_remove(&courier->folder, name.text, fault));
    }
    return STATUS_OK;
}

/* The newest check is never late: the numbers went back, with the clock and a lost spool. */
static status_t send_current(courier_t *courier, json_t *report, fault_t *fault)
{
    receipt_t receipt;

    TRY(remote_report(&receipt, &courier->api, report, fault));
    if (receipt.is_late && receipt.last_sequence < MOST_SEQUENCE_ADOPTED &&
        receipt.last_sequence > sequence_of(report)) {
        TRY(doc_set(report, "sequence", doc_number(receipt.last_sequence + 1), fault));
        TRY(remote_report(&receipt, &courier->api, report, fault));
    }
    if (receipt.is_late)
        return fault_failed(fault, "the server has a later report from this target; if no other "
                                   "host uses its name, have an admin forget it");
    return STATUS_OK;
}

static status_t send_all(courier_t *courier, const json_t *settings, const json_t *dispatch,
                         fault_t *fault)
{
    json_t *report = doc_get(dispatch, "report");
    uint64_t sequence = sequence_of(report);

    TRY(remote_open(&courier->api, settings, doc_get(dispatch, "application"), false, fault));
    courier->deadline_ms = timestamp_now() + COURIER_PATIENCE * courier->api.timeout_ms;
    TRY(send_earlier(courier, sequence, fault));
    TRY(send_current(courier, report, fault));
    bool was_kept = count_waiting(courier) > 0;
    if (was_kept)
        TRY(spool_remove(&courier->folder, name_of(sequence).text, fault));
    courier->sent += was_kept;
    if (courier->state == NULL ||
        (sequence_of(report) == sequence && !must_be_kept(courier, report)))
        return STATUS_OK;
    TRY(note_seen(courier, report, fault));
    return save_state(courier, report, fault);
}

static status_t explain_delay(const courier_t *courier, fault_t *fault)
{
    size_t count = count_waiting(courier);

    if (count == 0)
        return fault_status(fault);
    return fault_context(fault, "%zu change%s in %s%s", count, count == 1 ? " waits" : "s wait",
                         courier->folder.path.data,
                         count >= COURIER_MOST_WAITING ? ", which is full" : "");
}

static status_t explain_loss(const courier_t *courier, status_t sending, fault_t *fault)
{
    return fault_failed(fault, "%zu damaged file%s had to be dropped from %s; %s", courier->damaged,
                        text_plural(courier->damaged), courier->folder.path.data,
                        sending == STATUS_OK ? "the rest was sent" : fault->message);
}

/* A spool that cannot be written does not keep the check from a server that answers. */
static status_t deliver(const json_t *settings, const json_t *dispatch, fault_t *fault)
{
    SCOPED(courier_free) courier_t courier = {0};
    json_t *report = doc_get(dispatch, "report");
    fault_t spooling = {0};

    if (!json_is_object(report))
        return fault_input(fault, "say which target this host is, with --target NAME");
    bool is_open = open_queue(&courier, settings, doc_text(report, "name"), &spooling) == STATUS_OK;
    TRY(doc_set(report, "sequence", doc_number(next_sequence(&courier)), fault));
    bool is_kept = is_open && keep(&courier, report, &spooling) == STATUS_OK;
    status_t status = send_all(&courier, settings, dispatch, fault);
    if (!is_kept && status != STATUS_OK)
        return fault_context(fault, "not spooled (%s)", spooling.message);
    if (!is_kept)
        return fault_failed(fault, "it was sent, but the spool is unusable: %s", spooling.message);
    if (status != STATUS_OK)
        status = explain_delay(&courier, fault);
    return courier.damaged > 0 ? explain_loss(&courier, status, fault) : status;
}

status_t courier_deliver(const report_t *report, const json_t *settings, int64_t interval_ms,
                         fault_t *fault)
{
    json_auto_t *dispatches = NULL;
    status_t status = STATUS_OK;

    TRY(dispatch_check(&dispatches, report, settings, interval_ms, fault));
    DOC_EACH (dispatch, dispatches) {
        fault_t cause = {0};

        if (deliver(settings, dispatch, &cause) != STATUS_OK)
            status = fault_failed(fault, "%s", cause.message);
    }
    return status;
}
