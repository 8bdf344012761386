#include "agent/signer/operations.h"

#include "common/base/timestamp.h"
#include "common/crypto/uuid.h"
#include "common/evidence/key_change.h"

static status_t generate_key(signer_t *signer, algorithm_t algorithm, fault_t *fault)
{
    TRY(signing_key_generate(&signer->key, algorithm, fault));
    return signer_store_key(signer->ledger, signer->key, fault);
}

status_t operation_init(record_t *record, signer_t *signer, algorithm_t algorithm,
                        const place_t *place, fault_t *fault)
{
    json_auto_t *content = NULL;
    uuid_text_t id;

    TRY(place->tenant != NULL ? ledger_identify_tenant(&id, place->tenant, fault)
                              : uuid_random(&id, fault));
    TRY(ledger_open(&signer->ledger, place->location, true, fault));
    TRY(ledger_begin_new(signer->ledger,
                         &(new_tenant_t){id.text, place->tenant, place->beside_others}, fault));
    if (signer->key == NULL)
        TRY(generate_key(signer, algorithm, fault));
    const public_key_t *key = signing_key_public(signer->key);
    signer->now = timestamp_now();
    TRY(signer_remember_key(signer->ledger, signer->key, fault));
    TRY(key_change_compose(&content, KEY_CREATE, key, NULL, fault));
    TRY(signer_append(record, signer, TYPE_KEY_CHANGE, content, fault));
    return signer_commit(signer, fault);
}
