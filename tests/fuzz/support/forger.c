#include "tests/fuzz/support/forger.h"

#include <openssl/evp.h>

#include "common/crypto/base64.h"
#include "common/evidence/dsse.h"
#include "common/evidence/packet.h"
#include "common/evidence/receipt.h"
#include "common/json/jcs.h"
#include "tests/fuzz/support/fuzz.h"

enum {
    KEY_COUNT = 3,
    SEED_SIZE = 32,
    SIGNATURE_SIZE = 64
};

typedef struct {
    EVP_PKEY *pair;
    public_key_t *public_key;
} forged_key_t;

/* The same in every run, so that an input that fails does so again. */
static const forged_key_t *key_at(size_t index)
{
    static forged_key_t keys[KEY_COUNT];
    const unsigned char seed[SEED_SIZE] = {(unsigned char)(index % KEY_COUNT)};
    forged_key_t *key = &keys[index % KEY_COUNT];

    if (key->pair == NULL) {
        key->pair = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, seed, sizeof(seed));
        REQUIRE_OK(public_key_from_openssl(&key->public_key, key->pair, fault));
    }
    return key;
}

const trust_t *forger_trust(void)
{
    static trust_t trust;

    if (trust_count(&trust) == 0)
        REQUIRE_OK(trust_pin(&trust, key_at(0)->public_key, KEY_ACTIVE, 0, fault));
    return &trust;
}

static span_t sign(char signature[SIGNATURE_SIZE], const forged_key_t *key, span_t message)
{
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    size_t size = SIGNATURE_SIZE;

    REQUIRE(EVP_DigestSignInit(context, NULL, NULL, NULL, key->pair) == 1 &&
            EVP_DigestSign(context, (void *)signature, &size, (const void *)message.data,
                           message.size) == 1);
    EVP_MD_CTX_free(context);
    return (span_t){signature, size};
}

static json_t *as_base64(span_t bytes)
{
    SCOPED(buffer_free) buffer_t text = {0};

    base64_append(&text, bytes);
    return json_string(buffer_text(&text));
}

static json_t *as_hash(const digest_t *digest)
{
    return json_string(digest_format(digest).text);
}

/* Takes `value`, which may be NULL, over. */
static void fill(json_t *object, const char *name, json_t *value)
{
    if (doc_text_is(object, name, "?"))
        json_object_set(object, name, value);
    json_decref(value);
}

static json_t *seal(json_t *content, const forged_key_t *key)
{
    char signature[SIGNATURE_SIZE];
    digest_t hash;

    fill(content, "signerKeyRef", as_hash(public_key_ref(key->public_key)));
    REQUIRE_OK(digest_of_json(&hash, content, fault));
    return json_pack(
        "{sO? sO? sO? sO? sO? sO so so so ss}", "id", doc_get(content, "id"), "tenantId",
        doc_get(content, "tenantId"), "promotionId", doc_get(content, "promotionId"), "packetType",
        doc_get(content, "packetType"), "createdAt", doc_get(content, "generatedAt"), "content",
        content, "contentHash", as_hash(&hash), "signature",
        as_base64(sign(signature, key, span_of(digest_format_hex(&hash).text))), "signerKeyRef",
        as_hash(public_key_ref(key->public_key)), "algorithm", "Ed25519");
}

static void fill_link(const forger_t *forger, json_t *content, const char *id, const char *hash)
{
    fill(content, hash, json_incref(json_object_get(forger->hashes, doc_text_or(content, id, ""))));
}

static void fill_policy_hash(json_t *policy)
{
    digest_t hash;

    REQUIRE_OK(digest_of(&hash, span_of(doc_text_or(policy, "bundleYaml", "")), fault));
    fill(policy, "bundleHash", as_hash(&hash));
}

static void fill_receipt(forger_t *forger, json_t *content)
{
    digest_t root;

    if (!doc_text_is(content, "receipt.health_snapshot_id", "?") || forger->tree.size == 0 ||
        doc_text(content, "action.intent") == NULL || receipt_complete(content, fault) != STATUS_OK)
        return;
    REQUIRE_OK(tree_root(&root, &forger->tree, fault));
    fill(doc_get(content, "receipt"), "health_snapshot_id", as_hash(&root));
}

static void fill_record(forger_t *forger, json_t *content)
{
    digest_t inputs;

    fill(content, "sequence", doc_number(forger->tree.size));
    fill_link(forger, content, "previousEvidenceId", "previousEvidenceHash");
    fill_link(forger, content, "decisionEvidenceId", "decisionEvidenceHash");
    fill_link(forger, content, "parentEvidenceId", "parentEvidenceHash");
    fill_policy_hash(doc_get(content, "policy"));
    fill_policy_hash(doc_get(content, "policySnapshot"));
    fill_receipt(forger, content);
    if (packet_inputs_hash(&inputs, content, fault) == STATUS_OK)
        fill(content, "inputsHash", as_hash(&inputs));
}

/* Gives the key that signs the record. */
static const forged_key_t *follow_key(forger_t *forger, json_t *content)
{
    size_t outgoing = forger->key_index;

    if (!doc_text_is(content, "key.publicKey", "?"))
        return key_at(outgoing);
    forger->key_index += forger->tree.size > 0;
    fill(doc_get(content, "key"), "publicKey",
         as_base64(public_key_der(key_at(forger->key_index)->public_key)));
    return key_at(doc_text_is(content, "key.action", "rotate") ? outgoing : forger->key_index);
}

json_t *forger_append(forger_t *forger, json_t *content)
{
    digest_t hash;

    if (forger->hashes == NULL)
        forger->hashes = json_object();
    fill_record(forger, content);
    json_t *envelope = seal(content, follow_key(forger, content));
    REQUIRE(digest_parse(&hash, doc_text(envelope, "contentHash")));
    json_object_set_new(forger->hashes, doc_text_or(content, "id", "-"), as_hash(&hash));
    inventory_add_record(&forger->inventory, &hash);
    (void)!tree_add_leaf(&forger->tree, &hash, fault);
    return envelope;
}

json_t *forger_manifest(forger_t *forger, json_t *content)
{
    json_auto_t *inventory = NULL;
    digest_t root = {0};

    if (forger->tree.size > 0)
        REQUIRE_OK(tree_root(&root, &forger->tree, fault));
    fill(content, "treeSize", doc_number(forger->tree.size));
    fill(content, "rootHash", as_hash(&root));
    REQUIRE_OK(inventory_finish(&inventory, &forger->inventory, fault));
    json_object_update_missing(content, inventory);
    return seal(content, key_at(forger->key_index));
}

json_t *forger_attest(const forger_t *forger, const json_t *statement)
{
    SCOPED(buffer_free) buffer_t payload = {0};
    SCOPED(buffer_free) buffer_t message = {0};
    char signature[SIGNATURE_SIZE];
    json_t *envelope = NULL;

    REQUIRE_OK(jcs_write(&payload, statement, fault));
    REQUIRE_OK(dsse_append_message(&message, buffer_span(&payload), fault));
    REQUIRE_OK(dsse_compose(&envelope, buffer_span(&payload),
                            sign(signature, key_at(forger->key_index), buffer_span(&message)),
                            fault));
    return envelope;
}

void forger_free(forger_t *forger)
{
    json_decref(forger->hashes);
    tree_free(&forger->tree);
    inventory_free(&forger->inventory);
}
