/* What a server relies on, and what no command can be made to show on cue. */
#include "tests/unit/support/unit.h"

#include "common/bundle/reader.h"
#include "common/json/jcs.h"
#include "verifier/report/builder.h"
#include "verifier/timeline/diff.h"
#include "verifier/timeline/running.h"

#define FIXTURE "tests/fixtures/ledger-1/"

enum {
    RECORD_COUNT = 13,
    DEPLOYMENT = 7,
};

/* The fixture's bundle, which may turn into another from one pass on. */
typedef struct {
    bundle_t *bundle;
    trust_t trust;
    check_options_t checks;
    source_t source;
    const sink_t *sink;
    int pass;

    int edited_pass;
    uint64_t edited_line;
    const char *path; /* of the member that is set; NULL drops the line, and "" repeats it */

    uint64_t calls;
    uint64_t stop_at;
    uint64_t snapshots;
    progress_t progress;
    record_t deployment;
    verdict_t verdict;
} rig_t;

static status_t edit_line(void *context, span_t text, uint64_t number, fault_t *error)
{
    rig_t *rig = context;
    SCOPED(buffer_free) buffer_t edited = {0};
    json_auto_t *line = NULL;

    if (number == DEPLOYMENT + 1)
        TRY(record_parse(&rig->deployment, text, error));
    if (rig->pass != rig->edited_pass || number != rig->edited_line)
        return rig->sink->line(rig->sink->context, text, number, error);
    if (rig->path == NULL)
        return STATUS_OK;
    TRY(doc_parse(&line, text, error));
    if (rig->path[0] == '\0')
        TRY(rig->sink->line(rig->sink->context, text, number, error));
    else
        TRY(doc_set(strcmp(rig->path, "content") == 0 ? doc_get(line, "content") : line,
                    "packetType", json_string("rollback"), error));
    TRY(jcs_write(&edited, line, error));
    return rig->sink->line(rig->sink->context, buffer_span(&edited), number, error);
}

static status_t stream(void *self, const sink_t *sink, fault_t *error)
{
    rig_t *rig = self;
    const sink_t pair[] = {{sink->context, sink->manifest, NULL, sink->attachment},
                           {rig, .line = sink->line != NULL ? edit_line : NULL}};
    sink_t both = sink_tee(pair);
    source_t source = bundle_source(rig->bundle);

    rig->sink = sink;
    rig->pass++;
    return source.stream(source.self, &both, error);
}

static void rig_open(rig_t *rig)
{
    assert_ok(trust_load(&rig->trust, FIXTURE "trust.json", fault));
    assert_ok(bundle_open(&rig->bundle, FIXTURE "bundle.tar.gz", BUNDLE_MANY_PASSES, fault));
    rig->checks.trust = &rig->trust;
    rig->source = (source_t){rig, stream};
}

static void rig_free(rig_t *rig)
{
    bundle_close(&rig->bundle);
    trust_free(&rig->trust);
    record_free(&rig->deployment);
    verdict_free(&rig->verdict);
}

static status_t count_progress(void *context, const progress_t *progress, fault_t *error)
{
    rig_t *rig = context;

    rig->progress = *progress;
    return ++rig->calls == rig->stop_at ? fault_no(error, "job.cancelled", "cancelled") : STATUS_OK;
}

static status_t count_snapshot(void *context, json_t *snapshot, fault_t *error)
{
    rig_t *rig = context;
    uint64_t index = 0;

    (void)error;
    assert_true(doc_count(&index, snapshot, "snapshotIndex"));
    assert_int_equal(index, rig->snapshots++);
    return STATUS_OK;
}

static status_t run_timeline(rig_t *rig)
{
    rig_open(rig);
    return timeline_run(&rig->verdict, &rig->source, &rig->checks, &(timeline_filters_t){0},
                        &(timeline_listener_t){rig, count_progress, NULL, count_snapshot}, fault);
}

static status_t run_summary(rig_t *rig)
{
    report_options_t options = {REPORT_COMPLIANCE_SUMMARY, .on_progress = count_progress, rig};
    json_auto_t *document = NULL;

    rig_open(rig);
    status_t status =
        report_build(&document, &rig->verdict, &rig->source, &rig->checks, &options, fault);
    assert_int_equal(document != NULL, status == STATUS_OK);
    return status;
}

TEST(progress_counts_both_passes)
{
    SCOPED(rig_free) rig_t rig = {0};

    assert_ok(run_timeline(&rig));
    assert_true(verdict_is_valid(&rig.verdict) && rig.progress.verified);
    assert_int_equal(rig.snapshots, RECORD_COUNT);
    assert_int_equal(rig.calls, 2 * RECORD_COUNT);
    assert_int_equal(rig.progress.done, RECORD_COUNT);
    assert_int_equal(rig.progress.total, RECORD_COUNT);
}

TEST(a_caller_stops_any_pass_with_its_own_fault_which_is_none_of_the_evidence)
{
    for (uint64_t pass = 0; pass < 4; pass++) {
        SCOPED(rig_free) rig_t rig = {.stop_at = pass * RECORD_COUNT + 3};

        assert_fault(run_summary(&rig), STATUS_NO, "cancelled");
        assert_string_equal(fault->message, "cancelled");
        assert_int_equal(rig.calls, rig.stop_at);
        assert_int_equal(rig.verdict.problem_count, 0);
    }
}

