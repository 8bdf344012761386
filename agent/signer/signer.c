#include "agent/signer/signer.h"

#include "agent/ledger/folder.h"
#include "agent/signer/group.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/base/version.h"
#include "common/crypto/base64.h"
#include "common/crypto/uuid.h"
#include "common/evidence/packet.h"
#include "common/json/jcs.h"

/* Far inside what common JSON readers accept, since auditors will use their own. */
enum {
    DEEPEST_CONTENT = 64
};

typedef struct {
    ledger_t *ledger;
    uint64_t sequence;
} linking_t;

static bool holds_current_key(const signer_t *signer)
{
    return signer->key != NULL && digest_equal(public_key_ref(signing_key_public(signer->key)),
                                               public_key_ref(ledger_current_key(signer->ledger)));
}

static status_t open_remembered_key(signer_t *signer, const char *locator, fault_t *fault)
{
    const key_access_t access = {signer->dialog, ledger_current_key(signer->ledger),
                                 .is_remembered = true};

    if (locator[0] == '\0')
        return fault_input(fault,
                           "the ledger does not know where its key %s is; set RELEVI_KEY, or run "
                           "`relevi key locate`",
                           digest_format(public_key_ref(access.expected)).text);
    TRY_AT(signing_key_open(&signer->key, locator, &access, fault), fault, "the ledger's key");
    return STATUS_OK;
}

static status_t open_current_key(signer_t *signer, fault_t *fault)
{
    const public_key_t *current = ledger_current_key(signer->ledger);
    SCOPED(buffer_free) buffer_t remembered = {0};

    TRY(ledger_get_locator(&remembered, signer->ledger, public_key_ref(current), fault));
    signing_key_free(&signer->key);
    if (signer->locator == NULL)
        TRY(open_remembered_key(signer, buffer_text(&remembered), fault));
    else
        TRY(signing_key_open(&signer->key, signer->locator,
                             &(key_access_t){signer->dialog, current}, fault));
    if (!holds_current_key(signer))
        return fault_input(fault, "%s is not the ledger's current key, %s; see `relevi key list`",
                           signing_key_locator(signer->key),
                           digest_format(public_key_ref(current)).text);
    return STATUS_OK;
}

status_t signer_begin_keyless(signer_t *signer, fault_t *fault)
{
    TRY(group_is_open(signer->group) ? group_join(signer, fault)
                                     : ledger_begin(signer->ledger, TRANSACTION_WRITE, fault));
    signer->now = timestamp_now();
    return signer->confirm != NULL ? signer->confirm(signer->context, signer->ledger, fault)
                                   : STATUS_OK;
}

static status_t begin_with_key(signer_t *signer, transaction_t kind, fault_t *fault)
{
    TRY(kind == TRANSACTION_WRITE ? signer_begin_keyless(signer, fault)
                                  : ledger_begin(signer->ledger, kind, fault));
    status_t status = holds_current_key(signer) ? STATUS_OK : open_current_key(signer, fault);
    /* A key that a server cannot open is not the fault of the client that asked. */
    return status == STATUS_BAD_INPUT && signer->token != NULL
               ? fault_failed(fault, "%s", fault->message)
               : status;
}

status_t signer_begin(signer_t *signer, transaction_t kind, fault_t *fault)
{
    /* Opening a key may wait for a person or a service, which must not hold up other writers. */
    if (signer->key == NULL && kind != TRANSACTION_READ)
        TRY(begin_with_key(signer, TRANSACTION_READ, fault));
    TRY(begin_with_key(signer, kind, fault));
    signer->now = timestamp_now();
    return STATUS_OK;
}

status_t signer_commit(signer_t *signer, fault_t *fault)
{
    SCOPED(record_free) record_t seal = {0};
    json_auto_t *content = NULL;
    tree_head_t head;

    if (signer->group != NULL)
        return group_keep(signer, fault);
    TRY(ledger_head(&head, signer->ledger, fault));
    TRY(tree_head_compose(&content, &head, fault));
    TRY(signer_sign(&seal, signer, TYPE_SEAL, content, fault));
    return ledger_commit(signer->ledger, &seal, fault);
}

void signer_free(signer_t *signer)
{
    signing_key_free(&signer->key);
    ledger_close(&signer->ledger);
}

status_t signer_store_key(ledger_t *ledger, signing_key_t *key, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t folder = {0};

    TRY(folder_prepare(ledger_folder(ledger), fault));
    buffer_printf(&folder, "%s/keys", ledger_folder(ledger));
    TRY(buffer_check(&folder, fault));
    return signing_key_store(key, folder.data, fault);
}

status_t signer_remember_key(ledger_t *ledger, const signing_key_t *key, fault_t *fault)
{
    if (!signing_key_can_reopen(key))
        return STATUS_OK;
    return ledger_put_locator(ledger, public_key_ref(signing_key_public(key)),
                              signing_key_locator(key), fault);
}

