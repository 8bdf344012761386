/* The timeline and report commands, which both programs have. Only the evidence differs. */
#ifndef RELEVI_CLI_AUDITING_H
#define RELEVI_CLI_AUDITING_H

#include "verifier/cli/checking.h"

extern const option_t timeline_command_options[];
extern const option_t report_command_options[];

#define TIMELINE_SUMMARY "Show how releases, environments, targets, policy and keys changed."
#define REPORT_SUMMARY "Write a report for an auditor: JSON, CSV, PDF or HTML."
#define REPORT_TYPES_HELP                                                                          \
    "Types:\n"                                                                                     \
    "  release_audit       what each release is, and how it got where it went\n"                   \
    "  environment_audit   what ran where, and who approved it\n"                                  \
    "  compliance_summary  overrides, self-approvals, drift and the other exceptions\n"            \
    "  change_log          every record, with what it changed\n\n"

/* Evidence that may be read many times, and how to check it. */
typedef struct {
    source_t source;
    const check_options_t *checks;
} evidence_t;

typedef status_t (*auditor_t)(const evidence_t *evidence, const arguments_t *arguments,
                              fault_t *fault);

/* Each prints its result, and returns the command's status. */
MUST_CHECK status_t auditing_timeline(const evidence_t *evidence, const arguments_t *arguments,
                                      fault_t *fault);
MUST_CHECK status_t auditing_report(const evidence_t *evidence, const arguments_t *arguments,
                                    fault_t *fault);
/* Runs one of them on the bundle that is the operand. */
MUST_CHECK status_t auditing_on_bundle(auditor_t auditor, const arguments_t *arguments,
                                       fault_t *fault);

/* Finds --format among `formats`, of which `usual` is the default. --json must agree. */
MUST_CHECK status_t auditing_format(size_t *format, const char *const *formats, const char *usual,
                                    const arguments_t *arguments, fault_t *fault);
/* The verdict, its problems and the notes of a head.h, for people. */
void auditing_print_head(const json_t *head);
/* The notes, on standard error, beside a result that has no place for them. */
void auditing_note_head(const json_t *head);

/* timeline_text.c: a snapshot, and the document of timeline_at(), for people. */
MUST_CHECK status_t timeline_print_snapshot(const json_t *snapshot, bool with_diff, fault_t *fault);
MUST_CHECK status_t timeline_print_states(const json_t *document, fault_t *fault);

#endif
