/* Checks one line of the stream against all that came before it. */
#include "verifier/check/checker.h"

#include <inttypes.h>

#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/evidence/receipt.h"
#include "common/evidence/retention.h"
#include "verifier/check/progress.h"

enum {
    LINES_A_PROGRESS_STEP = 1000
};

static status_t check_members(checker_t *checker, const record_t *record, fault_t *fault)
{
    digest_t root;

    if (record_is(record, TYPE_RETENTION))
        return retention_check(record, fault);
    if (record_is(record, TYPE_SETTINGS_CHANGE))
        return settings_change_check(record, fault);
    if (!record_is(record, TYPE_ACTION_RECEIPT))
        return record_is_packet(record) ? packet_check(record, fault) : STATUS_OK;
    TRY(tree_root(&root, &checker->tree, fault));
    /* After a gap or an edit the root is off, and that is already a problem of its own. */
    bool in_step =
        checker->verdict->problem_count == 0 && record->sequence == checker->next_sequence;
    return receipt_check(record, in_step ? &root : NULL, fault);
}

static status_t check_content(checker_t *checker, const examined_t *examined, fault_t *fault)
{
    const record_t *record = &examined->record;

    if (!examined->content_passed)
        TRY(record_check_content(record, fault));
    if (record_is_plain(record))
        return fault_no(fault, "record.plain",
                        "a plain packet has no place in a ledger; use `relevi-verify packet`");
    if (!record->has_sequence || record_is(record, TYPE_MANIFEST))
        return fault_no(fault, "content.malformed", "a %s without a place in the ledger",
                        record->type);
    if (checker->tenant_id == NULL && (checker->tenant_id = strdup(record->tenant_id)) == NULL)
        return fault_memory(fault);
    if (strcmp(checker->tenant_id, record->tenant_id) != 0)
        return fault_no(fault, "record.wrong_tenant", "it is of tenant %s, the ledger of %s",
                        record->tenant_id, checker->tenant_id);
    return examined->packet_passed ? STATUS_OK : check_members(checker, record, fault);
}

/* Falls into step again, so that one dropped record is one problem. */
static status_t check_sequence(checker_t *checker, const record_t *record, fault_t *fault)
{
    uint64_t expected = checker->next_sequence;

    if (!record->has_sequence || record->sequence == expected) {
        checker->next_sequence++;
        return STATUS_OK;
    }
    if (record->sequence < expected)
        return fault_no(fault, "sequence.out_of_order",
                        "it is repeated or out of order: record %" PRIu64 " was next", expected);
    checker->next_sequence = record->sequence + 1;
    return fault_no(fault, "sequence.gap", "record %" PRIu64 " should come before it, and does not",
                    expected);
}

static status_t check_links(checker_t *checker, const record_t *record, bool sound, fault_t *fault)
{
    TRY(chains_check_new_id(&checker->chains, record, fault));
    if (record_is_packet(record))
        TRY(chains_check_previous(&checker->chains, record, fault));
    if (sound && record_is_packet(record))
        TRY(chains_check_decision(&checker->chains, record, fault));
    return chains_check_parent(&checker->chains, record, checker->tally.omitted > 0, fault);
}

static status_t note_attachment(void *context, const digest_t *hash, fault_t *fault)
{
    return digest_map_put(context, hash, NULL, fault);
}

static status_t remember(checker_t *checker, const record_t *record, bool sound, fault_t *fault)
{
    checker->tally.unknown_types += !text_is_one_of(record->type, record_types);
    checker->tally.packets += record_is_packet(record);
    inventory_add_record(&checker->inventory, &record->hash);
    TRY(tree_add_leaf(&checker->tree, &record->hash, fault));
    TRY(chains_add(&checker->chains, record, sound, fault));
    return packet_each_attachment(record->content, note_attachment, &checker->named_attachments,
                                  fault);
}

