/* Before and after a change of key. */
#include "agent/signer/rotate.h"

void succession_free(succession_t *succession)
{
    signing_key_free(&succession->key);
    trust_free(&succession->replaced);
}

status_t succession_generate(succession_t *succession, ledger_t *ledger, const char *algorithm,
                             fault_t *fault)
{
    TRY(ledger_begin(ledger, TRANSACTION_READ, fault));
    algorithm_t chosen = public_key_algorithm(ledger_current_key(ledger));
    ledger_end(ledger);
    if (algorithm != NULL)
        TRY(algorithm_parse(&chosen, algorithm, fault));
    succession->is_generated = true;
    return signing_key_generate(&succession->key, chosen, fault);
}

/* A thief who rotated leaves the stolen key, and keys of their own, merely retired. */
static status_t list_unrevoked(json_t *list, const succession_t *succession, fault_t *fault)
{
    uint64_t checked = 0;

    if (succession->since != NULL)
        doc_count(&checked, succession->since->content, "treeSize");
    for (size_t i = 0; i < trust_count(&succession->replaced); i++) {
        const pin_t *pin = trust_at(&succession->replaced, i);

        if (pin->status == KEY_RETIRED && pin->reach >= checked)
            TRY(doc_push(list,
                         json_pack("{ss so}", "ref", digest_format(public_key_ref(pin->key)).text,
                                   "sequence", doc_number(pin->reach)),
                         fault));
    }
    return STATUS_OK;
}

status_t succession_describe(json_t **reply, const succession_t *succession, const record_t *record,
                             const signing_key_t *key, fault_t *fault)
{
    const public_key_t *incoming = signing_key_public(key);

    TRY(doc_pack(reply, fault, "{sO sb s{ss ss so} s[]}", "record", record->envelope, "repeated",
                 false, "key", "ref", digest_format(public_key_ref(incoming)).text, "algorithm",
                 public_key_algorithm_name(incoming), "locator",
                 doc_string(signing_key_locator(key)), "unrevoked"));
    if (succession->action != KEY_RECOVER)
        return STATUS_OK;
    return list_unrevoked(doc_get(*reply, "unrevoked"), succession, fault);
}
