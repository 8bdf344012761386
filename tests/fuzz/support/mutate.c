#include "tests/fuzz/support/mutate.h"

#include "common/json/jcs.h"
#include "tests/fuzz/support/fuzz.h"

static const char awkward_values[] =
    "[null, true, false, 0, 1, 2, -1, 0.5, 9007199254740991, 1e300, [], {}, [null], [{}], \"\","
    "\"a\\u0000b\", \"<script>\\u001b\\u202e\\\"=1,\\n\", \"0000-01-01T00:00:00Z\","
    "\"9999-12-31T23:59:59.999-23:59\"]";

/* A member of an object or, without a key, an item of an array. */
typedef struct {
    json_t *parent;
    const char *key;
    size_t index;
    json_t *value;
} slot_t;

static size_t below(size_t count, unsigned *seed)
{
    return (size_t)rand_r(seed) % count;
}

static void list_slots(buffer_t *slots, json_t *parent)
{
    const char *key;
    json_t *member;

    json_object_foreach (parent, key, member) {
        buffer_append(slots, &(slot_t){parent, key, 0, member}, sizeof(slot_t));
        list_slots(slots, member);
    }
    DOC_EACH (item, parent) {
        buffer_append(slots, &(slot_t){parent, NULL, item_index, item}, sizeof(slot_t));
        list_slots(slots, item);
    }
}

/* NULL if the result is not UTF-8. */
static json_t *mutate_text(const char *text)
{
    SCOPED(buffer_free) buffer_t copy = {0};
    size_t most = strlen(text) + 32;

    buffer_append_text(&copy, text);
    REQUIRE(buffer_reserve(&copy, most) != NULL);
    return json_stringn(copy.data, LLVMFuzzerMutate((uint8_t *)copy.data, copy.size, most));
}

static json_t *replacement(const json_t *value, const json_t *other, unsigned *seed)
{
    json_auto_t *awkward = NULL;

    if (below(2, seed) == 0 && json_is_string(value))
        return mutate_text(json_string_value(value));
    if (below(2, seed) == 0)
        return json_is_number(value) ? json_real((double)below(12, seed)) : json_deep_copy(other);
    REQUIRE_OK(doc_parse(&awkward, span_of(awkward_values), fault));
    return json_incref(json_array_get(awkward, below(json_array_size(awkward), seed)));
}

static void change_item(const slot_t *slot, const slot_t *other, unsigned *seed)
{
    size_t choice = below(4, seed);

    if (choice == 0)
        json_array_remove(slot->parent, slot->index);
    else if (choice == 1)
        json_array_append_new(slot->parent, json_deep_copy(slot->value));
    else
        json_array_set_new(slot->parent, slot->index, replacement(slot->value, other->value, seed));
}

static void change_member(const slot_t *slot, const slot_t *other, unsigned *seed)
{
    size_t choice = below(6, seed);

    if (choice == 0)
        json_object_del(slot->parent, slot->key);
    else if (choice == 1 && other->key != NULL)
        json_object_set_new(slot->parent, other->key, json_deep_copy(other->value));
    else
        json_object_set_new(slot->parent, slot->key, replacement(slot->value, other->value, seed));
}

static bool append_changed(buffer_t *out, span_t line, unsigned *seed)
{
    SCOPED(buffer_free) buffer_t slots = {0};
    json_auto_t *value = NULL;

    if (doc_parse(&value, line, fault) == STATUS_OK)
        list_slots(&slots, value);
    size_t count = BUFFER_COUNT(&slots, slot_t);
    if (count == 0)
        return false;
    const slot_t *slot = &BUFFER_ITEMS(&slots, slot_t)[below(count, seed)];
    const slot_t *other = &BUFFER_ITEMS(&slots, slot_t)[below(count, seed)];
    (slot->key != NULL ? change_member : change_item)(slot, other, seed);
    return jcs_write(out, value, fault) == STATUS_OK;
}

size_t mutate_json_lines(uint8_t *data, size_t size, size_t most, unsigned seed)
{
    SCOPED(buffer_free) buffer_t changed = {0};
    span_t rest = {(const char *)data, size};

    if (size == 0 || below(4, &seed) == 0)
        return LLVMFuzzerMutate(data, size, most);
    const char *before = memrchr(rest.data, '\n', below(size, &seed));
    buffer_append(&changed, data, before != NULL ? (size_t)(before - rest.data) + 1 : 0);
    rest = span_after(rest, changed.size);
    bool is_changed = append_changed(&changed, fuzz_take(&rest, "\n"), &seed);
    buffer_append_char(&changed, '\n');
    buffer_append_span(&changed, rest);
    if (!is_changed || changed.size > most)
        return LLVMFuzzerMutate(data, size, most);
    memcpy(data, changed.data, changed.size);
    return changed.size;
}