static status_t take_record(checker_t *checker, const examined_t *examined, uint64_t line,
                            fault_t *fault)
{
    const record_t *record = &examined->record;
    verdict_t *verdict = checker->verdict;
    where_t where = where_of(record, line);
    mark_t mark = {.sequence = record->sequence,
                   .has_sequence = record->has_sequence,
                   .signature_valid = true,
                   .content_valid = true,
                   .chain_valid = true};

    TRY(verdict_take(verdict, check_content(checker, examined, fault), &where, &mark.content_valid,
                     fault));
    status_t signed_status = lineage_follow(&checker->lineage, record, examined->signer, fault);
    if (signed_status == STATUS_NO && !digest_equal(&record->hash, &record->actual_hash))
        mark.signature_valid = false; /* the edit is already a problem; this is the same one */
    else
        TRY(verdict_take(verdict, signed_status, &where, &mark.signature_valid, fault));
    mark.key_index = checker->lineage.last_signer;
    TRY(verdict_take(verdict, check_sequence(checker, record, fault), &where, &mark.chain_valid,
                     fault));
    TRY(verdict_take(verdict, check_links(checker, record, mark.content_valid, fault), &where,
                     &mark.chain_valid, fault));
    TRY(remember(checker, record, mark.content_valid, fault));
    if (checker->options->keep_marks)
        TRY(verdict_add_mark(verdict, mark, record, fault));
    if (checker->options->on_record != NULL && verdict->problem_count == 0)
        return checker->options->on_record(checker->options->context, record, fault);
    return STATUS_OK;
}

static status_t take_omitted(checker_t *checker, const json_t *line, fault_t *fault)
{
    subtree_t subtree;

    TRY(subtree_read_omitted(&subtree, line, fault));
    checker->tally.omitted += subtree.count;
    checker->next_sequence += subtree.count;
    return tree_add_subtree(&checker->tree, &subtree, fault);
}

/* A line that is no record still takes one's place, so that those after it keep theirs. */
static status_t take_unreadable(checker_t *checker, const where_t *where, fault_t *fault)
{
    static const record_t nothing = {0};

    fault_prepend(fault, "line %" PRIu64, where->line);
    TRY(verdict_take(checker->verdict, STATUS_NO, where, NULL, fault));
    checker->next_sequence++;
    inventory_add_record(&checker->inventory, &nothing.hash);
    TRY(tree_add_leaf(&checker->tree, &nothing.hash, fault));
    if (!checker->options->keep_marks)
        return STATUS_OK;
    return verdict_add_mark(checker->verdict,
                            (mark_t){.sequence = where->sequence, .has_sequence = true}, &nothing,
                            fault);
}

static status_t take_text(checker_t *checker, span_t text, uint64_t number, fault_t *fault)
{
    where_t where = {.has_sequence = true, .sequence = checker->next_sequence, .line = number};
    SCOPED(examined_free) examined_t opened = {0};
    json_auto_t *line = NULL;
    status_t status = fault_as_no(doc_parse(&line, text, fault), "record.malformed", fault);

    if (status == STATUS_OK && doc_get(line, "omitted") != NULL)
        return verdict_take(checker->verdict, take_omitted(checker, line, fault), &where, NULL,
                            fault);
    if (status == STATUS_OK)
        status = record_open(&opened.record, line, fault);
    if (status == STATUS_NO)
        return take_unreadable(checker, &where, fault);
    TRY(status);
    return take_record(checker, &opened, number, fault);
}

status_t checker_take_line(checker_t *checker, span_t text, uint64_t number,
                           const examined_t *examined, fault_t *fault)
{
    uint64_t problems_before = checker->verdict->problem_count;

    if (checker_has_seen_enough(checker))
        return fault_no(fault, "check.too_many_problems",
                        "too many problems; line %" PRIu64 " and those after it were not checked",
                        number);
    TRY(examined->record.envelope != NULL ? take_record(checker, examined, number, fault)
                                          : take_text(checker, text, number, fault));
    if (checker->verdict->problem_count > problems_before)
        checker->faulty_bytes += text.size;
    if (number % LINES_A_PROGRESS_STEP == 0)
        progress_advance(checker->next_sequence, checker->head.size);
    return checker_pass_checkpoint(checker, fault);
}
