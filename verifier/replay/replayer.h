/* The state that the parts of replay.h share. */
#ifndef RELEVI_REPLAY_REPLAYER_H
#define RELEVI_REPLAY_REPLAYER_H

#include "verifier/replay/history.h"
#include "verifier/replay/replay.h"

typedef struct {
    uint64_t replayed;
    uint64_t matched;
    uint64_t skipped;
    uint64_t receipts; /* which the three above do not count */
    uint64_t matched_receipts;
    uint64_t without_policy;
    uint64_t with_external_gates;
    uint64_t with_absent_attachments;
    uint64_t with_pruned_attachments;
    uint64_t with_local_zones;
} replay_tally_t;

enum {
    REPLAY_MOST_LISTED = 10000
};

typedef struct {
    uint64_t sequence;
    int64_t cutoff;
} pruning_t;

typedef struct {
    const replay_options_t *options;
    bool is_partial;
    bool saw_release;

    digest_map_t wanted; /* an attachment's hash -> which artifact types it was given as */
    json_t *summaries;   /* "TYPE HASH" -> its summary, or the text of why it has none */
    json_t *policies;    /* bundleHash -> the parsed policy, or the text of why it is none */
    json_t *tools;       /* likewise, for its actions */
    json_t *active;      /* the latest policy_change's bundleHash; false if it cannot be read */
    record_t settings;   /* the latest settings_change */
    history_t history;
    digest_map_t pruned; /* a wanted attachment's hash -> the last pruning_t that lists it */

    replay_tally_t tally;
    json_t *mismatches;
    json_t *underived; /* the attachments that were wanted and are not there */
} replayer_t;

/* What one decision is compared in. The reason is that of the gravest kind of difference. */
typedef enum {
    DIVERGENCE_NONE,
    DIVERGENCE_VERDICT,
    DIVERGENCE_INPUTS,
    DIVERGENCE_POLICY,
} divergence_t;

typedef struct {
    divergence_t reason;
    json_t *differences; /* [{field, original, replayed}] */
} comparison_t;

/* compare.c. `original` and `replayed` are borrowed, and may be NULL. */
MUST_CHECK status_t comparison_add(comparison_t *comparison, divergence_t reason, const char *field,
                                   const json_t *original, const json_t *replayed, fault_t *fault);
/* Wording may change between versions; results, statuses and the figures in details may not. */
MUST_CHECK status_t comparison_of_decisions(comparison_t *comparison, const json_t *original,
                                            const json_t *replayed, fault_t *fault);
void comparison_free(comparison_t *comparison);

/* attached.c: the facts that come from reports. */
MUST_CHECK status_t attached_want(replayer_t *replayer, const record_t *decision, fault_t *fault);
MUST_CHECK status_t attached_fetch(replayer_t *replayer, const source_t *source, fault_t *fault);
MUST_CHECK status_t attached_derive_facts(json_t *content, comparison_t *comparison,
                                          replayer_t *replayer, fault_t *fault);

/* pruned.c: why an attachment is not there. */
MUST_CHECK status_t pruned_add(replayer_t *replayer, const record_t *retention, fault_t *fault);
/* Lists it in the report. `*pruned`: a retention record accounts for it. */
MUST_CHECK status_t pruned_explain(bool *pruned, replayer_t *replayer, const json_t *content,
                                   const json_t *artifact, fault_t *fault);

/* redaction.c: a receipt may store less than `tool`, of its policy, asks for, but never more. */
MUST_CHECK status_t redaction_compare(comparison_t *comparison, const json_t *content,
                                      const json_t *tool, fault_t *fault);
/* `settings` is the settings_change that was in force, or empty. */
MUST_CHECK status_t redaction_compare_settings(comparison_t *comparison, const json_t *content,
                                               const record_t *settings, fault_t *fault);

/* evidence.c: puts what the evidence shows in place of what `content`, a copy, claims in its facts.
 */
MUST_CHECK status_t evidence_derive_facts(json_t *content, comparison_t *comparison,
                                          replayer_t *replayer, const json_t *gates,
                                          fault_t *fault);

/* decision.c. A receipt holds a decision too. */
MUST_CHECK status_t replayer_take_decision(replayer_t *replayer, const record_t *decision,
                                           fault_t *fault);

/* report.c */
MUST_CHECK status_t replayer_report(json_t **report, const replayer_t *replayer,
                                    const verdict_t *verdict, int64_t started_ms, fault_t *fault);

#endif
