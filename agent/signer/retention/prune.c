#include "agent/signer/retention/prune.h"

#include "agent/ledger/pruning.h"
#include "agent/ledger/walk.h"
#include "agent/signer/draft.h"
#include "agent/signer/retention/survey.h"
#include "agent/signer/secrets/screen.h"
#include "agent/signer/untrusted.h"
#include "common/base/timestamp.h"
#include "common/evidence/retention.h"

enum {
    MOST_IN_A_RECORD = 10000
};

static const shape_t shape[] = {
    {"dryRun", SHAPE_BOOLEAN, SHAPE_OPTIONAL},
    {"reason", SHAPE_TEXT, SHAPE_OPTIONAL},
    REQUEST_REQUESTER,
    REQUEST_RETRY_KEY,
    {0},
};

typedef struct {
    survey_t survey;
    tree_t walked;
    int64_t cutoff;
    buffer_t dropped; /* of digest_t */
    uint64_t dropped_bytes;
    uint64_t kept;
} plan_t;

static void plan_free(plan_t *plan)
{
    survey_free(&plan->survey);
    tree_free(&plan->walked);
    buffer_free(&plan->dropped);
}

static void expire(plan_t *plan, const digest_t *hash, int64_t size, bool is_needed)
{
    plan->kept += is_needed;
    if (is_needed)
        return;
    plan->dropped_bytes += (uint64_t)size;
    buffer_append(&plan->dropped, hash, sizeof(*hash));
}

/* What no record is known to name is never dropped: nothing says how old it is. */
static status_t make_plan(plan_t *plan, ledger_t *ledger, int64_t now, fault_t *fault)
{
    SCOPED(digest_map_free) digest_map_t needed = {0};
    SCOPED(digest_map_free) digest_map_t held = {0};
    const digest_map_t *named = &plan->survey.named;

    TRY(ledger_walk(&plan->walked, ledger, survey_add, &plan->survey, fault));
    TRY(survey_list_needed(&needed, &plan->survey, fault));
    TRY(ledger_list_attachments(&held, ledger, fault));
    plan->cutoff = retention_cutoff(now, retention_days(&plan->survey.settings));
    for (size_t i = 0; i < named->count; i++) {
        const digest_t *hash = digest_map_key_at(named, i);
        const int64_t *size = digest_map_find(&held, hash);

        if (size != NULL && *(const int64_t *)digest_map_value_at(named, i) < plan->cutoff)
            expire(plan, hash, *size, digest_map_find(&needed, hash) != NULL);
    }
    return buffer_check(&plan->dropped, fault);
}

static size_t count_parts(const plan_t *plan, size_t part_size)
{
    size_t count = BUFFER_COUNT(&plan->dropped, digest_t);

    return count > 0 ? (count - 1) / part_size + 1 : 1;
}

static status_t compose(json_t **content, const plan_t *plan, const json_t *fields, size_t part,
                        size_t part_size, fault_t *fault)
{
    const digest_t *dropped = BUFFER_ITEMS(&plan->dropped, digest_t);
    size_t count = BUFFER_COUNT(&plan->dropped, digest_t);

    TRY(doc_pack(content, fault, "{s{sf ss sf sf sf sf sf s[] sO? sO?}}", "retention", "days",
                 (double)retention_days(&plan->survey.settings), "cutoff",
                 timestamp_format(plan->cutoff).text, "droppedCount", (double)count, "droppedBytes",
                 (double)plan->dropped_bytes, "keptCount", (double)plan->kept, "part",
                 (double)(part + 1), "parts", (double)count_parts(plan, part_size), "attachments",
                 "requester", doc_get(fields, "requester"), "reason", doc_get(fields, "reason")));
    for (size_t i = part * part_size; i < count && i / part_size == part; i++)
        TRY(doc_push(doc_get(*content, "retention.attachments"),
                     json_string(digest_format(&dropped[i]).text), fault));
    return STATUS_OK;
}

static status_t rehearse(json_t **reply, plan_t *plan, ledger_t *ledger, const json_t *fields,
                         fault_t *fault)
{
    json_auto_t *content = NULL;

    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    TRY(make_plan(plan, ledger, timestamp_now(), fault));
    TRY(compose(&content, plan, fields, 0, SIZE_MAX, fault));
    return doc_pack(reply, fault, "{sb sO}", "dryRun", true, "content", content);
}

/* All parts are one write, so a run is recorded whole or not at all. */
static status_t carry_out(record_t *last, const plan_t *plan, signer_t *signer,
                          const json_t *fields, json_t *noted, fault_t *fault)
{
    for (size_t part = 0; part < count_parts(plan, MOST_IN_A_RECORD); part++) {
        json_auto_t *content = NULL;

        TRY(compose(&content, plan, fields, part, MOST_IN_A_RECORD, fault));
        TRY(doc_merge(content, noted, fault));
        record_free(last);
        TRY(signer_append(last, signer, TYPE_RETENTION, content, fault));
        TRY(ledger_drop_attachments(signer->ledger, last, fault));
    }
    return signer_commit(signer, fault);
}

/* The long read holds up no writer; the write then reads only what came since. */
static status_t prune(outcome_t *outcome, plan_t *plan, signer_t *signer, const request_t *request,
                      fault_t *fault)
{
    const json_t *fields = request->fields;
    json_auto_t *essence = NULL;
    json_auto_t *noted = NULL;

    TRY(signer_begin(signer, TRANSACTION_READ, fault));
    TRY(ledger_walk(&plan->walked, signer->ledger, survey_add, &plan->survey, fault));
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    TRY(doc_pack(&essence, fault, "[O? O?]", doc_get(fields, "requester"),
                 doc_get(fields, "reason")));
    TRY(doc_pack(&noted, fault, "{}"));
    TRY(draft_find_repeat(outcome, noted, signer->ledger, TYPE_RETENTION, request, essence, fault));
    if (outcome->is_repeat)
        return STATUS_OK;
    TRY(make_plan(plan, signer->ledger, signer->now, fault));
    return carry_out(&outcome->record, plan, signer, fields, noted, fault);
}

static status_t run(json_t **reply, signer_t *signer, const request_t *request, fault_t *fault)
{
    SCOPED(outcome_free) outcome_t outcome = {0};
    SCOPED(plan_free) plan_t plan = {0};
    bool scrubbed;

    survey_init(&plan.survey);
    TRY(shape_check(request->fields, shape, 0, "", fault));
    TRY(screen_incoming(request, fault));
    TRY(untrusted_check(request, fault));
    if (json_is_true(doc_get(request->fields, "dryRun")))
        return rehearse(reply, &plan, signer->ledger, request->fields, fault);
    TRY(prune(&outcome, &plan, signer, request, fault));
    ledger_end(signer->ledger);
    TRY_AT(ledger_scrub(&scrubbed, signer->ledger, fault), fault,
           "pruned and recorded, but run it again to rid the files of the bytes");
    TRY(outcome_compose(reply, &outcome, fault));
    return doc_set(*reply, "scrubbed", json_boolean(scrubbed), fault);
}

const call_t prune_call = {"POST", "prune", shape, run, .is_repeatable = true};
