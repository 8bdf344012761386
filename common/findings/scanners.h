/* Vulnerability reports, a file to each format, reduced to {format, findings, subjects}. */
#ifndef RELEVI_FINDINGS_SCANNERS_H
#define RELEVI_FINDINGS_SCANNERS_H

#include "common/json/doc.h"

/* From the least severe. */
typedef enum {
    SEVERITY_UNKNOWN,
    SEVERITY_LOW,
    SEVERITY_MEDIUM,
    SEVERITY_HIGH,
    SEVERITY_CRITICAL,
} severity_t;

typedef enum {
    FIX_NOT_STATED,
    FIX_NONE,
    FIX_AVAILABLE,
} fix_t;

typedef struct {
    span_t id;
    span_t package; /* empty if the report names none */
    severity_t severity;
    fix_t fix;
} finding_t;

typedef struct {
    json_t *summary;
    size_t room; /* as for findings_read_within() */
} reading_t;

typedef struct {
    const char *format;
    bool (*recognizes)(const json_t *report);
    status_t (*read)(reading_t *reading, const json_t *report, fault_t *fault);
} scanner_t;

extern const scanner_t trivy_scanner;
extern const scanner_t grype_scanner;
extern const scanner_t sarif_scanner;

MUST_CHECK status_t scanners_read(json_t **summary, size_t *room, span_t bytes, fault_t *fault);

/* For the formats' own files. */
severity_t scanners_severity(const char *word);
MUST_CHECK status_t scanners_add_finding(reading_t *reading, const finding_t *finding,
                                         fault_t *fault);
/* Takes "sha256:HEX", "REPOSITORY@sha256:HEX" or a list of them, and ignores anything else. */
MUST_CHECK status_t scanners_add_subjects(reading_t *reading, const json_t *value, fault_t *fault);

#endif
