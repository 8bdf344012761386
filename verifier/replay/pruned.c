/* Tells a report that a retention record dropped from one that is merely absent. */
#include "verifier/replay/replayer.h"

#include "common/base/timestamp.h"

/* A decision comes before its pruning, so `wanted` already has all that could matter. */
status_t pruned_add(replayer_t *replayer, const record_t *retention, fault_t *fault)
{
    pruning_t pruning = {retention->sequence};
    digest_t hash;

    if (!timestamp_parse(&pruning.cutoff, doc_text(retention->content, "retention.cutoff")))
        return STATUS_OK;
    DOC_EACH (name, doc_get(retention->content, "retention.attachments"))
        if (digest_parse(&hash, doc_as_text(name)) && digest_map_find(&replayer->wanted, &hash))
            TRY(digest_map_put(&replayer->pruned, &hash, &pruning, fault));
    return STATUS_OK;
}

/* It accounts only for what came before it, and had expired. */
static const pruning_t *pruning_of(const replayer_t *replayer, const json_t *content,
                                   const json_t *artifact)
{
    uint64_t sequence;
    int64_t recorded;
    digest_t hash;

    if (!digest_parse(&hash, doc_text(artifact, "contentHash")) ||
        !doc_count(&sequence, content, "sequence") ||
        !timestamp_parse(&recorded, doc_text(content, "generatedAt")))
        return NULL;
    const pruning_t *pruning = digest_map_find(&replayer->pruned, &hash);
    return pruning != NULL && pruning->sequence > sequence && recorded < pruning->cutoff ? pruning
                                                                                         : NULL;
}

status_t pruned_explain(bool *pruned, replayer_t *replayer, const json_t *content,
                        const json_t *artifact, fault_t *fault)
{
    const pruning_t *pruning = pruning_of(replayer, content, artifact);

    *pruned = pruning != NULL;
    if (json_array_size(replayer->underived) >= REPLAY_MOST_LISTED)
        return STATUS_OK;
    return doc_push(replayer->underived,
                    json_pack("{sO sO sO sO sO so}", "sequence", doc_get(content, "sequence"), "id",
                              doc_get(content, "id"), "type", doc_get(artifact, "type"), "name",
                              doc_get(artifact, "name"), "contentHash",
                              doc_get(artifact, "contentHash"), "pruned_by",
                              pruning != NULL ? doc_number(pruning->sequence) : json_null()),
                    fault);
}