TEST(no_snapshot_comes_from_evidence_whose_last_record_is_bad)
{
    SCOPED(rig_free) rig_t rig = {.edited_pass = 1, RECORD_COUNT, "content"};

    assert_ok(run_timeline(&rig));
    assert_false(verdict_is_valid(&rig.verdict));
    assert_int_equal(rig.snapshots, 0);
}

TEST(no_snapshot_comes_from_a_record_that_changed_after_it_was_verified)
{
    const struct {
        uint64_t line;
        const char *path;
        uint64_t snapshots;
    } cases[] = {
        {8, "content", 7}, {8, "envelope", 7},       {8, NULL, 7},
        {8, "", 8},        {RECORD_COUNT, NULL, 12}, {RECORD_COUNT, "", 13},
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        SCOPED(rig_free) rig_t rig = {.edited_pass = 2, cases[i].line, cases[i].path};

        assert_fault(run_timeline(&rig), STATUS_FAILED, "changed while it was being read");
        assert_int_equal(rig.snapshots, cases[i].snapshots);
    }
}

TEST(a_summary_is_not_made_if_the_evidence_changes_while_it_is_replayed)
{
    SCOPED(rig_free) rig_t rig = {.edited_pass = 2, 8, "content"};

    assert_fault(run_summary(&rig), STATUS_FAILED, "changed while it was being read");
}

static json_t *build_sealed(const record_t *record, uint64_t size, const trust_t *keys)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_t *document = NULL;

    assert_ok(report_build_sealed(&document, &verdict, record, &(tree_head_t){size}, keys,
                                  &(report_options_t){.generated_by = "token ci"}, fault));
    assert_int_equal(json_is_true(doc_get(document, "valid")), verdict_is_valid(&verdict));
    return document;
}

static void assert_sealed_problem(json_t *document, const char *code)
{
    assert_string_equal(doc_text(document, "verdict.word"), "INVALID");
    assert_non_null(doc_find(doc_get(document, "verdict.problems"), "code", code));
    assert_int_equal(json_array_size(doc_get(document, "entries")), 0);
    assert_false(doc_has(document, "record") || doc_has(document, "checkpoint"));
    json_decref(document);
}

TEST(a_sealed_record_is_reported_with_no_more_than_was_checked)
{
    SCOPED(rig_free) rig_t rig = {0};
    SCOPED(buffer_free) buffer_t csv = {0};

    assert_ok(run_timeline(&rig));
    json_auto_t *document = build_sealed(&rig.deployment, RECORD_COUNT, &rig.trust);
    const json_t *entry = json_array_get(doc_get(document, "entries"), 0);
    assert_true(doc_equal(doc_get(document, "record"), rig.deployment.envelope));
    assert_true(doc_equal(doc_get(entry, "diff"), doc_get(document, "verdict.problems")));
    assert_string_equal(doc_text(document, "generatedBy"), "token ci");
    assert_ok(report_render(&csv, document, REPORT_CSV, fault));
    assert_non_null(strstr(csv.data, "VALID,\"This one record verifies"));
    assert_non_null(strstr(csv.data, "Not proved,\"Anything that takes other records"));
    assert_non_null(strstr(csv.data, doc_text(rig.deployment.envelope, "signature")));
    assert_null(strstr(csv.data, "whole ledger"));
    assert_true(doc_has(entry, "claimedApprovers"));
    assert_null(doc_find(doc_get(document, "tables"), "id", "approvers"));
}

TEST(a_sealed_record_must_still_verify)
{
    SCOPED(rig_free) rig_t rig = {0};
    record_t *record = &rig.deployment;

    assert_ok(run_timeline(&rig));
    assert_sealed_problem(build_sealed(record, DEPLOYMENT, &rig.trust), "tree.size_mismatch");
    assert_sealed_problem(build_sealed(record, RECORD_COUNT, &(trust_t){0}), "trust.unknown_key");
    assert_ok(doc_set(record->envelope, "signature",
                      json_incref(doc_get(rig.verdict.manifest.envelope, "signature")), fault));
    assert_sealed_problem(build_sealed(record, RECORD_COUNT, &rig.trust), "signature.invalid");
    assert_ok(doc_set(record->content, "override", unit_json("{\"reason\":\"x\"}"), fault));
    assert_ok(record_open(record, record->envelope, fault));
    assert_sealed_problem(build_sealed(record, RECORD_COUNT, &rig.trust), "content.hash_mismatch");
}

