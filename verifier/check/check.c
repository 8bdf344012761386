/* Drives a check, and holds the whole stream against its manifest at the end. */
#include "verifier/check/checker.h"

#include <inttypes.h>

#include "common/base/limits.h"
#include "verifier/check/progress.h"

static where_t manifest_place(const checker_t *checker)
{
    return (where_t){.label = checker->options->subject == CHECK_LEDGER ? "seal" : "manifest"};
}

static status_t read_manifest(checker_t *checker, span_t text, fault_t *fault)
{
    record_t *manifest = &checker->verdict->manifest;

    if (checker->saw_manifest)
        return fault_no(fault, "bundle.repeated_member", "there are two");
    checker->saw_manifest = checker->has_head = true;
    TRY(record_parse(manifest, text, fault));
    return checker->options->subject == CHECK_LEDGER
               ? seal_read(&checker->head, manifest, fault)
               : manifest_read(&checker->head, manifest, fault);
}

static status_t take_manifest(void *context, span_t text, fault_t *fault)
{
    checker_t *checker = context;
    where_t where = manifest_place(checker);

    return verdict_take(checker->verdict, read_manifest(checker, text, fault), &where,
                        &checker->has_head, fault);
}

bool checker_has_seen_enough(const checker_t *checker)
{
    return checker->verdict->problem_count >= VERDICT_MOST_PROBLEMS - 1 ||
           checker->faulty_bytes > LIMIT_RECORD_BYTES;
}

/* One damaged attachment, however large, must not keep the rest from being checked. */
static void note_damaged_attachment(checker_t *checker)
{
    if (checker->saw_damaged_attachment)
        checker->faulty_bytes += checker->attachment_size;
    checker->saw_damaged_attachment = true;
}

static status_t take_attachment(void *context, const attachment_piece_t *piece, fault_t *fault)
{
    checker_t *checker = context;
    digest_t actual;

    if (checker_has_seen_enough(checker))
        return fault_no(fault, "check.too_many_problems",
                        "too many problems; it and what follows it were not checked");
    hasher_add(&checker->attachment, piece->bytes.data, piece->bytes.size);
    checker->attachment_size += piece->bytes.size;
    if (!piece->last)
        return STATUS_OK;
    TRY(hasher_finish(&actual, &checker->attachment, fault));
    if (!digest_equal(&piece->name, &actual))
        note_damaged_attachment(checker);
    checker->attachment_size = 0;
    TRY(digest_map_put(&checker->inventory.attachments, &piece->name, NULL, fault));
    return verdict_take(checker->verdict, attachment_check(&piece->name, &actual, fault),
                        &(where_t){.label = "attachments"}, NULL, fault);
}

static status_t check_tree(checker_t *checker, fault_t *fault)
{
    digest_t root;

    if (checker->tree.size != checker->head.size)
        return fault_no(fault, "tree.size_mismatch",
                        "it covers %" PRIu64 " records, but %" PRIu64 " are accounted for",
                        checker->head.size, checker->tree.size);
    TRY(tree_root(&root, &checker->tree, fault));
    if (!digest_equal(&root, &checker->head.root))
        return fault_no(fault, "tree.root_mismatch", "the records do not add up to its rootHash");
    return STATUS_OK;
}

static status_t check_signer(const checker_t *checker, fault_t *fault)
{
    const record_t *manifest = &checker->verdict->manifest;
    const era_t *era = lineage_newest(&checker->lineage);

    if (era == NULL || checker->tenant_id == NULL)
        return fault_no(fault, "key.missing", "no record names a key");
    if (strcmp(manifest->tenant_id, checker->tenant_id) != 0)
        return fault_no(fault, "record.wrong_tenant", "it is of tenant %s, the records of %s",
                        manifest->tenant_id, checker->tenant_id);
    TRY(record_check_signature(manifest, era->key, fault));
    TRY(lineage_check_trust(&checker->lineage, checker->head.size, fault));
    if (checker->options->trust == NULL)
        return STATUS_OK;
    return trust_check_tenant(checker->options->trust, manifest->tenant_id, fault);
}

static status_t check_scope(const checker_t *checker, fault_t *fault)
{
    check_subject_t subject = checker->options->subject;
    bool whole = json_object_size(doc_get(checker->verdict->manifest.content, "scope")) == 0;

    if (checker->tally.omitted > 0 &&
        (subject == CHECK_LEDGER || (subject == CHECK_BUNDLE && whole)))
        return fault_no(fault, "omitted.in_full_bundle",
                        "its scope is the whole ledger, yet records are omitted (%" PRIu64 ")",
                        checker->tally.omitted);
    return STATUS_OK;
}

