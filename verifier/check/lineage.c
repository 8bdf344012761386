#include "verifier/check/lineage.h"

#include <inttypes.h>

size_t lineage_count(const lineage_t *lineage)
{
    return BUFFER_COUNT(&lineage->eras, era_t);
}

const era_t *lineage_at(const lineage_t *lineage, size_t index)
{
    return &BUFFER_ITEMS(&lineage->eras, era_t)[index];
}

const era_t *lineage_newest(const lineage_t *lineage)
{
    return lineage_count(lineage) > 0 ? lineage_at(lineage, lineage_count(lineage) - 1) : NULL;
}

const char *era_standing(const era_t *era)
{
    if (era->pin != NULL)
        return key_status_names[era->pin->status];
    return era->active ? "endorsed" : "unpinned";
}

static status_t check_signed_by_newest(lineage_t *lineage, const record_t *record,
                                       const public_key_t *signer, fault_t *fault)
{
    era_t *era = (era_t *)lineage_newest(lineage);

    if (era == NULL)
        return fault_no(fault, "key.missing", "no key_change before it names a key");
    lineage->last_signer = (uint32_t)lineage_count(lineage) - 1;
    if (era->pin != NULL && era->pin->status == KEY_REVOKED)
        buffer_append(&era->signed_sequences, &record->sequence, sizeof(record->sequence));
    TRY(buffer_check(&era->signed_sequences, fault));
    return signer == era->key ? STATUS_OK : record_check_signature(record, era->key, fault);
}

/* Takes `era->key` over. */
static status_t begin_era(lineage_t *lineage, era_t *era, bool endorsed, fault_t *fault)
{
    if (lineage->trust != NULL)
        era->pin = trust_find(lineage->trust, public_key_ref(era->key));
    era->active = era->pin != NULL ? era->pin->status == KEY_ACTIVE : endorsed;
    buffer_append(&lineage->eras, era, sizeof(*era));
    if (lineage->eras.failed)
        public_key_free(&era->key);
    return buffer_check(&lineage->eras, fault);
}

/* Even a change that fails takes effect, so that the records after it are not blamed as well. */
static status_t follow_key_change(lineage_t *lineage, const record_t *record, fault_t *fault)
{
    era_t era = {.since = record->sequence};
    bool first = lineage_count(lineage) == 0;
    status_t status = STATUS_OK;

    TRY(key_change_read(&era.key, &era.action, record, fault));
    bool rotation = era.action == KEY_ROTATE;
    if (rotation)
        status = check_signed_by_newest(lineage, record, NULL, fault);
    bool endorsed = rotation && status == STATUS_OK && lineage_newest(lineage)->active;
    TRY(begin_era(lineage, &era, endorsed, fault));
    if (!rotation)
        status = check_signed_by_newest(lineage, record, NULL, fault);
    TRY(status);
    if ((era.action == KEY_CREATE) != first || first != (record->sequence == 0))
        return fault_no(fault, "key.misplaced", "record 0, and no other, must create a key");
    return STATUS_OK;
}

status_t lineage_follow(lineage_t *lineage, const record_t *record, const public_key_t *signer,
                        fault_t *fault)
{
    return record_is(record, TYPE_KEY_CHANGE)
               ? follow_key_change(lineage, record, fault)
               : check_signed_by_newest(lineage, record, signer, fault);
}

/* Walks back through the rotations to the place where trust ends. */
static status_t explain_distrust(const lineage_t *lineage, fault_t *fault)
{
    const era_t *era = lineage_newest(lineage);
    digest_text_t newest = digest_format(public_key_ref(era->key));

    while (era != lineage_at(lineage, 0) && era->pin == NULL && era->action == KEY_ROTATE)
        era--;
    if (era->pin != NULL && era->pin->status != KEY_ACTIVE)
        return fault_no(fault, "trust.not_endorsed",
                        "key %s is not pinned, and the rotation to it rests on %s key %s",
                        newest.text, era_standing(era),
                        digest_format(public_key_ref(era->key)).text);
    if (era->action == KEY_RECOVER)
        return fault_no(fault, "trust.unpinned_recovery",
                        "key %s is not pinned, and nothing endorses the recovery at record %" PRIu64
                        "; get a new trust file from the ledger's owner",
                        newest.text, era->since);
    return fault_no(fault, "trust.unknown_key",
                    "key %s is neither in the trust file nor endorsed by a key that is",
                    newest.text);
}

status_t lineage_check_trust(const lineage_t *lineage, uint64_t tree_size, fault_t *fault)
{
    const era_t *era = lineage_newest(lineage);

    if (era == NULL)
        return fault_no(fault, "key.missing", "no record names a key");
    if (era->pin != NULL)
        return pin_check(era->pin, tree_size - 1, fault);
    return era->active || lineage->trust == NULL ? STATUS_OK : explain_distrust(lineage, fault);
}

void lineage_free(lineage_t *lineage)
{
    for (size_t i = 0; i < lineage_count(lineage); i++) {
        era_t *era = &BUFFER_ITEMS(&lineage->eras, era_t)[i];

        public_key_free(&era->key);
        buffer_free(&era->signed_sequences);
    }
    buffer_free(&lineage->eras);
}
