/* A file that is given as a bundle: tar, tar.gz, tar.zst or zip. Every valid seed has the same
 * members.
 */
#include <stdio.h>

#include "common/bundle/reader.h"
#include "tests/fuzz/support/fuzz.h"
#include "verifier/check/check.h"

#define GENUINE "tests/fuzz/seeds/bundle/ustar"

enum {
    BLOCK = 512,
    SUM_AT = 148,
    SUM_SIZE = 8
};

/* A block is taken for a tar header if its checksum ends as GNU tar's do. */
static void mend_checksum(char *block)
{
    unsigned sum = 0;

    if (memcmp(block + SUM_AT + SUM_SIZE - 2, "\0 ", 2) != 0)
        return;
    memset(block + SUM_AT, ' ', SUM_SIZE);
    for (size_t i = 0; i < BLOCK; i++)
        sum += (unsigned char)block[i];
    snprintf(block + SUM_AT, SUM_SIZE, "%06o", sum);
}

/* NULL unless it is valid. */
static json_t *verdict_on(const char *path)
{
    SCOPED(bundle_close) bundle_t *bundle = NULL;
    SCOPED(verdict_free) verdict_t verdict = {0};
    json_t *document = NULL;

    if (!ACCEPTED(bundle_open(&bundle, path, BUNDLE_ONE_PASS, fault)))
        return NULL;
    source_t source = bundle_source(bundle);
    if (ACCEPTED(
            check_source(&verdict, &source, &(check_options_t){.trust_own_keys = true}, fault)) &&
        ACCEPTED(verdict_require_valid(&verdict, fault)))
        REQUIRE_OK(verdict_compose(&document, &verdict, fault));
    return document;
}

FUZZ_TARGET(input)
{
    static json_t *genuine;
    SCOPED(buffer_free) buffer_t file = {0};
    SCOPED(record_free) record_t manifest = {0};

    if (genuine == NULL)
        REQUIRE((genuine = verdict_on(GENUINE)) != NULL);
    buffer_append_span(&file, input);
    for (size_t at = 0; at + BLOCK <= file.size; at += BLOCK)
        mend_checksum(file.data + at);
    const char *path = fuzz_file(buffer_span(&file));
    json_auto_t *verdict = verdict_on(path);
    bool has_manifest = ACCEPTED(bundle_load_manifest(&manifest, path, 0, fault));
    REQUIRE(verdict == NULL || (has_manifest && doc_equal(verdict, genuine)));
}
