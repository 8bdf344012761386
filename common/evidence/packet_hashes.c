/* The hashes by which parts of packets are compared. */
#include "common/evidence/packet.h"

status_t packet_inputs_hash(digest_t *hash, const json_t *content, fault_t *fault)
{
    json_auto_t *inputs = NULL;
    json_auto_t *evaluated = NULL;

    TRY(doc_pack(&inputs, fault, "{sO sO sO}", "release", doc_get(content, "release"),
                 "environment", doc_get(content, "environment"), "gates",
                 doc_get(content, "decision.gates")));
    if (doc_has(content, "policySnapshot")) {
        TRY(doc_pack(&evaluated, fault, "{sO sO* sO sO*}", "actors", doc_get(content, "actors"),
                     "facts", doc_get(content, "facts"), "policyHash",
                     doc_get(content, "policySnapshot.bundleHash"), "decidedAt",
                     doc_get(content, "timeline.decidedAt")));
        TRY(doc_merge(inputs, evaluated, fault));
    }
    return digest_of_json(hash, inputs, fault);
}

static json_t *list_or_null(const json_t *component, const char *name)
{
    json_t *list = doc_get(component, name);

    return json_array_size(list) > 0 ? list : NULL;
}

static status_t hash_components(digest_t *hash, const json_t *components, bool with_related,
                                fault_t *fault)
{
    SCOPED(buffer_free) buffer_t hashes = {0};

    DOC_EACH (component, (json_t *)components) {
        json_auto_t *identity = NULL;

        TRY(doc_pack(&identity, fault, "[O s O O? O?]", doc_get(component, "name"),
                     component_kind(component), doc_get(component, "digest"),
                     list_or_null(component, "excludes"),
                     with_related ? list_or_null(component, "relatedDigests") : NULL));
        TRY(digest_of_json(hash, identity, fault));
        buffer_append(&hashes, hash, sizeof(*hash));
    }
    TRY(buffer_check(&hashes, fault));
    if (hashes.size > 0)
        qsort(hashes.data, BUFFER_COUNT(&hashes, digest_t), sizeof(digest_t), digest_compare);
    return digest_of(hash, buffer_span(&hashes), fault);
}

status_t packet_components_hash(digest_t *hash, const json_t *components, fault_t *fault)
{
    return hash_components(hash, components, true, fault);
}

status_t packet_named_components_hash(digest_t *hash, const json_t *components, fault_t *fault)
{
    return hash_components(hash, components, false, fault);
}

status_t packet_grounds_hash(digest_t *hash, const json_t *content, fault_t *fault)
{
    json_auto_t *grounds = NULL;
    digest_t components;

    TRY(packet_components_hash(&components, doc_get(content, "release.components"), fault));
    TRY(doc_pack(&grounds, fault, "[O O s O O O? O]", doc_get(content, "release.id"),
                 doc_get(content, "release.name"), digest_format(&components).text,
                 doc_get(content, "environment.id"), doc_get(content, "environment.name"),
                 doc_get(content, "promotionId"), doc_get(content, "decision")));
    return digest_of_json(hash, grounds, fault);
}
