/* The small readers of text: encodings, lines, times, names of things, and secrets in logs. */
#include "common/base/text.h"
#include "agent/git/remote_url.h"
#include "agent/signer/collect/registry/challenge.h"
#include "agent/signer/secrets/secrets.h"
#include "common/base/limits.h"
#include "common/base/lines.h"
#include "common/base/timestamp.h"
#include "common/crypto/base64.h"
#include "common/crypto/ecdsa.h"
#include "common/evidence/image_reference.h"
#include "tests/fuzz/support/fuzz.h"

#define SECRET "q7Zp2/Lm9+Xc4Vb8"

static status_t keep_line(void *out, span_t line, uint64_t number, fault_t *trouble)
{
    buffer_append(out, &number, sizeof(number));
    buffer_append_span(out, line);
    return buffer_check(out, trouble);
}

static bool split_lines(buffer_t *out, span_t bytes, size_t piece)
{
    SCOPED(lines_free) lines_t lines = {keep_line, out, MIB};

    for (; bytes.size > piece; bytes = span_after(bytes, piece))
        if (!ACCEPTED(lines_feed(&lines, (span_t){bytes.data, piece}, false, fault)))
            return false;
    return ACCEPTED(lines_feed(&lines, bytes, true, fault));
}

static void read_lines(span_t bytes)
{
    SCOPED(buffer_free) buffer_t whole = {0};
    SCOPED(buffer_free) buffer_t pieced = {0};
    bool accepted = split_lines(&whole, bytes, SIZE_MAX);

    REQUIRE(split_lines(&pieced, bytes, 1 + bytes.size % 7) == accepted);
    REQUIRE(!accepted || span_equal(buffer_span(&whole), buffer_span(&pieced)));
}

static void read_characters(span_t bytes)
{
    SCOPED(buffer_free) buffer_t text = {0};
    SCOPED(buffer_free) buffer_t shown = {0};

    if (ACCEPTED(encoding_decode(&text, bytes, fault)))
        REQUIRE(text_valid_length(buffer_span(&text)) == text.size);
    text_append_printable(&shown, bytes);
    REQUIRE(text_valid_length(buffer_span(&shown)) == shown.size);
    for (size_t i = 0; i < shown.size; i++)
        REQUIRE((unsigned char)shown.data[i] >= ' ' && shown.data[i] != 0x7f);
}

static void read_spellings(span_t bytes)
{
    SCOPED(buffer_free) buffer_t decoded = {0};
    SCOPED(buffer_free) buffer_t again = {0};
    SCOPED(buffer_free) buffer_t raw = {0};

    if (ACCEPTED(base64_decode(&decoded, bytes, fault))) {
        base64_append(&again, buffer_span(&decoded));
        REQUIRE(span_equal(buffer_span(&again), bytes));
    }
    if (ecdsa_der_to_raw(&raw, bytes, fault) == STATUS_OK)
        REQUIRE(raw.size == ECDSA_RAW_SIZE);
}

static void read_times(const char *text)
{
    written_time_t written;
    int64_t again = 0;
    int64_t ms = 0;

    if (timestamp_parse(&ms, text) && timestamp_parse(&again, timestamp_format(ms).text))
        REQUIRE(again == ms);
    if (ACCEPTED(timestamp_parse_written(&written, text, fault))) {
        REQUIRE(written_time_first(&written) <= written_time_last(&written));
        REQUIRE(!timestamp_parse(&ms, text) || ms == written_time_first(&written));
    }
    if (ACCEPTED(duration_parse(&ms, text, fault)))
        REQUIRE(ms >= 0);
}

static void read_image(const char *text)
{
    SCOPED(buffer_free) buffer_t full = {0};
    image_reference_t image;
    image_reference_t again;

    if (!ACCEPTED(image_reference_parse(&image, text, fault)))
        return;
    /* Its parts go into a URL. */
    buffer_printf(&full, "%s/%s", image.registry, image.path);
    REQUIRE(strpbrk(full.data, "@?#%\\ \r\n") == NULL && strstr(full.data, "/../") == NULL);
    if (ACCEPTED(image_reference_parse(&again, full.data, fault)))
        REQUIRE(image_same_repository(&image, &again));
}

static void read_remote(const char *text)
{
    SCOPED(buffer_free) buffer_t with_password = {0};
    SCOPED(buffer_free) buffer_t out = {0};

    buffer_printf(&with_password, "https://ci:hunter2%s@git.example/app", text);
    remote_url_append(&out, with_password.data);
    REQUIRE(strstr(text, "hunter2") != NULL || strstr(buffer_text(&out), "hunter2") == NULL);
    buffer_truncate(&out, 0);
    remote_url_append(&out, text);
    REQUIRE(strpbrk(buffer_text(&out), "?#") == NULL);
    buffer_truncate(&out, 0);
    challenge_parameter(&out, text, "Bearer", "realm");
    REQUIRE(out.size <= strlen(text));
}

static void mask_secrets(span_t bytes)
{
    static secrets_t known;
    SCOPED(buffer_free) buffer_t log = {0};
    const char *kind = NULL;
    size_t count = 0;

    if (known.texts.size == 0)
        REQUIRE_OK(secrets_learn(&known, (char *[]){(char *)"API_TOKEN=" SECRET, NULL}, fault));
    buffer_append_span(&log, bytes);
    REQUIRE_OK(secrets_mask(&log, &count, &known, fault));
    REQUIRE(count > 0 || span_equal(buffer_span(&log), bytes));
    REQUIRE_OK(secrets_find(&kind, &known, buffer_span(&log), SECRETS_CERTAIN, fault));
    REQUIRE(kind == NULL && !fuzz_contains(buffer_span(&log), SECRET));
}

FUZZ_TARGET(input)
{
    SCOPED(memory_free) char *text = strndup(input.data, input.size);

    read_lines(input);
    read_characters(input);
    read_spellings(input);
    read_times(text);
    read_image(text);
    read_remote(text);
    mask_secrets(input);
}
