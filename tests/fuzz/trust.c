/* A file that is given as a trust file, or as a private key. */
#include "common/evidence/trust.h"

#include <openssl/evp.h>

#include "agent/keys/private_key.h"
#include "common/json/jcs.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"

FUZZ_MUTATE_JSON_LINES

static void require_reads_as(const json_t *expected, trust_t *trust, span_t bytes)
{
    json_auto_t *composed = NULL;

    REQUIRE_OK(trust_parse(trust, bytes, fault));
    REQUIRE_OK(trust_compose(&composed, trust, fault));
    REQUIRE(doc_equal(composed, expected));
}

static void require_round_trip(const trust_t *trust)
{
    SCOPED(trust_free) trust_t again = {0};
    SCOPED(buffer_free) buffer_t text = {0};
    SCOPED(buffer_free) buffer_t saved = {0};
    json_auto_t *composed = NULL;

    REQUIRE_OK(trust_compose(&composed, trust, fault));
    REQUIRE_OK(jcs_write_indented(&text, composed, fault));
    fuzz_append_as_windows(&saved, buffer_span(&text));
    require_reads_as(composed, &again, buffer_span(&saved));
}

/* However often a JSON file lists a key, no entry's restriction is lost. */
static void require_no_wider_than_listed(const trust_t *trust, span_t bytes)
{
    json_auto_t *file = NULL;

    if (!ACCEPTED(doc_decode(&file, bytes, fault)))
        return;
    DOC_EACH (entry, doc_get(file, "keys")) {
        SCOPED(public_key_free) public_key_t *key = NULL;
        span_t pem = span_of(doc_text_or(entry, "publicKey", ""));
        uint64_t last = 0;

        if (doc_text_is(entry, "status", "active"))
            continue;
        REQUIRE_OK(public_key_next_pem(&key, &pem, fault));
        const pin_t *pin = trust_find(trust, public_key_ref(key));
        bool reaches =
            doc_text_is(entry, "status", "retired") && doc_count(&last, entry, "lastSequence");
        REQUIRE(pin != NULL && !ACCEPTED(pin_check(pin, reaches ? last + 1 : 0, fault)));
    }
}

static void read_private_key(span_t bytes)
{
    SCOPED(public_key_free) public_key_t *key = NULL;
    EVP_PKEY *pair = NULL;

    if (ACCEPTED(private_key_decode(&pair, bytes, "the key", &(key_access_t){0}, fault)) &&
        ACCEPTED(public_key_from_openssl(&key, pair, fault))) {
        SCOPED(trust_free) trust_t trust = {0};

        REQUIRE_OK(trust_parse(&trust, public_key_der(key), fault));
        REQUIRE(trust_find(&trust, public_key_ref(key)) != NULL);
    }
    EVP_PKEY_free(pair);
}

FUZZ_TARGET(input)
{
    SCOPED(trust_free) trust_t trust = {0};

    if (!ACCEPTED(trust_parse(&trust, input, fault))) {
        read_private_key(input);
        return;
    }
    REQUIRE(trust_count(&trust) > 0);
    require_round_trip(&trust);
    require_no_wider_than_listed(&trust, input);
}
