/* Works a decision's facts out again from the reports that are attached to it. */
#include "verifier/replay/replayer.h"

#include <stdio.h>

#include "common/findings/findings.h"
#include "common/policy/facts.h"

static const char *const artifact_types[] = {ARTIFACT_SCAN, ARTIFACT_JUNIT, ARTIFACT_EXTERNAL};

typedef struct {
    char text[16 + sizeof(digest_text_t)];
} summary_key_t;

static summary_key_t summary_key(const char *type, const char *hash)
{
    summary_key_t key;

    snprintf(key.text, sizeof(key.text), "%s %s", type, hash);
    return key;
}

static status_t want(replayer_t *replayer, const json_t *artifact, size_t type, fault_t *fault)
{
    digest_t hash;

    if (!digest_parse(&hash, doc_text(artifact, "contentHash")))
        return STATUS_OK;
    const unsigned *before = digest_map_find(&replayer->wanted, &hash);
    unsigned types = (before != NULL ? *before : 0) | 1U << type;
    return digest_map_put(&replayer->wanted, &hash, &types, fault);
}

status_t attached_want(replayer_t *replayer, const record_t *decision, fault_t *fault)
{
    DOC_EACH (artifact, doc_get(decision->content, "execution.artifacts"))
        for (size_t type = 0; type < COUNT_OF(artifact_types); type++)
            if (doc_text_is(artifact, "type", artifact_types[type]))
                TRY(want(replayer, artifact, type, fault));
    return STATUS_OK;
}

static status_t summarize(json_t **summary, const char *type, span_t bytes, fault_t *fault)
{
    if (facts_group_of(type) == NULL)
        return doc_pack(summary, fault, "{}");
    status_t status = findings_read(summary, type, bytes, fault);
    if (status != STATUS_BAD_INPUT)
        return status;
    json_decrefp(summary);
    return doc_pack(summary, fault, "o", doc_string(fault->message));
}

static status_t keep_summaries(void *context, const digest_t *hash, span_t bytes, fault_t *fault)
{
    replayer_t *replayer = context;
    const unsigned *types = digest_map_find(&replayer->wanted, hash);

    for (size_t type = 0; type < COUNT_OF(artifact_types); type++) {
        json_auto_t *summary = NULL;

        if (!(*types & 1U << type))
            continue;
        TRY(summarize(&summary, artifact_types[type], bytes, fault));
        TRY(doc_set(replayer->summaries,
                    summary_key(artifact_types[type], digest_format(hash).text).text, TAKE(summary),
                    fault));
    }
    return STATUS_OK;
}

status_t attached_fetch(replayer_t *replayer, const source_t *source, fault_t *fault)
{
    return source_fetch(source, &replayer->wanted, keep_summaries, replayer, fault);
}

typedef struct {
    char text[64];
} field_name_t;

static field_name_t field_name(const char *group, const char *name)
{
    field_name_t field;

    snprintf(field.text, sizeof(field.text), "facts.%s.%s", group, name);
    return field;
}

/* A long list of findings is shown by its length. */
static json_t *brief(json_t *value)
{
    if (json_array_size(value) > 20)
        return json_sprintf("a list of %zu", json_array_size(value));
    return value != NULL ? json_incref(value) : json_null();
}

/* Only the counts are required of a packet, so the lists are compared where it has them. */
static status_t compare_group(comparison_t *comparison, const char *group, const json_t *claimed,
                              json_t *derived, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (derived, name, value) {
        json_t *original = json_object_get(claimed, name);
        json_auto_t *before = brief(original);
        json_auto_t *after = brief(value);

        if ((original != NULL || json_is_number(value)) && !doc_equal(original, value))
            TRY(comparison_add(comparison, DIVERGENCE_INPUTS, field_name(group, name).text, before,
                               after, fault));
    }
    return STATUS_OK;
}

