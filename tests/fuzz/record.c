/*
 * The input of `relevi-verify packet`: records and attestations. It is checked as it is, and again
 * with each line signed as a record's content or, if it has a predicate, as an in-toto statement.
 */
#include "common/bundle/reader.h"
#include "common/evidence/dsse.h"
#include "common/evidence/packet.h"
#include "common/evidence/statement.h"
#include "common/evidence/sticker.h"
#include "common/json/jcs.h"
#include "tests/fuzz/support/forger.h"
#include "tests/fuzz/support/fuzz.h"
#include "tests/fuzz/support/mutate.h"
#include "verifier/check/loose.h"

#define FIXTURE "tests/fixtures/small-1/"

FUZZ_MUTATE_JSON_LINES

static trust_t genuine_trust;
static json_t *genuine; /* every envelope that the fixture's keys signed */

static status_t keep_manifest(void *context, span_t text, fault_t *trouble)
{
    json_t *envelope = NULL;

    TRY(doc_parse(&envelope, text, trouble));
    return doc_push(context, envelope, trouble);
}

static status_t keep_line(void *context, span_t text, uint64_t number, fault_t *trouble)
{
    (void)number;
    return keep_manifest(context, text, trouble);
}

static void load_genuine(void)
{
    SCOPED(bundle_close) bundle_t *bundle = NULL;

    genuine = json_array();
    REQUIRE_OK(trust_load(&genuine_trust, FIXTURE "trust.json", fault));
    REQUIRE_OK(bundle_open(&bundle, FIXTURE "whole.tar", BUNDLE_ONE_PASS, fault));
    source_t source = bundle_source(bundle);
    REQUIRE_OK(source.stream(source.self, &(sink_t){genuine, keep_manifest, keep_line}, fault));
}

static bool is_valid(span_t text, const trust_t *trust)
{
    SCOPED(verdict_free) verdict_t verdict = {0};

    return ACCEPTED(loose_check(&verdict, text, trust, fault)) &&
           ACCEPTED(verdict_require_valid(&verdict, fault));
}

static void require_genuine(json_t *entry)
{
    SCOPED(dsse_free) dsse_t attestation = {0};
    json_auto_t *statement = NULL;

    if (dsse_is_meant(entry)) {
        REQUIRE_OK(dsse_open(&attestation, entry, fault));
        REQUIRE_OK(doc_parse(&statement, attestation.payload, fault));
        entry = doc_get(statement, "predicate");
    }
    REQUIRE(doc_equal(entry, doc_find(genuine, "id", doc_text(entry, "id"))));
}

static void require_all_genuine(span_t text)
{
    while (text.size > 0) {
        json_auto_t *line = NULL;

        if (doc_parse(&line, fuzz_take(&text, "\n"), fault) != STATUS_OK)
            return; /* one value on several lines */
        if (json_is_object(line))
            require_genuine(line);
        DOC_EACH (entry, line)
            require_genuine(entry);
    }
}

/* What relevi derives from a sound packet, it must accept again. */
static void derive_from(json_t *envelope)
{
    SCOPED(record_free) record_t packet = {0};
    json_auto_t *statement = NULL;
    json_auto_t *sticker = NULL;
    digest_t named;

    if (!ACCEPTED(record_open(&packet, envelope, fault)) || !record_is_packet(&packet) ||
        !ACCEPTED(record_check_content(&packet, fault)) || !ACCEPTED(packet_check(&packet, fault)))
        return;
    if (ACCEPTED(sticker_derive(&sticker, &packet, fault)))
        REQUIRE(packet_went_live(&packet) && sticker_packet_hash(&named, sticker) &&
                digest_equal(&named, &packet.actual_hash));
    if (!ACCEPTED(statement_compose(&statement, &packet, true, fault)))
        return;
    REQUIRE(ACCEPTED(statement_check(statement, &packet, fault)) ==
            (statement_objection(&packet) == NULL));
}

static void append_signed(buffer_t *out, forger_t *forger, json_t *line)
{
    json_t *predicate = doc_get(line, "predicate");
    json_auto_t *envelope = forger_append(forger, predicate != NULL ? predicate : line);

    derive_from(envelope);
    if (predicate != NULL) {
        json_object_set_new(line, "predicate", envelope);
        envelope = forger_attest(forger, line);
    }
    REQUIRE_OK(jcs_write(out, envelope, fault));
    buffer_append_char(out, '\n');
}

static void check_signed(span_t text)
{
    SCOPED(forger_free) forger_t forger = {0};
    SCOPED(buffer_free) buffer_t records = {0};

    while (text.size > 0) {
        json_auto_t *line = NULL;

        if (!ACCEPTED(doc_parse(&line, fuzz_take(&text, "\n"), fault)))
            return;
        append_signed(&records, &forger, line);
    }
    if (is_valid(buffer_span(&records), forger_trust()))
        REQUIRE(!is_valid(buffer_span(&records), &genuine_trust));
}

FUZZ_TARGET(input)
{
    if (genuine == NULL)
        load_genuine();
    if (is_valid(input, &genuine_trust))
        require_all_genuine(input);
    else if (fuzz_contains(input, "\"?\""))
        check_signed(input);
}