static status_t add_common_members(json_t *content, const signer_t *signer, const char *type,
                                   fault_t *fault)
{
    json_auto_t *members = NULL;
    uuid_text_t id;

    if (text_equal(type, TYPE_SEAL) || !uuid_read(&id, signer->next_id))
        TRY(uuid_random(&id, fault));
    TRY(doc_pack(&members, fault, "{ss ss ss ss ss sO? ss ss}", "version", RELEVI_FORMAT_VERSION,
                 "generatorVersion", RELEVI_GENERATOR, "generatedAt",
                 timestamp_format(signer->now).text, "id", id.text, "tenantId",
                 ledger_tenant_id(signer->ledger), "promotionId", doc_get(content, "promotionId"),
                 "packetType", type, "signerKeyRef",
                 digest_format(public_key_ref(signing_key_public(signer->key))).text));
    return doc_merge(content, members, fault);
}

static status_t compose_envelope(json_t **envelope, signer_t *signer, json_t *content,
                                 fault_t *fault)
{
    SCOPED(buffer_free) buffer_t signature = {0};
    SCOPED(buffer_free) buffer_t encoded = {0};
    digest_t hash;

    TRY(digest_of_json(&hash, content, fault));
    TRY(signing_key_sign(&signature, signer->key, span_of(digest_format_hex(&hash).text), fault));
    base64_append(&encoded, buffer_span(&signature));
    TRY(buffer_check(&encoded, fault));
    return doc_pack(envelope, fault, "{sO sO sO sO sO sO ss ss sO ss}", "id",
                    doc_get(content, "id"), "tenantId", doc_get(content, "tenantId"), "promotionId",
                    doc_get(content, "promotionId"), "packetType", doc_get(content, "packetType"),
                    "createdAt", doc_get(content, "generatedAt"), "content", content, "contentHash",
                    digest_format(&hash).text, "signature", encoded.data, "signerKeyRef",
                    doc_get(content, "signerKeyRef"), "algorithm",
                    public_key_algorithm_name(signing_key_public(signer->key)));
}

/* A record stays for ever, so it must first pass the checks that its readers will make. */
static status_t read_back(record_t *record, const json_t *envelope, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(jcs_write(&text, envelope, fault));
    if (text.size > LIMIT_SIGNED_BYTES)
        return fault_input(fault, "the record would pass the limit of %zu MiB; attach large data",
                           LIMIT_SIGNED_BYTES / MIB);
    status_t status = record_parse(record, buffer_span(&text), fault);
    if (status == STATUS_OK)
        status = record_check_content(record, fault);
    if (status == STATUS_OK && record_is_packet(record))
        status = packet_check(record, fault);
    return status == STATUS_NO ? fault_input(fault, "%s", fault->message) : status;
}

status_t signer_sign(record_t *record, signer_t *signer, const char *type, json_t *content,
                     fault_t *fault)
{
    json_auto_t *envelope = NULL;

    if (doc_depth(content) > DEEPEST_CONTENT)
        return fault_input(fault, "the content is nested deeper than the limit of %d levels",
                           DEEPEST_CONTENT);
    TRY(add_common_members(content, signer, type, fault));
    TRY(compose_envelope(&envelope, signer, content, fault));
    return read_back(record, envelope, fault);
}

static status_t add_chain(json_t *content, ledger_t *ledger, fault_t *fault)
{
    SCOPED(record_free) record_t previous = {0};
    digest_t inputs;

    TRY(packet_check_shape(content, fault));
    TRY(ledger_find(
        &previous, ledger,
        &(ledger_query_t){.release_id = doc_text(content, "release.id"), .packets_only = true},
        fault));
    TRY(doc_set(content, "previousEvidenceId", doc_string(previous.id), fault));
    TRY(doc_set(content, "previousEvidenceHash",
                doc_string(doc_text(previous.envelope, "contentHash")), fault));
    TRY(packet_inputs_hash(&inputs, content, fault));
    return doc_set(content, "inputsHash", json_string(digest_format(&inputs).text), fault);
}

static status_t link_attachment(void *context, const digest_t *hash, fault_t *fault)
{
    const linking_t *linking = context;

    return ledger_link_attachment(linking->ledger, linking->sequence, hash, fault);
}

status_t signer_append(record_t *record, signer_t *signer, const char *type, json_t *content,
                       fault_t *fault)
{
    linking_t linking = {signer->ledger, ledger_size(signer->ledger)};

    TRY(doc_set(content, "sequence", doc_number(linking.sequence), fault));
    if (signer->token != NULL)
        TRY(doc_set(content, "requestToken", json_deep_copy(signer->token), fault));
    if (text_is_one_of(type, packet_types))
        TRY(add_chain(content, signer->ledger, fault));
    TRY(signer_sign(record, signer, type, content, fault));
    TRY(ledger_append(signer->ledger, record, fault));
    return packet_each_attachment(record->content, link_attachment, &linking, fault);
}
