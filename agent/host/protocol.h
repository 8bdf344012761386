/* What an agent and the server agree on about reports. docs/openapi.json has their shape. */
#ifndef RELEVI_HOST_PROTOCOL_H
#define RELEVI_HOST_PROTOCOL_H

#include <inttypes.h>

#include "common/base/text.h"
#include "common/evidence/record.h"

/* An application's status: a check's, or this for a sticker that was only just written. */
#define PROTOCOL_APPLIED "applied"

/* The finding that either side makes, whichever first knows of a newer deployment. */
#define PROTOCOL_SUPERSEDED "sticker.superseded"

#define OUTCOME_ACCEPTED "accepted"
#define OUTCOME_REPEATED "repeated"
#define OUTCOME_LATE "late" /* a report with a higher sequence came first */

enum {
    PROTOCOL_MOST_APPLICATIONS = 32,
    PROTOCOL_MOST_FINDINGS = 100,
    PROTOCOL_MOST_FINDINGS_EACH = 20,
    PROTOCOL_MOST_TEXT_BYTES = 256, /* in each member of a finding */
    PROTOCOL_MOST_PATH_BYTES = 1024,
};

/* Higher is worse; 0 for no status at all. */
static inline int protocol_rank(const char *status)
{
    if (text_equal(status, "drift"))
        return 3;
    if (text_equal(status, "unchecked"))
        return 2;
    return text_equal(status, "clean");
}

/* As that finding names a deployment. */
static inline status_t protocol_name_packet(buffer_t *out, const record_t *packet, fault_t *fault)
{
    buffer_printf(out, "%s (record %" PRIu64 ")", doc_text(packet->content, "release.name"),
                  packet->sequence);
    return buffer_check(out, fault);
}

#endif
