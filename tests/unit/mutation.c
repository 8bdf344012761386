/*
 * No change to one byte of a bundle's members both verifies and alters what is reported.
 * MUTATION=all tries every other value of each byte, not four.
 */
#include "tests/unit/support/unit.h"

#include <sys/mman.h>

#include "common/base/file.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/bundle/reader.h"
#include "tests/unit/support/audit.h"

#define FIXTURE "tests/fixtures/small-1/"

enum {
    TAR_BLOCK = 512,
    TAR_SIZE_AT = 124,
    TAR_TYPE_AT = 156,
#ifdef __SANITIZE_ADDRESS__
    STRIDE = 31, /* the plain build tries every position */
#else
    STRIDE = 1,
#endif
};

/* A plain tar has no checksum over its members' bytes, so each change reaches the check. */
typedef struct {
    buffer_t original;
    int fd; /* a copy of it */
    bundle_t *bundle;
    source_t source;
    trust_t trust;
    buffer_t reported;
    size_t positions;
    size_t refused;
    size_t harmless;
} trial_t;

/*
 * Nearly all the time would go into reading the same keys and verifying the same signatures. So the
 * linker sends these calls here, where a success is remembered by the exact bytes that it was for.
 */
__typeof__(public_key_from_der) __real_public_key_from_der, __wrap_public_key_from_der;
__typeof__(public_key_free) __real_public_key_free, __wrap_public_key_free;
__typeof__(public_key_verify) __real_public_key_verify, __wrap_public_key_verify;

static public_key_t *kept_keys[2];
static digest_map_t verified;

status_t __wrap_public_key_from_der(public_key_t **key, span_t der, fault_t *trouble)
{
    for (size_t i = 0; i < COUNT_OF(kept_keys); i++) {
        if (kept_keys[i] == NULL)
            TRY(__real_public_key_from_der(&kept_keys[i], der, trouble));
        if (span_equal(der, public_key_der(kept_keys[i]))) {
            *key = kept_keys[i];
            return STATUS_OK;
        }
    }
    return __real_public_key_from_der(key, der, trouble);
}

void __wrap_public_key_free(public_key_t **key)
{
    if (*key != kept_keys[0] && *key != kept_keys[1])
        __real_public_key_free(key);
    *key = NULL;
}

status_t __wrap_public_key_verify(const public_key_t *key, span_t message, span_t signature,
                                  fault_t *trouble)
{
    SCOPED(hasher_free) hasher_t hasher = {0};
    digest_t asked;

    hasher_add(&hasher, public_key_ref(key), sizeof(digest_t));
    hasher_add(&hasher, &message.size, sizeof(message.size));
    hasher_add(&hasher, message.data, message.size);
    hasher_add(&hasher, signature.data, signature.size);
    TRY(hasher_finish(&asked, &hasher, trouble));
    if (digest_map_find(&verified, &asked) != NULL)
        return STATUS_OK;
    TRY(__real_public_key_verify(key, message, signature, trouble));
    return digest_map_put(&verified, &asked, NULL, trouble);
}

static void audit(buffer_t *out, const trial_t *trial)
{
    assert_ok(audit_append(out, &trial->source, &(check_options_t){.trust = &trial->trust}, fault));
}

/* One problem settles the verdict, so the lines after it need not be read. */
static status_t stop_at_problem(void *verdict, span_t text, uint64_t number, fault_t *stop)
{
    (void)text, (void)number;
    return ((verdict_t *)verdict)->problem_count > 0 ? fault_input(stop, "enough") : STATUS_OK;
}

static bool verifies(const trial_t *trial)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    status_t status =
        check_source_into(&verdict, &trial->source, &(check_options_t){.trust = &trial->trust},
                          &(sink_t){&verdict, .line = stop_at_problem}, fault);

    assert_int_not_equal(status, STATUS_FAILED);
    return status == STATUS_OK && verdict_is_valid(&verdict);
}

static void put_byte(const trial_t *trial, size_t at, unsigned char byte)
{
    assert_int_equal(pwrite(trial->fd, &byte, 1, (off_t)at), 1);
}

static void try_byte(trial_t *trial, size_t at, unsigned char byte)
{
    SCOPED(buffer_free) buffer_t reported = {0};

    put_byte(trial, at, byte);
    if (!verifies(trial)) {
        trial->refused++;
        return;
    }
    audit(&reported, trial);
    if (!span_equal(buffer_span(&reported), buffer_span(&trial->reported)))
        fail_msg("0x%02x at offset %zu verifies, and alters what is reported", byte, at);
    trial->harmless++;
}

static void try_position(trial_t *trial, size_t at)
{
    bool tries_all = text_equal(getenv("MUTATION"), "all");
    unsigned was = (unsigned char)trial->original.data[at];
    unsigned blank = was == ' ' ? '\t' : ' ';
    unsigned digit = was == '7' ? '0' : '7';

    for (unsigned byte = 0; byte < 256; byte++)
        if (byte != was && (tries_all || byte == (was ^ 1) || byte == (was ^ 0x20) ||
                            byte == blank || byte == digit))
            try_byte(trial, at, (unsigned char)byte);
    put_byte(trial, at, (unsigned char)was);
    trial->positions++;
}

static void try_members(trial_t *trial)
{
    const char *tar = trial->original.data;

    for (size_t at = 0; tar[at] != '\0';) {
        size_t size = strtoul(tar + at + TAR_SIZE_AT, NULL, 8);

        assert_int_equal(tar[at + TAR_TYPE_AT], '0');
        at += TAR_BLOCK;
        for (size_t left = (size - 1) % STRIDE; left < size; left += STRIDE)
            try_position(trial, at + left);
        at += (size + TAR_BLOCK - 1) / TAR_BLOCK * TAR_BLOCK;
    }
}

static void trial_open(trial_t *trial, const char *path)
{
    trial->fd = memfd_create("bundle", MFD_CLOEXEC);
    assert_ok(file_read(&trial->original, path, MIB, fault));
    assert_ok(file_write_descriptor(trial->fd, buffer_span(&trial->original), fault));
    assert_int_equal(lseek(trial->fd, 0, SEEK_SET), 0);
    assert_ok(bundle_open_descriptor(&trial->bundle, trial->fd, path, fault));
    assert_ok(trust_load(&trial->trust, FIXTURE "trust.json", fault));
    trial->source = bundle_source(trial->bundle);
    audit(&trial->reported, trial);
}

static void trial_free(trial_t *trial)
{
    buffer_free(&trial->original);
    descriptor_close(&trial->fd);
    bundle_close(&trial->bundle);
    trust_free(&trial->trust);
    buffer_free(&trial->reported);
}

static void mutate(const char *path, size_t member_bytes)
{
    SCOPED(trial_free) trial_t trial = {0};

    trial_open(&trial, path);
    assert_true(verifies(&trial));
    try_members(&trial);
    assert_true(verifies(&trial));
    assert_in_range(trial.positions, member_bytes / STRIDE, member_bytes);
    /* A last line feed may become a blank, so the comparison was made. */
    assert_true(trial.harmless > 0);
    print_message("%zu positions: %zu changes refused, %zu valid with the same reports\n",
                  trial.positions, trial.refused, trial.harmless);
}

/* A key, a policy, a decision with a report, a rotation to ES256, a deployment, a redacted receipt.
 */
TEST(a_whole_ledger)
{
    mutate(FIXTURE "whole.tar", 11619);
}

/* The release alone, with "omitted" lines. */
TEST(a_partial_export)
{
    mutate(FIXTURE "partial.tar", 8301);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_partial_export),
        cmocka_unit_test(a_whole_ledger),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