static status_t check_members(const json_t *listed, const json_t *found, const char *count,
                              const char *hash, const char *what, const char *code, fault_t *fault)
{
    if (!doc_equal(doc_get(listed, count), doc_get(found, count)))
        return fault_no(fault, code, "it lists %.0f %s, but the bundle holds %.0f",
                        json_number_value(doc_get(listed, count)), what,
                        json_number_value(doc_get(found, count)));
    if (!doc_equal(doc_get(listed, hash), doc_get(found, hash)))
        return fault_no(fault, code, "the bundle holds other %s than it lists", what);
    return STATUS_OK;
}

static status_t check_inventory(checker_t *checker, fault_t *fault)
{
    const json_t *listed = checker->verdict->manifest.content;
    json_auto_t *found = NULL;

    if (checker->options->subject != CHECK_BUNDLE)
        return STATUS_OK;
    TRY(inventory_finish(&found, &checker->inventory, fault));
    TRY(check_members(listed, found, "recordCount", "recordsHash", "records",
                      "manifest.records_mismatch", fault));
    return check_members(listed, found, "attachmentCount", "attachmentsHash", "attachments",
                         "manifest.attachments_mismatch", fault);
}

/* `*vouched`: a trusted key signed for exactly these records. */
static status_t check_against_manifest(bool *vouched, checker_t *checker, fault_t *fault)
{
    verdict_t *verdict = checker->verdict;
    where_t where = manifest_place(checker);

    *vouched = checker->has_head;
    if (!checker->saw_manifest)
        return verdict_take(verdict, fault_no(fault, "bundle.missing_member", "it is missing"),
                            &where, NULL, fault);
    if (!checker->has_head)
        return STATUS_OK;
    TRY(verdict_take(verdict, check_signer(checker, fault), &where, vouched, fault));
    TRY(verdict_take(verdict, check_tree(checker, fault), &where, vouched, fault));
    TRY(verdict_take(verdict, check_scope(checker, fault), &where, NULL, fault));
    return verdict_take(verdict, check_inventory(checker, fault), &where, NULL, fault);
}

/* Without a trusted manifest, a signature is worth only what its own key is. */
static void discount_marks(const checker_t *checker)
{
    for (size_t i = 0; i < verdict_mark_count(checker->verdict); i++) {
        mark_t *mark = verdict_mark_at(checker->verdict, i);

        if (mark->signature_valid && checker->options->trust != NULL)
            mark->signature_valid = lineage_at(&checker->lineage, mark->key_index)->active;
    }
}

static status_t run(checker_t *checker, const source_t *source, const sink_t *copy, fault_t *fault)
{
    const sink_t own = {checker, .manifest = take_manifest, .attachment = take_attachment};
    const char *subject = checker->options->subject == CHECK_LEDGER ? "ledger" : "bundle";
    bool read_whole = true;
    bool vouched = false;

    TRY(checker_open_checkpoint(checker, fault));
    TRY(verdict_take(checker->verdict, checker_read(checker, source, &own, copy, fault),
                     &(where_t){.label = subject}, &read_whole, fault));
    if (read_whole) {
        TRY(check_against_manifest(&vouched, checker, fault));
        TRY(checker_close_checkpoint(checker, fault));
    }
    if (!vouched)
        discount_marks(checker);
    TRY(checker_summarize(checker, fault));
    checker->verdict->finished = true;
    return STATUS_OK;
}

static void checker_free(checker_t *checker)
{
    progress_end();
    free(checker->tenant_id);
    tree_free(&checker->tree);
    lineage_free(&checker->lineage);
    chains_free(&checker->chains);
    inventory_free(&checker->inventory);
    digest_map_free(&checker->named_attachments);
    hasher_free(&checker->attachment);
}

status_t check_source_into(verdict_t *verdict, const source_t *source,
                           const check_options_t *options, const sink_t *copy, fault_t *fault)
{
    SCOPED(checker_free)
    checker_t checker = {.options = options, .verdict = verdict, .lineage.trust = options->trust};

    if (options->trust == NULL && !options->trust_own_keys)
        return fault_input(fault, "no trusted key was given");
    chains_init(&checker.chains);
    return run(&checker, source, copy, fault);
}

status_t check_source(verdict_t *verdict, const source_t *source, const check_options_t *options,
                      fault_t *fault)
{
    return check_source_into(verdict, source, options, &(sink_t){0}, fault);
}
