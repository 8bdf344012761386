/* `trivy --format json`: schema 2, or the bare array of results that came before it. */
#include "common/findings/scanners.h"

#include "common/json/shape.h"

static const shape_t vulnerability_shape[] = {
    {"VulnerabilityID", SHAPE_TEXT},
    {"PkgName", SHAPE_STRING, SHAPE_MAYBE},
    {"Severity", SHAPE_STRING, SHAPE_MAYBE},
    {"FixedVersion", SHAPE_STRING, SHAPE_MAYBE},
    {0},
};

static const shape_t result_shape[] = {
    {"Class", SHAPE_TEXT, SHAPE_MAYBE},
    {"Vulnerabilities", SHAPE_OBJECT, SHAPE_MAYBE | SHAPE_LIST, vulnerability_shape},
    {0},
};

static const shape_t report_shape[] = {
    {"Results", SHAPE_OBJECT, SHAPE_MAYBE | SHAPE_LIST, result_shape},
    {0},
};

/* An empty array could be anything, so it is not taken for a clean scan. */
static bool recognizes(const json_t *report)
{
    if (json_is_array(report))
        return doc_text(json_array_get(report, 0), "Target") != NULL;
    return doc_has(report, "SchemaVersion") &&
           (doc_has(report, "ArtifactName") || doc_has(report, "ArtifactType") ||
            doc_has(report, "Results"));
}

/* Results had no class at first; those about packages had a type, such as "npm". */
static bool is_about_packages(const json_t *result)
{
    if (doc_get(result, "Vulnerabilities") != NULL)
        return true;
    if (doc_has(result, "Class"))
        return doc_text_is(result, "Class", "os-pkgs") || doc_text_is(result, "Class", "lang-pkgs");
    return doc_has(result, "Target") && !doc_has(result, "MisconfSummary") &&
           !doc_has(result, "Misconfigurations") && !doc_has(result, "Secrets") &&
           !doc_has(result, "Licenses");
}

static status_t add_vulnerability(reading_t *reading, const json_t *entry, fault_t *fault)
{
    finding_t finding = {
        .id = span_of(doc_text(entry, "VulnerabilityID")),
        .package = span_of(doc_text_or(entry, "PkgName", "")),
        .severity = scanners_severity(doc_text(entry, "Severity")),
        .fix = json_string_length(doc_get(entry, "FixedVersion")) > 0 ? FIX_AVAILABLE : FIX_NONE,
    };

    return scanners_add_finding(reading, &finding, fault);
}

static status_t read_results(reading_t *reading, const json_t *report, fault_t *fault)
{
    json_t *results = doc_get(report, "Results");
    bool scanned = json_array_size(results) == 0;

    TRY(shape_check(report, report_shape, 0, "", fault));
    DOC_EACH (result, results) {
        scanned = scanned || is_about_packages(result);
        DOC_EACH (entry, doc_get(result, "Vulnerabilities"))
            TRY(add_vulnerability(reading, entry, fault));
    }
    if (!scanned)
        return fault_input(fault, "this Trivy report covers no packages, so it is no "
                                  "vulnerability scan; run Trivy with --scanners vuln");
    return STATUS_OK;
}

static status_t read_report(reading_t *reading, const json_t *report, fault_t *fault)
{
    json_auto_t *wrapped = NULL;

    if (json_is_array(report)) {
        TRY(doc_pack(&wrapped, fault, "{sO}", "Results", report));
        return read_results(reading, wrapped, fault);
    }
    if (json_number_value(doc_get(report, "SchemaVersion")) != 2)
        return fault_input(fault, "only SchemaVersion 2 of Trivy's JSON is known; use SARIF");
    TRY(read_results(reading, report, fault));
    TRY(scanners_add_subjects(reading, doc_get(report, "Metadata.ImageID"), fault));
    return scanners_add_subjects(reading, doc_get(report, "Metadata.RepoDigests"), fault);
}

const scanner_t trivy_scanner = {"trivy", recognizes, read_report};
