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
    fault_t refusal;  /* of the last of those */
    uint64_t last_sent;
    api_t api;
    int64_t deadline_ms;
} courier_t;

static void courier_free(courier_t *courier)
{
    queue_free(&courier->queue);
    buffer_free(&courier->refused);
    api_free(&courier->api);
}

static status_t send_after(receipt_t *receipt, const api_t *api, json_t *report, uint64_t last,
                           fault_t *fault)
{
    if (queue_sequence_of(report) <= last && last < MOST_SEQUENCE_ADOPTED)
        TRY(doc_set(report, "sequence", doc_number(last + 1), fault));
    return remote_report(receipt, api, report, fault);
}

/*
 * A number that the server has had may have been another report's: the clock went back and the
 * spool was lost. So it goes again with the next. If it was this one's, that changes no state.
 */
static status_t send_report(courier_t *courier, json_t *report, fault_t *fault)
{
    receipt_t receipt;

    TRY(send_after(&receipt, &courier->api, report, courier->last_sent, fault));
    if (!receipt.is_accepted)
        TRY(send_after(&receipt, &courier->api, report, receipt.last_sequence, fault));
    if (receipt.is_late)
        return fault_failed(fault, "the server has a later report from this target; if no other "
                                   "host uses its name, have an admin forget it");
    courier->last_sent = queue_sequence_of(report);
    return STATUS_OK;
}

/* The age tells the server how fresh the news is, whatever the two clocks read. */
static status_t send_kept(courier_t *courier, const json_t *entry, fault_t *fault)
{
    json_t *report = doc_get(entry, "report");
    uint64_t now = (uint64_t)timestamp_now();
    uint64_t at = now;

    doc_count(&at, entry, "atMs");
    TRY(doc_set(report, "ageSeconds", doc_number(now > at ? (now - at) / 1000 : 0), fault));
    return send_report(courier, report, fault);
}

/* Such a change would hold up the rest for ever, and the target would keep its old state. */
static bool is_hopeless(const json_t *entry, const json_t *current, const fault_t *refusal)
{
    static const char *const codes[] = {"request.invalid", "request.too_large", "secret.refused",
                                        NULL};

    if (text_equal(refusal->code, "auth.forbidden"))
        return doc_has(entry, "report.environment") &&
               !doc_text_is(entry, "report.environment", doc_text(current, "environment"));
    return refusal->code != NULL && text_is_one_of(refusal->code, codes);
}

static status_t send_file(courier_t *courier, const file_name_t *name, const json_t *current,
                          fault_t *fault)
{
    json_auto_t *entry = NULL;

    TRY(spool_read(&entry, &courier->queue.folder, name->text, fault));
    if (!doc_text_is(entry, "report.name", doc_text(current, "name"))) {
        courier->damaged++;
        return spool_set_aside(&courier->queue.folder, name->text, fault);
    }
    if (send_kept(courier, entry, fault) == STATUS_OK)
        return spool_remove(&courier->queue.folder, name->text, fault);
    if (!is_hopeless(entry, current, fault))
        return fault_status(fault);
    courier->refusal = *fault;
    buffer_append(&courier->refused, name, sizeof(*name));
    return buffer_check(&courier->refused, fault);
}

/* Only once the current check was taken, which shows that the token is not what is wrong. */
static status_t set_refused_aside(const courier_t *courier, fault_t *fault)
{
    size_t count = BUFFER_COUNT(&courier->refused, file_name_t);

    for (size_t i = 0; i < count; i++)
        TRY(spool_set_aside(&courier->queue.folder,
                            BUFFER_ITEMS(&courier->refused, file_name_t)[i].text, fault));
    if (count == 0)
        return STATUS_OK;
    return fault_failed(
        fault,
        "it was sent, but %zu earlier change%s had to be set aside as %s*" SPOOL_UNSENT ": %s",
        count, text_plural(count), courier->queue.folder.path.data, courier->refusal.message);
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

static status_t send_all(courier_t *courier, const json_t *settings, const json_t *dispatch,
                         fault_t *fault)
{
    json_t *report = doc_get(dispatch, "report");
    uint64_t sequence = queue_sequence_of(report);

    TRY(remote_open(&courier->api, settings, doc_get(dispatch, "application"), false, fault));
    courier->deadline_ms = timestamp_now() + COURIER_PATIENCE * courier->api.timeout_ms;
    TRY(send_earlier(courier, report, fault));
    TRY(send_report(courier, report, fault));
    TRY(queue_settle(&courier->queue, report, sequence, fault));
    return set_refused_aside(courier, fault);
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
    return fault_failed(fault, "%zu damaged file%s had to be set aside as %s*" SPOOL_UNSENT "; %s",
                        courier->damaged, text_plural(courier->damaged),
                        courier->queue.folder.path.data,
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
