/*
 * Makes a long history out of a short one: `history MODEL KEY PACKETS BUNDLE [LEDGER]`.
 * MODEL is a ledger with a key, a policy and one release. That release is repeated under new names,
 * a minute a record, into the folder BUNDLE and perhaps a new ledger, with nothing made durable.
 */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>

#include "agent/ledger/tables.h"
#include "common/base/file.h"
#include "common/base/timestamp.h"
#include "common/evidence/packet.h"
#include "common/evidence/tree.h"
#include "common/json/jcs.h"
#include "common/policy/policy.h"
#include "contrib/bench/notary.h"

#define START_MS INT64_C(1704067200000) /* 2024-01-01 */

enum {
    OPENING_RECORDS = 2 /* the key and the policy */
};

typedef struct {
    json_t *models; /* envelopes, rewritten in place for each copy */
    json_t *policy;
    notary_t notary;
    FILE *lines;
    ledger_t *ledger;
    tree_t tree;
    inventory_t inventory;
} history_t;

static status_t put(json_t *object, const char *name, const char *text, fault_t *fault)
{
    return doc_set(object, name, doc_string(text), fault);
}

/* Members that are missing or null stay so. */
static status_t renew(json_t *object, const char *name, const char *text, fault_t *fault)
{
    return doc_has(object, name) ? put(object, name, text, fault) : STATUS_OK;
}

static status_t renew_with_random_id(json_t *content, const char *name, fault_t *fault)
{
    uuid_text_t id;

    TRY(uuid_random(&id, fault));
    return renew(content, name, id.text, fault);
}

static timestamp_text_t now(const history_t *history)
{
    return timestamp_format(START_MS + (int64_t)history->tree.size * MINUTE_MS);
}

static status_t append(history_t *history, json_t *envelope, fault_t *fault)
{
    json_t *content = doc_get(envelope, "content");
    SCOPED(record_free) record_t record = {0};
    SCOPED(buffer_free) buffer_t line = {0};

    TRY(renew_with_random_id(content, "id", fault));
    TRY(put(content, "generatedAt", now(history).text, fault));
    TRY(doc_set(content, "sequence", doc_number(history->tree.size), fault));
    TRY(notary_sign(&record, &history->notary, envelope, fault));
    TRY(jcs_write(&line, envelope, fault));
    fprintf(history->lines, "%s\n", line.data);
    inventory_add_record(&history->inventory, &record.hash);
    TRY(tree_add_leaf(&history->tree, &record.hash, fault));
    return history->ledger != NULL ? ledger_append(history->ledger, &record, fault) : STATUS_OK;
}

static status_t rename_release(json_t *content, uint64_t number, fault_t *fault)
{
    json_t *release = doc_get(content, "release");
    char name[32];
    uuid_text_t id;
    digest_t digest;

    snprintf(name, sizeof(name), "shop-%" PRIu64, number);
    TRY(uuid_derive(&id, doc_text(content, "tenantId"), "release", name, fault));
    TRY(put(release, "name", name, fault));
    TRY(put(release, "id", id.text, fault));
    TRY(digest_of(&digest, span_of(name), fault));
    DOC_EACH (component, doc_get(release, "components")) {
        digest.bytes[0]++;
        TRY(put(component, "digest", digest_format(&digest).text, fault));
    }
    return STATUS_OK;
}

static status_t decide(history_t *history, json_t *content, const json_t *previous, fault_t *fault)
{
    json_t *staged = doc_get(content, "facts.deployments.staging");
    timestamp_text_t time = now(history);
    json_t *decision;

    TRY(renew_with_random_id(content, "promotionId", fault));
    TRY(put(doc_get(content, "timeline"), "requestedAt", time.text, fault));
    TRY(put(doc_get(content, "timeline"), "decidedAt", time.text, fault));
    TRY(put(doc_get(content, "policySnapshot"), "capturedAt", time.text, fault));
    DOC_EACH (approver, doc_get(content, "actors.approvers"))
        TRY(put(approver, "at", time.text, fault));
    TRY(renew(staged, "evidenceId", doc_text(previous, "id"), fault));
    TRY(renew(staged, "evidenceHash", doc_text(previous, "contentHash"), fault));
    TRY(renew(staged, "recordedAt", doc_text(previous, "createdAt"), fault));
    TRY(policy_evaluate(&decision, history->policy, content, fault));
    return doc_set(content, "decision", decision, fault);
}

static status_t deploy(history_t *history, json_t *content, const json_t *decision, fault_t *fault)
{
    static const char *const repeated[] = {"promotionId", "decision", "actors"};
    const json_t *decided = doc_get(decision, "content");
    json_t *timeline = doc_get(content, "timeline");

    for (size_t i = 0; i < COUNT_OF(repeated); i++)
        TRY(doc_set(content, repeated[i], json_incref(doc_get(decided, repeated[i])), fault));
    TRY(doc_merge(timeline, doc_get(decided, "timeline"), fault));
    TRY(put(timeline, "completedAt", now(history).text, fault));
    TRY(put(content, "decisionEvidenceId", doc_text(decision, "id"), fault));
    return put(content, "decisionEvidenceHash", doc_text(decision, "contentHash"), fault);
}

