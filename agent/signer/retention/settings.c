#include "agent/signer/retention/settings.h"

#include <inttypes.h>

#include "agent/ledger/walk.h"
#include "agent/signer/actions/certificate.h"
#include "agent/signer/draft.h"
#include "agent/signer/secrets/screen.h"
#include "agent/signer/untrusted.h"
#include "common/base/timestamp.h"
#include "common/evidence/retention.h"

static const shape_t set_shape[] = {
    {"retentionDays", SHAPE_COUNT, SHAPE_OPTIONAL},
    {"certificate", SHAPE_TEXT, SHAPE_MAYBE},
    {"reason", SHAPE_TEXT, SHAPE_OPTIONAL},
    REQUEST_REQUESTER,
    REQUEST_RETRY_KEY,
    {0},
};

status_t settings_find(record_t *change, ledger_t *ledger, fault_t *fault)
{
    TRY(ledger_find(change, ledger, &(ledger_query_t){.type = TYPE_SETTINGS_CHANGE}, fault));
    return change->envelope != NULL ? settings_change_check(change, fault) : STATUS_OK;
}

static status_t read_changes(json_t **changes, const json_t *fields, fault_t *fault)
{
    const json_t *pem = doc_get(fields, "certificate");
    json_auto_t *certificate = json_is_null(pem) ? json_null() : NULL;
    uint64_t days;

    if (doc_count(&days, fields, "retentionDays") && (days < 1 || days > RETENTION_MOST_DAYS))
        return fault_input(fault, "the retention period must be from 1 to %d days",
                           RETENTION_MOST_DAYS);
    if (pem == NULL && !doc_has(fields, "retentionDays"))
        return fault_input(fault, "nothing to set; give a retention period or a certificate");
    if (json_is_string(pem))
        TRY_AT(
            certificate_describe(&certificate, span_of(doc_as_text(pem)), timestamp_now(), fault),
            fault, "certificate");
    return doc_pack(changes, fault, "{sO* sO* sO? sO?}", "retentionDays",
                    doc_get(fields, "retentionDays"), "certificate", certificate, "requester",
                    doc_get(fields, "requester"), "reason", doc_get(fields, "reason"));
}

static status_t compose_settings(json_t **settings, const record_t *change, fault_t *fault)
{
    return doc_pack(settings, fault, "{sf sO?}", "retentionDays", (double)retention_days(change),
                    "certificate", doc_get(change->content, "settings.certificate"));
}

static status_t keep_settings(void *context, const record_t *record, fault_t *fault)
{
    if (!record_is(record, TYPE_SETTINGS_CHANGE))
        return STATUS_OK;
    record_share(context, record);
    return settings_change_check(record, fault);
}

/* What is not changed is signed again, so it must not come from the look-up columns alone. */
static status_t begin_with_current(record_t *current, signer_t *signer, fault_t *fault)
{
    SCOPED(tree_free) tree_t walked = {0};

    TRY(signer_begin(signer, TRANSACTION_READ, fault));
    TRY(settings_find(current, signer->ledger, fault));
    TRY(ledger_skip(&walked, signer->ledger, current->sequence, fault));
    TRY(ledger_walk(&walked, signer->ledger, keep_settings, current, fault));
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    return ledger_walk(&walked, signer->ledger, keep_settings, current, fault);
}

static status_t run_set(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(record_free) record_t current = {0};
    SCOPED(outcome_free) outcome_t outcome = {0};
    json_auto_t *changes = NULL;
    json_auto_t *settings = NULL;
    json_auto_t *content = NULL;

    TRY(shape_check(request->fields, set_shape, 0, "", fault));
    TRY(screen_incoming(request, fault));
    TRY(untrusted_check(request, fault));
    TRY(read_changes(&changes, request->fields, fault));
    TRY(begin_with_current(&current, signer, fault));
    TRY(compose_settings(&settings, &current, fault));
    TRY(doc_merge(settings, changes, fault));
    TRY(doc_pack(&content, fault, "{sO}", "settings", settings));
    TRY(draft_find_repeat(&outcome, content, signer->ledger, TYPE_SETTINGS_CHANGE, request, changes,
                          fault));
    if (outcome.is_repeat && outcome.record.sequence != current.sequence)
        return fault_no(fault, "idempotency.outdated",
                        "these settings were set in record %" PRIu64
                        ", and have since been replaced",
                        outcome.record.sequence);
    if (!outcome.is_repeat)
        TRY(draft_commit(&outcome, signer, TYPE_SETTINGS_CHANGE, content, request, fault));
    return outcome_compose(reply, &outcome, fault);
}

static status_t run_show(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(record_free) record_t current = {0};

    (void)request;
    TRY(ledger_begin(signer->ledger, TRANSACTION_READ, fault));
    TRY(settings_find(&current, signer->ledger, fault));
    TRY(compose_settings(reply, &current, fault));
    return doc_set(*reply, "evidenceId", doc_string(current.id), fault);
}

const call_t settings_set_call = {"POST", "settings", set_shape, run_set, .is_repeatable = true};
const call_t settings_show_call = {"GET", "settings", call_no_fields, run_show};