/* Each item that was derived must be among those claimed, as many times. */
static status_t compare_items(comparison_t *comparison, const char *field, const json_t *claimed,
                              json_t *derived, fault_t *fault)
{
    SCOPED(digest_map_free) digest_map_t unmatched = {.value_size = sizeof(size_t)};
    digest_t key;

    DOC_EACH (item, (json_t *)claimed) {
        TRY(digest_of_json(&key, item, fault));
        const size_t *count = digest_map_find(&unmatched, &key);
        TRY(digest_map_put(&unmatched, &key, &(size_t){count != NULL ? *count + 1 : 1}, fault));
    }
    DOC_EACH (item, derived) {
        TRY(digest_of_json(&key, item, fault));
        size_t *count = digest_map_find(&unmatched, &key);
        if (count == NULL || (*count)-- == 0)
            return comparison_add(comparison, DIVERGENCE_INPUTS, field, NULL, item, fault);
    }
    return STATUS_OK;
}

/* Where some reports are absent, those that are present still set a floor. */
static status_t compare_floor(comparison_t *comparison, const char *group, const json_t *claimed,
                              json_t *derived, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (derived, name, value) {
        const json_t *original = json_object_get(claimed, name);
        field_name_t field = field_name(group, name);

        if (json_is_array(value) && original != NULL)
            TRY(compare_items(comparison, field.text, original, value, fault));
        if (json_number_value(value) > json_number_value(original))
            TRY(comparison_add(comparison, DIVERGENCE_INPUTS, field.text, original, value, fault));
    }
    return STATUS_OK;
}

/* Why some of a decision's reports are not in the bundle. */
typedef struct {
    bool pruned;
    bool absent;
} gaps_t;

static status_t note_gap(gaps_t *gaps, replayer_t *replayer, const json_t *content,
                         const json_t *artifact, fault_t *fault)
{
    bool pruned;

    TRY(pruned_explain(&pruned, replayer, content, artifact, fault));
    gaps->pruned |= pruned;
    gaps->absent |= !pruned;
    return STATUS_OK;
}

static status_t add_reports(json_t *derived, gaps_t *gaps, comparison_t *comparison,
                            replayer_t *replayer, const json_t *content, const char *type,
                            fault_t *fault)
{
    SCOPED(digest_map_free) digest_map_t seen = {0}; /* identical files count once */

    DOC_EACH (artifact, doc_get(content, "execution.artifacts")) {
        const char *named = doc_text(artifact, "contentHash");
        const json_t *summary = json_object_get(replayer->summaries, summary_key(type, named).text);
        digest_t hash;

        if (!doc_text_is(artifact, "type", type) || !digest_parse(&hash, named) ||
            digest_map_find(&seen, &hash) != NULL)
            continue;
        TRY(digest_map_put(&seen, &hash, NULL, fault));
        if (summary == NULL)
            TRY(note_gap(gaps, replayer, content, artifact, fault));
        else if (json_is_string(summary))
            TRY(comparison_add(comparison, DIVERGENCE_INPUTS, "execution.artifacts", artifact,
                               summary, fault));
        else if (facts_group_of(type) != NULL)
            TRY(findings_add(derived, type, &hash, summary, fault));
    }
    return STATUS_OK;
}

static status_t derive_group(json_t *content, gaps_t *all, comparison_t *comparison,
                             replayer_t *replayer, const char *type, fault_t *fault)
{
    const char *group = facts_group_of(type);
    json_t *facts = doc_get(content, "facts");
    json_auto_t *derived = NULL;
    gaps_t gaps = {0};

    TRY(doc_pack(&derived, fault, "{}"));
    TRY(add_reports(derived, &gaps, comparison, replayer, content, type, fault));
    gaps.absent |=
        !gaps.pruned && group != NULL && doc_has(facts, group) && !doc_has(derived, group);
    all->pruned |= gaps.pruned;
    all->absent |= gaps.absent;
    if (group == NULL || !doc_has(derived, group))
        return STATUS_OK;
    if (gaps.pruned || gaps.absent)
        return compare_floor(comparison, group, doc_get(facts, group), doc_get(derived, group),
                             fault);
    TRY(compare_group(comparison, group, doc_get(facts, group), doc_get(derived, group), fault));
    return doc_merge(facts, derived, fault);
}

status_t attached_derive_facts(json_t *content, comparison_t *comparison, replayer_t *replayer,
                               fault_t *fault)
{
    gaps_t gaps = {0};

    for (size_t type = 0; type < COUNT_OF(artifact_types); type++)
        TRY(derive_group(content, &gaps, comparison, replayer, artifact_types[type], fault));
    replayer->tally.with_absent_attachments += gaps.absent;
    replayer->tally.with_pruned_attachments += gaps.pruned;
    return STATUS_OK;
}
