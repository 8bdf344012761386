/* A file that is given as a scan (Trivy, Grype, SARIF) or as a JUnit report. */
#include "common/base/text.h"
#include "common/findings/findings.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"

FUZZ_MUTATE_JSON_LINES

static double number(const json_t *value, const char *path)
{
    return json_number_value(doc_get(value, path));
}

static size_t count_trivy(json_t *report)
{
    size_t count = 0;

    REQUIRE(json_is_array(report) ? doc_has(json_array_get(report, 0), "Target")
                                  : number(report, "SchemaVersion") == 2);
    DOC_EACH (result, json_is_array(report) ? report : doc_get(report, "Results"))
        count += json_array_size(doc_get(result, "Vulnerabilities"));
    return count;
}

static size_t count_sarif(const json_t *report)
{
    static const char *const no_problem[] = {"pass", "notApplicable", "informational", NULL};
    size_t count = 0;

    REQUIRE(json_array_size(doc_get(report, "runs")) > 0);
    DOC_EACH (run, doc_get(report, "runs")) {
        REQUIRE(json_is_array(doc_get(run, "results")));
        DOC_EACH (result, doc_get(run, "results"))
            count += !text_is_one_of(doc_text(result, "kind"), no_problem) &&
                     !doc_text_is(result, "baselineState", "absent");
    }
    return count;
}

/* The entries that the file lists; it must have what marks its format. */
static size_t count_entries(const char *format, span_t bytes)
{
    json_auto_t *report = NULL;

    REQUIRE_OK(doc_decode(&report, bytes, fault));
    if (text_equal(format, "trivy"))
        return count_trivy(report);
    if (text_equal(format, "sarif"))
        return count_sarif(report);
    REQUIRE(json_is_array(doc_get(report, "matches")));
    return json_array_size(doc_get(report, "matches"));
}

static void require_every_entry_counted(const json_t *summary, span_t bytes)
{
    static const char *const severities[] = {"critical", "high", "medium", "low", "unknown"};
    json_auto_t *facts = json_object();
    double total = 0;

    REQUIRE_OK(findings_add(facts, ARTIFACT_SCAN, &(digest_t){0}, summary, fault));
    for (size_t i = 0; i < COUNT_OF(severities); i++)
        total += number(doc_get(facts, "vulnerabilities"), severities[i]);
    REQUIRE(total == (double)count_entries(doc_text(summary, "format"), bytes));
}

static void require_a_failure_shows(const json_t *summary, span_t text)
{
    const char *end = memrchr(text.data, '<', text.size);
    SCOPED(buffer_free) buffer_t longer = {0};
    json_auto_t *again = NULL;

    REQUIRE(end != NULL && fuzz_contains(text, "testsuite"));
    span_t last_tag = span_after(text, (size_t)(end - text.data));
    if (!span_equal(last_tag, span_of("</testsuite>")) &&
        !span_equal(last_tag, span_of("</testsuites>")))
        return;
    buffer_append(&longer, text.data, text.size - last_tag.size);
    buffer_append_text(&longer, "<testcase><failure/></testcase>");
    buffer_append_span(&longer, last_tag);
    REQUIRE_OK(findings_read(&again, ARTIFACT_JUNIT, buffer_span(&longer), fault));
    REQUIRE(number(again, "failed") >= 1 && number(again, "failed") >= number(summary, "failed"));
}

static void require_only_the_whole_reads(const json_t *summary, const char *type, span_t text)
{
    SCOPED(buffer_free) buffer_t saved = {0};
    json_auto_t *again = NULL;

    REQUIRE(!ACCEPTED(findings_read(&again, type, (span_t){text.data, text.size - 1}, fault)));
    fuzz_append_as_windows(&saved, text);
    REQUIRE_OK(findings_read(&again, type, buffer_span(&saved), fault));
    REQUIRE(doc_equal(summary, again));
}

FUZZ_TARGET(input)
{
    json_auto_t *scan = NULL;
    json_auto_t *tests = NULL;

    if (ACCEPTED(findings_read(&scan, ARTIFACT_SCAN, input, fault)))
        require_every_entry_counted(scan, input);
    if (ACCEPTED(findings_read(&tests, ARTIFACT_JUNIT, input, fault)))
        REQUIRE(scan == NULL &&
                number(tests, "total") >= number(tests, "failed") + number(tests, "skipped"));
    if (!fuzz_is_plain_text(input))
        return;
    if (scan != NULL)
        require_only_the_whole_reads(scan, ARTIFACT_SCAN, text_trim(input));
    if (tests != NULL) {
        require_only_the_whole_reads(tests, ARTIFACT_JUNIT, text_trim(input));
        require_a_failure_shows(tests, text_trim(input));
    }
}
