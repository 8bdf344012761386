/* `grype -o json`. */
#include "common/findings/scanners.h"

#include "common/json/shape.h"

static const shape_t vulnerability_shape[] = {
    {"id", SHAPE_TEXT},
    {"severity", SHAPE_STRING, SHAPE_MAYBE},
    {"fix", SHAPE_OBJECT, SHAPE_MAYBE},
    {0},
};

static const shape_t match_shape[] = {{"vulnerability", SHAPE_OBJECT, 0, vulnerability_shape}, {0}};
static const shape_t report_shape[] = {{"matches", SHAPE_OBJECT, SHAPE_LIST, match_shape}, {0}};

/* An empty list of matches is not enough: many a search tool writes one. */
static bool recognizes(const json_t *report)
{
    return doc_text_is(report, "descriptor.name", "grype") ||
           doc_has(json_array_get(doc_get(report, "matches"), 0), "vulnerability") ||
           (doc_has(report, "matches") && doc_has(report, "source.target"));
}

static fix_t fix_of(const json_t *fix)
{
    if (doc_text_is(fix, "state", "fixed") || json_array_size(doc_get(fix, "versions")) > 0)
        return FIX_AVAILABLE;
    if (doc_text_is(fix, "state", "not-fixed") || doc_text_is(fix, "state", "wont-fix"))
        return FIX_NONE;
    return FIX_NOT_STATED;
}

static status_t add_match(reading_t *reading, const json_t *match, fault_t *fault)
{
    finding_t finding = {
        .id = span_of(doc_text(match, "vulnerability.id")),
        .package = span_of(doc_text_or(match, "artifact.name", "")),
        .severity = scanners_severity(doc_text(match, "vulnerability.severity")),
        .fix = fix_of(doc_get(match, "vulnerability.fix")),
    };

    return scanners_add_finding(reading, &finding, fault);
}

static status_t read_report(reading_t *reading, const json_t *report, fault_t *fault)
{
    const json_t *target = doc_get(report, "source.target");

    TRY(shape_check(report, report_shape, 0, "", fault));
    DOC_EACH (match, doc_get(report, "matches"))
        TRY(add_match(reading, match, fault));
    TRY(scanners_add_subjects(reading, doc_get(target, "imageID"), fault));
    TRY(scanners_add_subjects(reading, doc_get(target, "manifestDigest"), fault));
    return scanners_add_subjects(reading, doc_get(target, "repoDigests"), fault);
}

const scanner_t grype_scanner = {"grype", recognizes, read_report};
