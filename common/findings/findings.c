#include "common/findings/findings.h"

#include "common/base/text.h"
#include "common/findings/junit.h"
#include "common/findings/scanners.h"

static status_t refuse_type(const char *type, fault_t *fault)
{
    return fault_input(fault, "an attachment of type %s has no findings", type);
}

status_t findings_read_within(json_t **summary, size_t *room, const char *type, span_t bytes,
                              fault_t *fault)
{
    *summary = NULL;
    if (text_equal(type, ARTIFACT_SCAN))
        return scanners_read(summary, room, bytes, fault);
    if (text_equal(type, ARTIFACT_JUNIT))
        return junit_read(summary, bytes, fault);
    return refuse_type(type, fault);
}

status_t findings_read(json_t **summary, const char *type, span_t bytes, fault_t *fault)
{
    return findings_read_within(summary, &(size_t){SIZE_MAX}, type, bytes, fault);
}

static status_t add_count(json_t *totals, const char *name, double more, fault_t *fault)
{
    return doc_set(totals, name, json_real(json_number_value(doc_get(totals, name)) + more), fault);
}

static status_t add_scan(json_t *facts, const digest_t *hash, const json_t *summary, fault_t *fault)
{
    if (!doc_has(facts, "vulnerabilities"))
        TRY(doc_set(facts, "vulnerabilities",
                    json_pack("{sf sf sf sf sf s[] s[]}", "critical", 0.0, "high", 0.0, "medium",
                              0.0, "low", 0.0, "unknown", 0.0, "findings", "reports"),
                    fault));
    json_t *totals = doc_get(facts, "vulnerabilities");
    DOC_EACH (finding, doc_get(summary, "findings")) {
        TRY(add_count(totals, doc_text(finding, "severity"), 1, fault));
        TRY(doc_push(doc_get(totals, "findings"), json_incref(finding), fault));
    }
    return doc_push(doc_get(totals, "reports"),
                    json_pack("{ss sO sO}", "contentHash", digest_format(hash).text, "format",
                              doc_get(summary, "format"), "subjects", doc_get(summary, "subjects")),
                    fault);
}

static status_t add_tests(json_t *facts, const digest_t *hash, const json_t *summary,
                          fault_t *fault)
{
    static const char *const counts[] = {"total", "failed", "skipped"};

    if (!doc_has(facts, "tests"))
        TRY(doc_set(
            facts, "tests",
            json_pack("{sf sf sf s[]}", "total", 0.0, "failed", 0.0, "skipped", 0.0, "reports"),
            fault));
    json_t *totals = doc_get(facts, "tests");
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        TRY(add_count(totals, counts[i], json_number_value(doc_get(summary, counts[i])), fault));
    return doc_push(doc_get(totals, "reports"),
                    json_pack("{ss}", "contentHash", digest_format(hash).text), fault);
}

status_t findings_add(json_t *facts, const char *type, const digest_t *hash, const json_t *summary,
                      fault_t *fault)
{
    if (text_equal(type, ARTIFACT_SCAN))
        return add_scan(facts, hash, summary, fault);
    if (text_equal(type, ARTIFACT_JUNIT))
        return add_tests(facts, hash, summary, fault);
    return refuse_type(type, fault);
}
