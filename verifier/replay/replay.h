/* Evaluates every recorded decision and receipt again, offline, and compares. */
#ifndef RELEVI_REPLAY_REPLAY_H
#define RELEVI_REPLAY_REPLAY_H

#include "verifier/check/check.h"

/* Members left zero select everything. */
typedef struct {
    const char *release;
    uint64_t from_sequence;
    const uint64_t *to_sequence;
    const json_t *policy; /* "what would these rules have decided?", in place of each snapshot */
    const json_t *tools;  /* that policy's, for receipts */
} replay_options_t;

/*
 * Verifies the source, which is read up to three times, and replays it if it is valid. STATUS_OK
 * means that there is a report: it is clean only if `is_clean` says so.
 */
MUST_CHECK status_t replay_source(json_t **report, verdict_t *verdict, const source_t *source,
                                  const check_options_t *checks, const replay_options_t *options,
                                  fault_t *fault);

#endif
