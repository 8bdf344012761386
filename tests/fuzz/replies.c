/*
 * What an image registry, Vault or a container engine answers. The first line says which of them,
 * and the rest is a script of replies (see support/script.h).
 */
#include "agent/host/engine.h"
#include "agent/host/images.h"
#include "agent/host/names.h"
#include "agent/keys/signing_key.h"
#include "agent/signer/collect/image.h"
#include "agent/signer/collect/registry/route.h"
#include "common/base/text.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"
#include "tests/fuzz/support/script.h"

#define SECRET "q7Zp2Lm9Xc4Vb8"
#define LOGINS                                                                                     \
    "{\"auths\": {\"basic.example\": {\"auth\": \"" SECRET "\"},"                                  \
    "\"oauth.example\": {\"identitytoken\": \"" SECRET "\"}}}"
#define LEDGER_KEY                                                                                 \
    "-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VwAyEAO2onvM62pC1io6jQKm8Nc2UyFXcd4kOmOsBIoYtZ2ik=\n"   \
    "-----END PUBLIC KEY-----\n"
#define SIGNED_IMAGE "sha256:aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"

FUZZ_MUTATE_JSON_LINES

/* What the witnesses keep of one input. */
static json_t *served; /* the digest of each body with status 200 */
static json_t *listed; /* the engine's first reply */
static bool was_sent_away;

static void watch_registry(const http_request_t *request, const http_response_t *reply)
{
    digest_t hash;

    REQUIRE(text_starts_any_case(request->url, span_of("https://")));
    REQUIRE(!was_sent_away ||
            (script_header(request, "Authorization")[0] == '\0' && request->body == NULL));
    was_sent_away = reply->redirect.size > 0 &&
                    (was_sent_away || !route_same_origin(request->url, reply->redirect.data));
    REQUIRE_OK(digest_of(&hash, buffer_span(&reply->body), fault));
    if (reply->status == 200)
        json_array_append_new(served, json_string(digest_format(&hash).text));
}

static void ask_registry(const char *image, span_t replies)
{
    json_auto_t *component = json_object();
    digest_t related;

    was_sent_away = false;
    script_start(replies, watch_registry);
    if (!ANSWERED(image_describe(component, image, NULL, fault))) {
        REQUIRE(strstr(fault->message, SECRET) == NULL);
        return;
    }
    REQUIRE(names_have(served, doc_text(component, "digest")));
    DOC_EACH (digest, doc_get(component, "relatedDigests"))
        REQUIRE(digest_parse(&related, doc_as_text(digest)));
}

static void watch_vault(const http_request_t *request, const http_response_t *reply)
{
    (void)reply;
    REQUIRE(text_starts_any_case(request->url, span_of("https://")));
}

static void ask_vault(const public_key_t *expected, span_t replies)
{
    SCOPED(signing_key_free) signing_key_t *key = NULL;
    SCOPED(buffer_free) buffer_t signature = {0};
    const key_access_t access = {.expected = expected};
    span_t message = span_of("message");

    script_start(replies, watch_vault);
    if (!ANSWERED(signing_key_open(&key, "vault://transit/release", &access, fault)) ||
        !ANSWERED(signing_key_sign(&signature, key, message, fault))) {
        REQUIRE(strstr(fault->message, "Vault answered") == NULL ||
                strstr(fault->message, SECRET) == NULL);
        return;
    }
    const public_key_t *opened = signing_key_public(key);
    REQUIRE(expected == NULL || span_equal(public_key_der(opened), public_key_der(expected)));
    REQUIRE_OK(public_key_verify(opened, message, buffer_span(&signature), fault));
}

static void watch_engine(const http_request_t *request, const http_response_t *reply)
{
    fault_t ignored;

    REQUIRE(request->body == NULL && strpbrk(request->url, ".%# \r\n") == NULL);
    if (listed == NULL)
        (void)!doc_parse(&listed, buffer_span(&reply->body), &ignored);
}

static bool runs_signed_image(json_t *containers)
{
    DOC_EACH (container, containers)
        if (doc_text_is(container, "state", "running") &&
            (doc_text_is(container, "imageId", SIGNED_IMAGE) ||
             names_have(doc_get(container, "digests"), SIGNED_IMAGE)))
            return true;
    return false;
}

static void ask_engine(span_t replies)
{
    SCOPED(report_free) report_t report = {0};
    json_auto_t *containers = NULL;
    json_auto_t *components =
        json_pack("[{ss ss}]", "digest", SIGNED_IMAGE, "imageRepository", "basic.example/shop");
    const images_t images = {components, components};

    script_start(replies, watch_engine);
    if (!ANSWERED(engine_containers(&containers, "/dev/null", fault)))
        return;
    REQUIRE(json_array_size(containers) == json_array_size(listed));
    REQUIRE_OK(report_begin(&report, fault));
    REQUIRE_OK(images_check(&report, json_array_get(components, 0), &images, containers, fault));
    REQUIRE(report_status(&report) != STATUS_OK || runs_signed_image(containers));
    REQUIRE_OK(images_check_unknown(&report, &images, containers, NULL, fault));
    REQUIRE_OK(report_finish(&report, fault));
}

static void set_up(public_key_t **ledger_key)
{
    span_t pem = span_of(LEDGER_KEY);

    REQUIRE_OK(public_key_next_pem(ledger_key, &pem, fault));
    fuzz_write("config.json", span_of(LOGINS));
    setenv("DOCKER_CONFIG", fuzz_folder(), 1);
    setenv("VAULT_ADDR", "https://vault.example", 1);
    setenv("VAULT_TOKEN", SECRET, 1);
    served = json_array();
}

FUZZ_TARGET(input)
{
    static public_key_t *ledger_key;
    span_t service = fuzz_take(&input, "\n");

    if (ledger_key == NULL)
        set_up(&ledger_key);
    if (fuzz_contains(service, "registry"))
        ask_registry(fuzz_contains(service, "oauth") ? "oauth.example/shop" : "basic.example/shop",
                     input);
    else if (fuzz_contains(service, "vault"))
        ask_vault(fuzz_contains(service, "known") ? ledger_key : NULL, input);
    else
        ask_engine(input);
    json_array_clear(served);
    json_decref(TAKE(listed));
}
