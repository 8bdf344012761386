/* The three passes: verify and see what is needed, read those attachments, verify and replay. */
#include "verifier/replay/replayer.h"

#include "common/base/timestamp.h"
#include "common/policy/change.h"

static bool is_selected(const replayer_t *replayer, const record_t *record)
{
    const replay_options_t *options = replayer->options;

    return (record_is(record, TYPE_DECISION) || record_is(record, TYPE_ACTION_RECEIPT)) &&
           record->sequence >= options->from_sequence &&
           (options->to_sequence == NULL || record->sequence <= *options->to_sequence) &&
           (options->release == NULL ||
            doc_text_is(record->content, "release.name", options->release));
}

static status_t survey(void *context, const record_t *record, fault_t *fault)
{
    replayer_t *replayer = context;

    replayer->saw_release |=
        doc_text_is(record->content, "release.name", replayer->options->release);
    if (record_is(record, TYPE_RETENTION))
        return pruned_add(replayer, record, fault);
    if (!is_selected(replayer, record) || !doc_has(record->content, "policySnapshot"))
        return STATUS_OK;
    return attached_want(replayer, record, fault);
}

static status_t follow_policy(replayer_t *replayer, const record_t *change, fault_t *fault)
{
    const char *yaml;
    status_t status = policy_change_read(&yaml, change, fault);

    json_decref(replayer->active);
    replayer->active = status == STATUS_OK
                           ? json_incref(doc_get(change->content, "policy.bundleHash"))
                           : json_false();
    return status == STATUS_BAD_INPUT ? STATUS_OK : status;
}

static status_t follow(void *context, const record_t *record, fault_t *fault)
{
    replayer_t *replayer = context;

    if (record_is(record, TYPE_POLICY_CHANGE))
        return follow_policy(replayer, record, fault);
    if (record_is(record, TYPE_SETTINGS_CHANGE))
        record_share(&replayer->settings, record);
    if (is_selected(replayer, record))
        TRY(replayer_take_decision(replayer, record, fault));
    return record_is_packet(record) ? history_add(&replayer->history, record, fault) : STATUS_OK;
}

static status_t run(replayer_t *replayer, verdict_t *verdict, const source_t *source,
                    check_options_t checks, fault_t *fault)
{
    checks.context = replayer;
    checks.on_record = survey;
    TRY(check_source(verdict, source, &checks, fault));
    if (!verdict_is_valid(verdict))
        return STATUS_OK;
    if (replayer->options->release != NULL && !replayer->saw_release)
        return fault_input(fault, "the bundle has no release %s", replayer->options->release);
    replayer->is_partial = json_is_true(doc_get(verdict->summary, "partial"));
    TRY(attached_fetch(replayer, source, fault));

    digest_t surveyed = verdict->manifest.hash;
    verdict_free(verdict);
    checks.on_record = follow;
    TRY(check_source(verdict, source, &checks, fault));
    if (!digest_equal(&surveyed, &verdict->manifest.hash))
        return fault_failed(fault, "the bundle changed while it was being read");
    return STATUS_OK;
}

static void replayer_free(replayer_t *replayer)
{
    digest_map_free(&replayer->wanted);
    digest_map_free(&replayer->pruned);
    record_free(&replayer->settings);
    json_decref(replayer->tools);
    json_decref(replayer->underived);
    history_free(&replayer->history);
    json_decref(replayer->summaries);
    json_decref(replayer->policies);
    json_decref(replayer->active);
    json_decref(replayer->mismatches);
}

status_t replay_source(json_t **report, verdict_t *verdict, const source_t *source,
                       const check_options_t *checks, const replay_options_t *options,
                       fault_t *fault)
{
    int64_t started_ms = timestamp_now();
    SCOPED(replayer_free)
    replayer_t replayer = {
        .options = options,
        .wanted.value_size = sizeof(unsigned),
        .summaries = json_object(),
        .policies = json_object(),
        .tools = json_object(),
        .pruned.value_size = sizeof(pruning_t),
        .underived = json_array(),
        .active = json_null(),
        .mismatches = json_array(),
    };

    history_init(&replayer.history);
    if (replayer.summaries == NULL || replayer.policies == NULL || replayer.tools == NULL ||
        replayer.mismatches == NULL || replayer.underived == NULL)
        return fault_memory(fault);
    TRY(run(&replayer, verdict, source, *checks, fault));
    return replayer_report(report, &replayer, verdict, started_ms, fault);
}
