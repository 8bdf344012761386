#include "agent/host/remote.h"

#include <inttypes.h>

#include "agent/host/protocol.h"
#include "agent/host/store.h"
#include "common/base/limits.h"

#define LIMIT_EVIDENCE_BYTES (256 * MIB)

enum {
    DEFAULT_PATIENCE_MS = 10000,
    DOWNLOAD_PATIENCE = 6 /* times that of other requests */
};

int64_t remote_patience_ms(const json_t *settings)
{
    uint64_t ms = 0;

    doc_count(&ms, settings, "ledger_timeout");
    return ms > 0 ? (int64_t)ms : DEFAULT_PATIENCE_MS;
}

status_t remote_open(api_t *api, const json_t *settings, const json_t *application, bool persists,
                     fault_t *fault)
{
    TRY(api_open(api,
                 &(api_settings_t){doc_text(settings, "ledger"),
                                   doc_text(application, "token_file"),
                                   doc_text(settings, "ca_file"),
                                   json_is_true(doc_get(settings, "allow_plain_http"))},
                 fault));
    api->timeout_ms = remote_patience_ms(settings);
    if (!persists)
        api->retries = 0;
    return STATUS_OK;
}

status_t remote_compose_query(json_t **query, const wanted_t *wanted, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t components = {0};

    DOC_EACH (name, (json_t *)wanted->components)
        buffer_printf(&components, "%s%s", name_index > 0 ? "," : "", doc_as_text(name));
    TRY(buffer_check(&components, fault));
    return doc_pack(query, fault, "{ss ss* ss* ss*}", "name", wanted->target, "environment",
                    wanted->environment, "release", wanted->release, "components", components.data);
}

status_t remote_newest(uint64_t *sequence, const api_t *api, const wanted_t *wanted, fault_t *fault)
{
    json_auto_t *query = NULL;
    json_auto_t *packet = NULL;
    fault_t cause = {0};

    TRY(remote_compose_query(&query, wanted, fault));
    status_t status =
        api_call(&packet, api, &(api_request_t){"GET", "targets/{name}/deployment", query}, &cause);
    *sequence = 0;
    if (status != STATUS_OK && !text_equal(cause.code, CODE_NOT_FOUND))
        return fault_failed(fault, "%s", cause.message);
    if (status == STATUS_OK && !doc_count(sequence, packet, "content.sequence"))
        return fault_failed(fault, "%s: the reply is not a packet", buffer_text(&api->url));
    return STATUS_OK;
}

/* The bundle may leave the current packet out, so the server is asked whether it still has it. */
static status_t add_current(json_t *query, const json_t *entry, fault_t *fault)
{
    if (entry == NULL)
        return STATUS_OK;
    TRY(doc_set(query, "currentSequence", json_sprintf("%" PRIu64, entry_sequence(entry)), fault));
    return doc_set(query, "currentHash", json_incref(doc_get(entry, "packetHash")), fault);
}

status_t remote_fetch(int fd, const api_t *api, const wanted_t *wanted, fault_t *fault)
{
    json_auto_t *query = NULL;
    api_t patient = *api;

    patient.timeout_ms *= DOWNLOAD_PATIENCE;
    TRY(remote_compose_query(&query, wanted, fault));
    TRY(add_current(query, wanted->current, fault));
    status_t status =
        api_download(fd, LIMIT_EVIDENCE_BYTES, &patient,
                     &(api_request_t){"GET", "targets/{name}/evidence", query}, fault);
    if (status != STATUS_OK && text_equal(fault->code, CODE_NOT_FOUND))
        return fault_as_no(status, "apply.no_deployment", fault);
    return status;
}

status_t remote_report(receipt_t *receipt, const api_t *api, const json_t *report, fault_t *fault)
{
    static const char *const outcomes[] = {OUTCOME_ACCEPTED, OUTCOME_REPEATED, OUTCOME_LATE, NULL};
    api_request_t request = {"POST", "targets/{name}/reports", report, .is_repeatable = true};
    json_auto_t *reply = NULL;

    TRY(api_call(&reply, api, &request, fault));
    if (!text_is_one_of(doc_text_or(reply, "outcome", ""), outcomes) ||
        !doc_equal(doc_get(reply, "sequence"), doc_get(report, "sequence")) ||
        !doc_count(&receipt->last_sequence, reply, "lastSequence"))
        return fault_failed(fault, "%s: the reply does not acknowledge the report",
                            buffer_text(&api->url));
    receipt->is_accepted = doc_text_is(reply, "outcome", OUTCOME_ACCEPTED);
    receipt->is_late = doc_text_is(reply, "outcome", OUTCOME_LATE);
    return STATUS_OK;
}
