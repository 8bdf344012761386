#include "agent/host/courier.h"

#include "agent/host/dispatch.h"
#include "agent/host/protocol.h"
#include "agent/host/queue.h"
#include "agent/host/remote.h"
#include "common/base/timestamp.h"

/* Far past any clock, yet no server's answer can use up the numbers above it. */
#define MOST_SEQUENCE_ADOPTED (UINT64_C(1) << 52)

/* One delivery. Starts as {0}. */
typedef struct {
    queue_t queue;
    size_t damaged;
    buffer_t refused; /* of file_name_t */
    api_t api;
    int64_t deadline_ms;
} courier_t;

static void courier_free(courier_t *courier)
{
    queue_free(&courier->queue);
    buffer_free(&courier->refused);
    api_free(&courier->api);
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

/* A change from when the settings named a wrong environment would hold up the rest for ever. */
static bool is_misaddressed(const json_t *entry, const json_t *current, const fault_t *refusal)
{
    return text_equal(refusal->code, "auth.forbidden") && doc_has(entry, "report.environment") &&
           !doc_text_is(entry, "report.environment", doc_text(current, "environment"));
}

static status_t send_file(courier_t *courier, const file_name_t *name, const json_t *current,
                          fault_t *fault)
{
    json_auto_t *entry = NULL;

    TRY(spool_read(&entry, &courier->queue.folder, name->text, fault));
    if (send_kept(courier, entry, fault) == STATUS_OK)
        return spool_remove(&courier->queue.folder, name->text, fault);
    if (!is_misaddressed(entry, current, fault))
        return fault_status(fault);
    buffer_append(&courier->refused, name, sizeof(*name));
    return buffer_check(&courier->refused, fault);
}

/* Only once the current check was taken, which shows that the token is not what is wrong. */
static status_t drop_refused(const courier_t *courier, fault_t *fault)
{
    size_t count = BUFFER_COUNT(&courier->refused, file_name_t);

    for (size_t i = 0; i < count; i++)
        TRY(spool_remove(&courier->queue.folder,
                         BUFFER_ITEMS(&courier->refused, file_name_t)[i].text, fault));
    if (count == 0)
        return STATUS_OK;
    return fault_failed(fault,
                        "it was sent, but %zu earlier change%s had to be dropped, for an "
                        "environment that the token may not report on",
                        count, text_plural(count));
}

static status_t send_earlier(courier_t *courier, const json_t *current, fault_t *fault)
{
    for (; queue_count(&courier->queue) > 0 &&
           queue_at(&courier->queue, 0) < queue_sequence_of(current);
         courier->queue.sent++) {
        file_name_t name = queue_file_name(queue_at(&courier->queue, 0));

        if (timestamp_now() > courier->deadline_ms)
            return fault_failed(fault, "time ran out; the next check goes on");
        TRY(send_file(courier, &name, current, fault));
    }
    return STATUS_OK;
}

/* The newest check is never late: the numbers went back, with the clock and a lost spool. */
static status_t send_current(courier_t *courier, json_t *report, fault_t *fault)
{
    receipt_t receipt;

    TRY(remote_report(&receipt, &courier->api, report, fault));
    if (receipt.is_late && receipt.last_sequence < MOST_SEQUENCE_ADOPTED &&
        receipt.last_sequence > queue_sequence_of(report)) {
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
    uint64_t sequence = queue_sequence_of(report);

    TRY(remote_open(&courier->api, settings, doc_get(dispatch, "application"), false, fault));
    courier->deadline_ms = timestamp_now() + COURIER_PATIENCE * courier->api.timeout_ms;
    TRY(send_earlier(courier, report, fault));
    TRY(send_current(courier, report, fault));
    TRY(queue_settle(&courier->queue, report, sequence, fault));
    return drop_refused(courier, fault);
}

static status_t explain_delay(const courier_t *courier, fault_t *fault)
{
    size_t count = queue_count(&courier->queue);

    if (count == 0)
        return fault_status(fault);
    return fault_context(fault, "%zu change%s in %s%s", count, count == 1 ? " waits" : "s wait",
                         courier->queue.folder.path.data,
                         count >= QUEUE_MOST_WAITING ? ", which is full" : "");
}

static status_t explain_loss(const courier_t *courier, status_t sending, fault_t *fault)
{
    return fault_failed(fault, "%zu damaged file%s had to be dropped from %s; %s", courier->damaged,
                        text_plural(courier->damaged), courier->queue.folder.path.data,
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
    bool is_open =
        queue_open(&courier.queue, settings, doc_text(report, "name"), &spooling) == STATUS_OK;
    TRY(doc_set(report, "sequence", doc_number(queue_next_sequence(&courier.queue)), fault));
    bool is_kept = is_open && queue_add(&courier.queue, report, &spooling) == STATUS_OK;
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
