#include "agent/server/fleet/drift.h"

#include <inttypes.h>

#include "agent/host/protocol.h"
#include "agent/server/fleet/hosts.h"
#include "agent/server/fleet/members.h"
#include "agent/server/route.h"
#include "common/base/timestamp.h"

/* `burst` at once, and then one in each period. */
typedef struct {
    const char *member; /* of the place: when its allowance is whole again */
    const char *what;
    int64_t burst;
    int64_t period_ms;
} rate_t;

static const rate_t report_rate = {"reportsDueMs", "reports", 1200, 1000};
static const rate_t change_rate = {"changesDueMs", "changes of state", 60, MINUTE_MS};

static int worsening(const json_t *place)
{
    return protocol_rank(doc_text(place_worst(place, NULL), "status")) -
           protocol_rank(doc_text(place, "status"));
}

/* Drift that outlasts a deployment is news for the release that came. */
bool drift_has_changed(const json_t *place)
{
    const json_t *worst = place_worst(place, NULL);

    if (worst == NULL || worsening(place) != 0)
        return worst != NULL;
    return !doc_text_is(worst, "status", "clean") && doc_has(worst, "packetId") &&
           !doc_text_is(worst, "packetId", doc_text(place, "parentId"));
}

static status_t charge(json_t *place, const rate_t *rate, int64_t now, fault_t *fault)
{
    int64_t window = rate->burst * rate->period_ms;
    int64_t debt = members_count(place, rate->member) - now;

    /* More than can be owed means that the clock was set back. */
    if (debt < 0 || debt > 2 * window)
        debt = 0;
    if (debt + rate->period_ms <= window)
        return doc_set(place, rate->member, doc_number((uint64_t)(now + debt + rate->period_ms)),
                       fault);
    return fault_refuse(fault, CODE_TOO_MANY,
                        "this target passes the limit of %" PRId64
                        " %s at once and one each %" PRId64 " s; send this one again later",
                        rate->burst, rate->what, rate->period_ms / 1000);
}

status_t drift_admit(json_t *place, int64_t now, fault_t *fault)
{
    if (worsening(place) > 0)
        return STATUS_OK;
    TRY(charge(place, &report_rate, now, fault));
    return drift_has_changed(place) ? charge(place, &change_rate, now, fault) : STATUS_OK;
}

static status_t compose(json_t **content, ledger_t *ledger, const json_t *place,
                        const json_t *report, const char *environment, const record_t *parent,
                        fault_t *fault)
{
    const char *target = doc_text(report, "name");
    json_auto_t *id = json_incref(doc_get(place, "targetId"));

    if (id == NULL)
        TRY(target_identify(&id, ledger, parent, target, fault));
    TRY(doc_pack(content, fault, "{ss* sO* s{s{sO ss} ss? sO? ss ss? sO}}", "parentEvidenceId",
                 parent->id, "parentEvidenceHash", doc_get(parent->envelope, "contentHash"),
                 "drift", "target", "id", id, "name", target, "environment", environment, "release",
                 doc_get(parent->content, "release.name"), "state",
                 state_of(doc_text(place_worst(place, NULL), "status")), "previousState",
                 state_of(doc_text(place, "status")), "checkedAt", doc_get(report, "checkedAt")));
    return place_add_findings(doc_get(*content, "drift"), place, fault);
}

/* Without a parent, exports of the release would end on the "clean" from before a host was wiped.
 */
status_t drift_record(record_t *record, signer_t *signer, json_t *place, const json_t *report,
                      const char *environment, fault_t *fault)
{
    const json_t *worst = place_worst(place, NULL);
    ledger_query_t query = {.id = doc_text(worst, "lastPacketId"), .went_live = true};
    SCOPED(record_free) record_t parent = {0};
    json_auto_t *content = NULL;

    if (query.id != NULL)
        TRY(ledger_find(&parent, signer->ledger, &query, fault));
    TRY(compose(&content, signer->ledger, place, report, environment, &parent, fault));
    TRY(signer_append(record, signer, TYPE_DRIFT_REPORT, content, fault));
    if (worsening(place) != 0)
        TRY(doc_set(place, "since", members_time(signer->now), fault));
    TRY(doc_set(place, "status", json_incref(doc_get(worst, "status")), fault));
    return doc_set(place, "parentId", doc_string(query.id), fault);
}
