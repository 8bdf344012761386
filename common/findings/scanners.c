#include "common/findings/scanners.h"

#include "common/base/limits.h"
#include "common/base/pattern.h"
#include "common/base/text.h"
#include "common/crypto/digest.h"

enum {
    MOST_SUBJECTS = 1000,
    LONGEST_NAME = 1024,
    FINDING_FRAME_BYTES = 54 /* the least JSON that stands around its ID and package */
};

static const scanner_t *const scanners[] = {&trivy_scanner, &grype_scanner, &sarif_scanner};

/* A severity's own name comes first, at its index. */
static const struct {
    const char *word;
    severity_t severity;
} severities[] = {
    {"unknown", SEVERITY_UNKNOWN}, {"low", SEVERITY_LOW},           {"medium", SEVERITY_MEDIUM},
    {"high", SEVERITY_HIGH},       {"critical", SEVERITY_CRITICAL}, {"negligible", SEVERITY_LOW},
};

severity_t scanners_severity(const char *word)
{
    for (size_t i = 0; word != NULL && i < COUNT_OF(severities); i++)
        if (pattern_matches(span_of(severities[i].word), text_trim(span_of(word)),
                            PATTERN_ANY_CASE))
            return severities[i].severity;
    return SEVERITY_UNKNOWN;
}

/* A SARIF rule is written once but copied into each of its results. */
static status_t take_room(reading_t *reading, const finding_t *finding, fault_t *fault)
{
    size_t size = FINDING_FRAME_BYTES + finding->id.size + finding->package.size;

    if (finding->id.size > LONGEST_NAME || finding->package.size > LONGEST_NAME)
        return fault_input(fault, "a finding's ID or package is longer than the limit of %d bytes",
                           LONGEST_NAME);
    if (size > reading->room)
        return fault_input(fault,
                           "with these findings the record would pass the limit of %zu MiB; have "
                           "the scanner leave out those that no gate counts",
                           LIMIT_SIGNED_BYTES / MIB);
    reading->room -= size;
    return STATUS_OK;
}

status_t scanners_add_finding(reading_t *reading, const finding_t *finding, fault_t *fault)
{
    span_t package = finding->package;
    json_t *fixable =
        finding->fix == FIX_NOT_STATED ? json_null() : json_boolean(finding->fix == FIX_AVAILABLE);

    TRY(take_room(reading, finding, fault));
    return doc_push(
        doc_get(reading->summary, "findings"),
        json_pack("{ss% so ss so}", "id", finding->id.data, finding->id.size, "package",
                  package.size > 0 ? json_stringn(package.data, package.size) : json_null(),
                  "severity", severities[finding->severity].word, "fixable", fixable),
        fault);
}

static status_t add_subject(json_t *subjects, const char *text, fault_t *fault)
{
    digest_t digest;

    if (text != NULL && strchr(text, '@') != NULL)
        text = strchr(text, '@') + 1;
    if (!digest_parse(&digest, text))
        return STATUS_OK;
    DOC_EACH (known, subjects)
        if (text_equal(doc_as_text(known), text))
            return STATUS_OK;
    if (json_array_size(subjects) == MOST_SUBJECTS)
        return fault_input(fault, "it names more than the limit of %d images", MOST_SUBJECTS);
    return doc_push(subjects, json_string(text), fault);
}

status_t scanners_add_subjects(reading_t *reading, const json_t *value, fault_t *fault)
{
    json_t *subjects = doc_get(reading->summary, "subjects");

    DOC_EACH (item, (json_t *)value)
        TRY(add_subject(subjects, doc_as_text(item), fault));
    return add_subject(subjects, doc_as_text(value), fault);
}

static status_t recognize(const scanner_t **found, const json_t *report, fault_t *fault)
{
    *found = NULL;
    for (size_t i = 0; i < COUNT_OF(scanners); i++) {
        if (!scanners[i]->recognizes(report))
            continue;
        if (*found != NULL)
            return fault_input(fault,
                               "it looks like both a %s and a %s report; give each its own "
                               "file",
                               (*found)->format, scanners[i]->format);
        *found = scanners[i];
    }
    if (*found != NULL)
        return STATUS_OK;
    if (doc_has(report, "bomFormat") || doc_has(report, "spdxVersion") ||
        doc_text_is(report, "descriptor.name", "syft"))
        return fault_input(fault, "an SBOM, not a scan; keep it with --attach sbom=FILE");
    return fault_input(fault, "not a Trivy JSON, Grype JSON or SARIF report");
}

status_t scanners_read(json_t **summary, size_t *room, span_t bytes, fault_t *fault)
{
    json_auto_t *report = NULL;
    json_auto_t *read = NULL;
    const scanner_t *scanner;

    TRY(doc_decode(&report, bytes, fault));
    TRY(recognize(&scanner, report, fault));
    TRY(doc_pack(&read, fault, "{ss s[] s[]}", "format", scanner->format, "findings", "subjects"));
    reading_t reading = {read, *room};
    TRY(scanner->read(&reading, report, fault));
    *room = reading.room;
    *summary = TAKE(read);
    return STATUS_OK;
}
