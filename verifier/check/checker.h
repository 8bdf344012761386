/* The state that the parts of check.h share. */
#ifndef RELEVI_CHECK_CHECKER_H
#define RELEVI_CHECK_CHECKER_H

#include "common/evidence/manifest.h"
#include "common/evidence/tree.h"
#include "verifier/check/chains.h"
#include "verifier/check/check.h"
#include "verifier/check/examine.h"
#include "verifier/check/lineage.h"

typedef struct {
    uint64_t packets;
    uint64_t omitted;
    uint64_t unknown_types;
} tally_t;

typedef struct {
    const check_options_t *options;
    verdict_t *verdict;

    char *tenant_id; /* of the first record */
    uint64_t next_sequence;
    tree_t tree;
    lineage_t lineage;
    chains_t chains;
    inventory_t inventory;
    digest_map_t named_attachments;
    hasher_t attachment;
    size_t attachment_size;
    bool saw_damaged_attachment;
    tally_t tally;
    size_t faulty_bytes; /* of the lines and attachments that had a problem */

    bool saw_manifest;
    bool has_head; /* the manifest is well-formed, and `head` is what it says */
    tree_head_t head;

    bool awaits_checkpoint;
    tree_head_t checkpoint;
} checker_t;

/* ahead.c: gives lines to checker_take_line(), the rest to `own`, and all to `copy`. */
MUST_CHECK status_t checker_read(checker_t *checker, const source_t *source, const sink_t *own,
                                 const sink_t *copy, fault_t *fault);

/* check.c: whether to read no more. It bounds the work that a stream of rubbish can cause. */
bool checker_has_seen_enough(const checker_t *checker);

/* line.c: one line of records.jsonl, and what is known of it already. */
MUST_CHECK status_t checker_take_line(checker_t *checker, span_t text, uint64_t number,
                                      const examined_t *examined, fault_t *fault);

/* checkpoint.c: `since`, before the first line, after each, and after the last. */
MUST_CHECK status_t checker_open_checkpoint(checker_t *checker, fault_t *fault);
MUST_CHECK status_t checker_pass_checkpoint(checker_t *checker, fault_t *fault);
MUST_CHECK status_t checker_close_checkpoint(checker_t *checker, fault_t *fault);

/* summary.c: the counts, and what was and was not proved. */
MUST_CHECK status_t checker_summarize(const checker_t *checker, fault_t *fault);

#endif