TEST(a_report_refuses_more_entries_or_bytes_than_it_may_hold)
{
    SCOPED(rig_free) rig_t rig = {0};
    SCOPED(builder_free) builder_t builder = {&(report_options_t){REPORT_CHANGE_LOG}};
    SCOPED(event_free) event_t event = {0};

    assert_ok(run_timeline(&rig));
    assert_ok(document_open(&builder.document, &rig.verdict, builder.options, fault));
    assert_ok(state_init(&builder.walk.state, fault));
    assert_ok(event_open(&event, &rig.deployment, fault));
    assert_ok(state_apply(&builder.walk.state, &event, fault));
    json_t *entries = doc_get(builder.document, "entries");
    while (json_array_size(entries) < 19999)
        assert_ok(doc_push(entries, json_null(), fault));
    builder.entry_bytes = 64 * 1024 * 1024;
    assert_fault(builder_add_event(&builder, &event, fault), STATUS_BAD_INPUT,
                 "pass the limit of 64 MiB; narrow it");
    builder.entry_bytes = 0;
    assert_ok(builder_add_event(&builder, &event, fault));
    assert_fault(builder_add_event(&builder, &event, fault), STATUS_BAD_INPUT,
                 "the limit of 20000 entries; narrow it");
}

TEST(divergences_that_cannot_all_be_listed_give_no_summary)
{
    json_auto_t *replay = unit_json("{\"replayed_entries\":5,\"matched_entries\":4,\"replayed_"
                                    "receipts\":1,\"mismatches\":[{}]}");

    assert_fault(builder_take_replay(&(builder_t){0}, replay, fault), STATUS_NO,
                 "2 decisions diverge, more than the 1 that can be listed");
}

TEST(an_environment_has_a_limit_of_deployments_in_force)
{
    SCOPED(rig_free) rig_t rig = {0};
    SCOPED(event_free) event_t event = {0};
    json_auto_t *other = unit_json("{\"release\":\"other\",\"components\":{\"other\":\"\"}}");
    json_auto_t *before = json_array();
    json_auto_t *after = NULL;
    json_auto_t *refused = NULL;

    assert_ok(run_timeline(&rig));
    assert_ok(event_open(&event, &rig.deployment, fault));
    while (json_array_size(before) < 9999)
        assert_ok(doc_push(before, json_incref(other), fault));
    assert_ok(running_after(&after, before, &event, fault));
    assert_ok(doc_push(before, json_incref(other), fault));
    assert_fault(running_after(&refused, before, &event, fault), STATUS_BAD_INPUT,
                 "more than 10000 deployments are in force");
}

static void assert_diff(const char *before_text, const char *after_text, const char *expected)
{
    json_auto_t *before = unit_json(before_text);
    json_auto_t *after = unit_json(after_text);
    json_auto_t *diff = NULL;
    SCOPED(buffer_free) buffer_t found = {0};

    assert_ok(diff_compose(&diff, before, after, fault));
    DOC_EACH (change, diff) {
        buffer_printf(&found, "%s %s ", doc_text(change, "operation"), doc_text(change, "field"));
        assert_ok(jcs_write(&found, doc_get(change, "before"), fault));
        buffer_append_char(&found, '>');
        assert_ok(jcs_write(&found, doc_get(change, "after"), fault));
        buffer_append_char(&found, ';');
    }
    assert_string_equal(buffer_text(&found), expected);
}

TEST(a_diff_is_deep_and_tells_null_from_absent)
{
    assert_diff("{\"a\":{\"b\":1,\"c\":[1]},\"d\":null}",
                "{\"d\":null,\"a\":{\"c\":[1.0],\"b\":1}}", "");
    assert_diff("{}", "{\"a\":null}", "added a null>null;");
    assert_diff("{\"a\":null}", "{}", "removed a null>null;");
    assert_diff("{\"a\":1}", "{\"a\":null}", "modified a 1>null;");
    assert_diff("{\"a\":{}}", "{\"a\":[]}", "modified a {}>[];");
    assert_diff("{\"a\":[1,2]}", "{\"a\":[2,1]}", "modified a [1,2]>[2,1];");
    assert_diff("{\"a\":[{\"b\":1},{}]}", "{\"a\":[{\"b\":\"1\"}]}",
                "modified a[0].b 1>\"1\";removed a[1] {}>null;");
    assert_diff("{\"a.b\":{\"\":1}}", "{\"a.b\":{\"\":2}}", "modified [\"a.b\"][\"\"] 1>2;");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(progress_counts_both_passes),
        cmocka_unit_test(a_caller_stops_any_pass_with_its_own_fault_which_is_none_of_the_evidence),
        cmocka_unit_test(no_snapshot_comes_from_evidence_whose_last_record_is_bad),
        cmocka_unit_test(no_snapshot_comes_from_a_record_that_changed_after_it_was_verified),
        cmocka_unit_test(a_summary_is_not_made_if_the_evidence_changes_while_it_is_replayed),
        cmocka_unit_test(a_sealed_record_is_reported_with_no_more_than_was_checked),
        cmocka_unit_test(a_sealed_record_must_still_verify),
        cmocka_unit_test(a_report_refuses_more_entries_or_bytes_than_it_may_hold),
        cmocka_unit_test(divergences_that_cannot_all_be_listed_give_no_summary),
        cmocka_unit_test(an_environment_has_a_limit_of_deployments_in_force),
        cmocka_unit_test(a_diff_is_deep_and_tells_null_from_absent),
    };

    return cmocka_run_group_tests_name("timeline", tests, NULL, NULL);
}
