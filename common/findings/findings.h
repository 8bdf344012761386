/*
 * Facts from scanners' and test runners' reports. Replay derives them again from attachments, so
 * nothing here reads a file, clock or locale, and what given bytes yield never changes.
 */
#ifndef RELEVI_FINDINGS_FINDINGS_H
#define RELEVI_FINDINGS_FINDINGS_H

#include "common/crypto/digest.h"
#include "common/json/doc.h"

#define ARTIFACT_SCAN "scan"
#define ARTIFACT_JUNIT "junit"
#define ARTIFACT_EXTERNAL "external"

/*
 * `type` is ARTIFACT_SCAN or ARTIFACT_JUNIT; `bytes` are the file as saved, in any encoding.
 * STATUS_BAD_INPUT if it is not such a report.
 */
MUST_CHECK status_t findings_read(json_t **summary, const char *type, span_t bytes, fault_t *fault);
/*
 * The same for a record that is yet to be signed: gives up once the findings cannot fit in `*room`,
 * which starts as LIMIT_SIGNED_BYTES and loses what they take.
 */
MUST_CHECK status_t findings_read_within(json_t **summary, size_t *room, const char *type,
                                         span_t bytes, fault_t *fault);

/*
 * Adds one report's summary, which stays as it is, to one of these members of `facts`:
 *   vulnerabilities  {critical, high, medium, low, unknown,
 *                     findings: [{id, package, severity, fixable}],    null where not reported
 *                     reports: [{contentHash, format, subjects}]}      subjects: image digests
 *   tests            {total, failed, skipped, reports: [{contentHash}]}
 */
MUST_CHECK status_t findings_add(json_t *facts, const char *type, const digest_t *hash,
                                 const json_t *summary, fault_t *fault);

#endif
