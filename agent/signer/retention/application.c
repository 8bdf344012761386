#include "agent/signer/retention/application.h"

#define SEPARATORS "-_/@:+# "
#define DIGITS "0123456789"

enum {
    SHORTEST_COMMIT = 7
};

static bool is_number(span_t word)
{
    return strspn(word.data, DIGITS) == word.size;
}

/* v2, 1.4.0 or 3f78685 */
static bool is_version(span_t word)
{
    size_t first = word.data[0] == 'v';

    if (is_number(word) || strcspn(word.data, DIGITS) >= word.size)
        return false;
    return first + strspn(word.data + first, DIGITS ".") == word.size ||
           (word.size >= SHORTEST_COMMIT && strspn(word.data, DIGITS "abcdef") == word.size);
}

static bool take_word(span_t *word, const char **name)
{
    *name += strspn(*name, SEPARATORS);
    *word = (span_t){*name, strcspn(*name, SEPARATORS)};
    *name += word->size;
    return word->size > 0;
}

static bool has_version(const char *name)
{
    for (span_t word; take_word(&word, &name);)
        if (is_version(word))
            return true;
    return false;
}

/* A bare number is the version in shop-41, but part of the name in tenant-7-v2. */
static status_t add_words(json_t *words, const char *name, fault_t *fault)
{
    bool (*varies)(span_t) = has_version(name) ? is_version : is_number;

    for (span_t word; take_word(&word, &name);)
        if (!varies(word))
            TRY(doc_push(words, json_stringn(word.data, word.size), fault));
    return STATUS_OK;
}

status_t application_describe(json_t **application, const json_t *release, fault_t *fault)
{
    TRY(doc_pack(application, fault, "{s[] sO? s{}}", "words", "repository",
                 doc_get(release, "sourceRef.repository"), "components"));
    DOC_EACH (component, doc_get(release, "components"))
        TRY(doc_set(doc_get(*application, "components"), doc_text_or(component, "name", ""),
                    json_true(), fault));
    return add_words(doc_get(*application, "words"), doc_text_or(release, "name", ""), fault);
}
