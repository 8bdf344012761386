/* Reports on verified evidence. docs/reports.md gives the document. Safe on any thread. */
#ifndef RELEVI_REPORT_REPORT_H
#define RELEVI_REPORT_REPORT_H

#include "common/evidence/manifest.h"
#include "verifier/timeline/timeline.h"

enum {
    REPORT_MOST_ENTRIES = 20000
};

typedef enum {
    REPORT_RELEASE_AUDIT,
    REPORT_ENVIRONMENT_AUDIT,
    REPORT_COMPLIANCE_SUMMARY,
    REPORT_CHANGE_LOG,
    REPORT_PACKET, /* one record; it has no name that a user could give as a type */
} report_type_t;

typedef enum {
    REPORT_JSON,
    REPORT_CSV,
    REPORT_PDF,
    REPORT_HTML,
} report_format_t;

/* Indexed by the enums; both end with NULL. A format's name is also its files' ending. */
extern const char *const report_type_names[];
extern const char *const report_format_names[];

typedef struct {
    bool decision_details;
    bool approver_details;
    bool logs;
    bool artifacts;
} report_switches_t;

/* Options as a user gave them. Exactly one of `type` and `packet` is needed; the rest may be NULL.
 */
typedef struct {
    const char *type;
    const char *packet; /* a record's ID or sequence */
    const char *release;
    const char *environment;
    const char *from;
    const char *to;
    report_switches_t switches;
} report_texts_t;

/* It borrows from the texts. The caller may set the last four after reading it. */
typedef struct {
    report_type_t type;
    const char *packet;
    timeline_filters_t scope;
    report_switches_t switches;

    const char *id;           /* NULL for a new UUID */
    const char *generated_by; /* NULL for this program's name and version */
    /* As in timeline_listener_t. `done` stays at 0 while a compliance summary replays. */
    status_t (*on_progress)(void *context, const progress_t *progress, fault_t *fault);
    void *context;
} report_options_t;

MUST_CHECK status_t report_options_read(report_options_t *options, const report_texts_t *texts,
                                        fault_t *fault);
MUST_CHECK status_t report_format_read(report_format_t *format, const char *text, fault_t *fault);
const char *report_media_type(report_format_t format);

/*
 * Verifies the source, which is read up to five times. STATUS_OK means that there is a document:
 * ask the verdict. One on evidence that is not valid has the problems, and nothing from a record.
 * STATUS_BAD_INPUT if the scope names what the evidence lacks, or holds more than a report may.
 */
MUST_CHECK status_t report_build(json_t **document, verdict_t *verdict, const source_t *source,
                                 const check_options_t *checks, const report_options_t *options,
                                 fault_t *fault);

/*
 * The document for one record that the caller has proved to be a leaf under `seal`, whose signature
 * it has checked. This checks the record's content, and its signature by one of `keys`, the
 * ledger's own; the document says that no more was checked. `options` may be NULL.
 */
MUST_CHECK status_t report_build_sealed(json_t **document, verdict_t *verdict,
                                        const record_t *record, const tree_head_t *seal,
                                        const trust_t *keys, const report_options_t *options,
                                        fault_t *fault);

/* Appends the document's bytes. */
MUST_CHECK status_t report_render(buffer_t *out, const json_t *document, report_format_t format,
                                  fault_t *fault);

#endif