static status_t append_packet(history_t *history, uint64_t number, fault_t *fault)
{
    size_t per_release = json_array_size(history->models) - OPENING_RECORDS;
    size_t at = OPENING_RECORDS + number % per_release;
    json_t *envelope = json_array_get(history->models, at);
    json_t *content = doc_get(envelope, "content");
    const json_t *previous = json_array_get(history->models, at - 1);
    digest_t inputs;

    TRY(rename_release(content, number / per_release, fault));
    TRY(renew(content, "previousEvidenceId", doc_text(previous, "id"), fault));
    TRY(renew(content, "previousEvidenceHash", doc_text(previous, "contentHash"), fault));
    TRY(doc_text_is(content, "packetType", TYPE_DECISION)
            ? decide(history, content, previous, fault)
            : deploy(history, content, previous, fault));
    TRY(packet_inputs_hash(&inputs, content, fault));
    TRY(put(content, "inputsHash", digest_format(&inputs).text, fault));
    return append(history, envelope, fault);
}

/* The first record lends the members that every record has. */
static status_t sign_manifest(record_t *manifest, history_t *history, fault_t *fault)
{
    json_t *envelope = json_array_get(history->models, 0);
    json_t *content = doc_get(envelope, "content");
    tree_head_t head = {history->tree.size};
    json_auto_t *sealed = NULL;
    json_auto_t *held = NULL;

    json_object_del(content, "key");
    json_object_del(content, "sequence");
    TRY(tree_root(&head.root, &history->tree, fault));
    TRY(tree_head_compose(&sealed, &head, fault));
    TRY(inventory_finish(&held, &history->inventory, fault));
    TRY(doc_merge(content, sealed, fault));
    TRY(doc_merge(content, held, fault));
    TRY(doc_set(content, "scope", json_object(), fault));
    TRY(put(content, "packetType", TYPE_MANIFEST, fault));
    TRY(put(content, "generatedAt", now(history).text, fault));
    TRY(renew_with_random_id(content, "id", fault));
    return notary_sign(manifest, &history->notary, envelope, fault);
}

static status_t keep_model(void *context, const record_t *record, fault_t *fault)
{
    return doc_push(context, json_deep_copy(record->envelope), fault);
}

static status_t load_models(history_t *history, const char *location, fault_t *fault)
{
    SCOPED(ledger_close) ledger_t *model = NULL;

    TRY(doc_pack(&history->models, fault, "[]"));
    TRY(ledger_open(&model, location, false, fault));
    TRY(ledger_begin(model, TRANSACTION_READ, fault));
    TRY(ledger_each(model, &(ledger_query_t){0}, 0, keep_model, history->models, fault));
    const char *yaml = doc_text(json_array_get(history->models, 1), "content.policy.bundleYaml");
    if (yaml == NULL || json_array_size(history->models) <= OPENING_RECORDS)
        return fault_input(fault, "%s needs a key, a policy and a release", location);
    return policy_parse(&history->policy, span_of(yaml), NULL, fault);
}

static status_t begin_ledger(history_t *history, const char *location, fault_t *fault)
{
    const char *tenant = doc_text(json_array_get(history->models, 0), "tenantId");
    const signing_key_t *key = history->notary.key;

    TRY(ledger_open(&history->ledger, location, true, fault));
    /* With a large cache, each page is written once. */
    TRY(ledger_run(history->ledger, &(statement_t){"PRAGMA cache_size = -1000000"}, fault));
    TRY(ledger_begin_new(history->ledger, &(new_tenant_t){tenant}, fault));
    return ledger_put_locator(history->ledger, public_key_ref(signing_key_public(key)),
                              signing_key_locator(key), fault);
}

static status_t write_records(history_t *history, uint64_t packets, fault_t *fault)
{
    if ((history->lines = fopen("records.jsonl", "w")) == NULL)
        return fault_errno(fault, STATUS_FAILED, "records.jsonl: cannot create it");
    for (size_t i = 0; i < OPENING_RECORDS; i++)
        TRY(append(history, json_array_get(history->models, i), fault));
    for (uint64_t number = 0; number < packets; number++)
        TRY(append_packet(history, number, fault));
    if (ferror(history->lines) || fclose(TAKE(history->lines)) != 0)
        return fault_errno(fault, STATUS_FAILED, "records.jsonl: cannot write it");
    return STATUS_OK;
}

static void history_free(history_t *history)
{
    json_decref(history->models);
    json_decref(history->policy);
    signing_key_free(&history->notary.key);
    ledger_close(&history->ledger);
    tree_free(&history->tree);
    inventory_free(&history->inventory);
}

static status_t run(char **words, fault_t *fault)
{
    SCOPED(history_free) history_t history = {0};
    SCOPED(record_free) record_t manifest = {0};

    TRY(load_models(&history, words[0], fault));
    TRY(notary_open(&history.notary, words[1], fault));
    if (words[4] != NULL)
        TRY(begin_ledger(&history, words[4], fault));
    TRY(file_make_folder(words[3], 0755, fault));
    SCOPED(descriptor_close) int start = open(".", O_PATH | O_CLOEXEC);
    if (chdir(words[3]) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot enter it", words[3]);
    TRY(write_records(&history, strtoull(words[2], NULL, 10), fault));
    TRY(sign_manifest(&manifest, &history, fault));
    TRY(jcs_save("manifest.json", manifest.envelope, fault));
    if (history.ledger == NULL)
        return STATUS_OK;
    if (fchdir(start) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot leave it", words[3]);
    return ledger_commit(history.ledger, &manifest, fault);
}

int main(int count, char **words)
{
    fault_t fault = {0};
    status_t status = count == 5 || count == 6
                          ? run(words + 1, &fault)
                          : fault_input(&fault, "usage: history MODEL KEY PACKETS BUNDLE [LEDGER]");

    if (status != STATUS_OK)
        fprintf(stderr, "history: %s\n", fault.message);
    return (int)status;
}
