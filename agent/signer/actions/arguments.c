#include "agent/signer/actions/arguments.h"

#include <openssl/hmac.h>

#include "agent/ledger/hash_key.h"
#include "agent/signer/actions/certificate.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/evidence/receipt.h"
#include "common/json/jcs.h"
#include "common/policy/policy.h"

#define LONGEST_VALUES MIB

enum {
    MOST_ARGUMENTS = 1000,
    PADDED_TO = 256 /* bytes, so that the size does not tell "true" from "false" */
};

static status_t check_name(const json_t *arguments, const json_t *argument, const secrets_t *known,
                           fault_t *fault)
{
    const char *name = doc_text_or(argument, "name", "");
    const char *kind;

    TRY(secrets_find(&kind, known, span_of(name), SECRETS_CERTAIN, fault));
    if (kind != NULL)
        return fault_input(fault, "its name holds %s, and names are kept in the clear", kind);
    TRY(text_check_name(name, "name", fault));
    if (doc_find(arguments, "name", name) != argument)
        return fault_input(fault, "%s is given twice; keep one", name);
    return STATUS_OK;
}

static status_t withhold(json_t *argument, const secrets_t *known, fault_t *fault)
{
    const json_t *value = doc_get(argument, "value");
    const char *kind = NULL;

    if (json_is_string(value))
        TRY(secrets_find(&kind, known,
                         (span_t){json_string_value(value), json_string_length(value)},
                         SECRETS_LIKELY, fault));
    if (kind == NULL && !secrets_is_name(span_of(doc_text(argument, "name"))))
        return STATUS_OK;
    return doc_set(argument, "value", json_null(), fault);
}

status_t arguments_withhold(json_t *arguments, const secrets_t *known, fault_t *fault)
{
    size_t size = 0;

    if (json_array_size(arguments) > MOST_ARGUMENTS)
        return fault_input(fault, "more arguments than the limit of %d", MOST_ARGUMENTS);
    DOC_EACH (argument, arguments) {
        if ((size += json_string_length(doc_get(argument, "value"))) > LONGEST_VALUES)
            return fault_input(fault, "the arguments pass the limit of %zu MiB",
                               LONGEST_VALUES / MIB);
        TRY_AT(check_name(arguments, argument, known, fault), fault, "argument %zu",
               argument_index + 1);
        TRY(withhold(argument, known, fault));
    }
    return STATUS_OK;
}

/* The name is hashed too, so that equal values of two arguments cannot be told to be equal. */
static status_t keyed_hash(json_t **hash, span_t key, const json_t *argument, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {.secret = true};
    json_auto_t *pair = NULL;
    digest_t code;

    TRY(doc_pack(&pair, fault, "[O O]", doc_get(argument, "name"), doc_get(argument, "value")));
    TRY(jcs_write(&text, pair, fault));
    if (HMAC(EVP_sha256(), key.data, (int)key.size, (const unsigned char *)text.data, text.size,
             code.bytes, NULL) == NULL)
        return fault_failed(fault, "OpenSSL cannot compute an HMAC");
    return doc_pack(hash, fault, "s+", "hmac-", digest_format(&code).text);
}

static status_t load_key(buffer_t *key, json_t *action, ledger_t *ledger, fault_t *fault)
{
    digest_t ref;

    if (key->size > 0)
        return STATUS_OK;
    TRY(ledger_get_hash_key(key, ledger, fault));
    TRY(digest_of(&ref, buffer_span(key), fault));
    return doc_set(action, "hashKeyRef", json_string(digest_format(&ref).text), fault);
}

status_t arguments_hash(json_t *action, ledger_t *ledger, json_t *arguments, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t key = {.secret = true};

    TRY(doc_set(action, "arguments", json_array(), fault));
    TRY(doc_set(action, "hashKeyRef", json_null(), fault));
    DOC_EACH (argument, arguments) {
        json_auto_t *hash = NULL;

        if (doc_has(argument, "value")) {
            TRY(load_key(&key, action, ledger, fault));
            TRY(keyed_hash(&hash, buffer_span(&key), argument, fault));
        }
        TRY(doc_push(doc_get(action, "arguments"),
                     json_pack("{sO sO? sb}", "name", doc_get(argument, "name"), "keyedHash", hash,
                               "stored", false),
                     fault));
    }
    return STATUS_OK;
}

/* The receipt's ID is inside, so that a reader can tell whose arguments these are. */
static status_t encrypt(buffer_t *envelope, const json_t *content, json_t *values,
                        const char *certificate, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t plain = {.secret = true};
    json_auto_t *document = NULL;

    TRY(doc_pack(&document, fault, "{sO sO}", "receipt_id", doc_get(content, "id"), "arguments",
                 values));
    TRY(jcs_write(&plain, document, fault));
    buffer_printf(&plain, "%*s\n", (int)(PADDED_TO - 1 - plain.size % PADDED_TO), "");
    TRY(buffer_check(&plain, fault));
    return certificate_encrypt(envelope, certificate, buffer_span(&plain), fault);
}

static status_t attach(json_t *content, ledger_t *ledger, span_t envelope, fault_t *fault)
{
    digest_t hash;

    TRY(digest_of(&hash, envelope, fault));
    TRY(ledger_put_attachment(ledger, &hash, envelope, fault));
    return doc_push(doc_get(content, "execution.artifacts"),
                    json_pack("{ss ss ss}", "type", ARTIFACT_ARGUMENTS, "name", "arguments.cms",
                              "contentHash", digest_format(&hash).text),
                    fault);
}

status_t arguments_store(json_t *content, ledger_t *ledger, json_t *arguments, const json_t *tool,
                         const char *certificate, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t envelope = {0};
    json_auto_t *values = NULL;

    TRY(doc_pack(&values, fault, "{}"));
    DOC_EACH (argument, arguments) {
        const char *name = doc_text(argument, "name");
        json_t *noted = json_array_get(doc_get(content, "action.arguments"), argument_index);

        if (!doc_has(argument, "value") || !policy_tool_stores(tool, name))
            continue;
        TRY(doc_set(values, name, json_incref(doc_get(argument, "value")), fault));
        TRY(doc_set(noted, "stored", json_true(), fault));
    }
    if (json_object_size(values) == 0)
        return STATUS_OK;
    TRY(encrypt(&envelope, content, values, certificate, fault));
    return attach(content, ledger, buffer_span(&envelope), fault);
}
