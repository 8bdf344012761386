#include "common/crypto/digest_map.h"

static size_t entry_size(const digest_map_t *map)
{
    return DIGEST_SIZE + (map->value_size + 7) / 8 * 8;
}

const digest_t *digest_map_key_at(const digest_map_t *map, size_t position)
{
    return (const digest_t *)(map->entries.data + position * entry_size(map));
}

void *digest_map_value_at(const digest_map_t *map, size_t position)
{
    return map->entries.data + position * entry_size(map) + DIGEST_SIZE;
}

/* Keys may come from outside. Mixing in the table's address keeps them from being aimed. */
static size_t first_slot(const digest_map_t *map, const digest_t *key)
{
    uint64_t words[DIGEST_SIZE / sizeof(uint64_t)];
    uint64_t mixed = (uintptr_t)map->slots;

    memcpy(words, key->bytes, sizeof(words));
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        mixed = (mixed ^ words[i]) * UINT64_C(0x9e3779b97f4a7c15);
        mixed ^= mixed >> 32;
    }
    /* Once more, or the key's last two bytes would not reach the low bits. */
    mixed *= UINT64_C(0x9e3779b97f4a7c15);
    return (size_t)(mixed >> 32) & (map->slot_count - 1);
}

/* The slot that holds `key`, or the free one where it belongs. */
static uint32_t *slot_of(const digest_map_t *map, const digest_t *key)
{
    size_t at = first_slot(map, key);

    while (map->slots[at] != 0 && !digest_equal(digest_map_key_at(map, map->slots[at] - 1), key))
        at = (at + 1) & (map->slot_count - 1);
    return &map->slots[at];
}

void *digest_map_find(const digest_map_t *map, const digest_t *key)
{
    uint32_t found = map->count > 0 ? *slot_of(map, key) : 0;

    return found != 0 ? digest_map_value_at(map, found - 1) : NULL;
}

static status_t grow(digest_map_t *map, fault_t *fault)
{
    size_t slot_count = map->slot_count > 0 ? map->slot_count * 2 : 64;
    uint32_t *slots = slot_count <= UINT32_MAX ? calloc(slot_count, sizeof(*slots)) : NULL;

    if (slots == NULL)
        return fault_memory(fault);
    free(map->slots);
    map->slots = slots;
    map->slot_count = slot_count;
    for (size_t i = 0; i < map->count; i++)
        *slot_of(map, digest_map_key_at(map, i)) = (uint32_t)i + 1;
    return STATUS_OK;
}

status_t digest_map_put(digest_map_t *map, const digest_t *key, const void *value, fault_t *fault)
{
    if (map->count * 2 >= map->slot_count)
        TRY(grow(map, fault));
    uint32_t *slot = slot_of(map, key);
    if (*slot == 0) {
        char *entry = buffer_reserve(&map->entries, entry_size(map));

        if (entry == NULL)
            return fault_memory(fault);
        memcpy(entry, key, DIGEST_SIZE);
        buffer_commit(&map->entries, entry_size(map));
        *slot = (uint32_t)++map->count;
    }
    if (map->value_size > 0)
        memcpy(digest_map_value_at(map, *slot - 1), value, map->value_size);
    return STATUS_OK;
}

void digest_map_free(digest_map_t *map)
{
    buffer_free(&map->entries);
    free(map->slots);
    *map = (digest_map_t){.value_size = map->value_size};
}
