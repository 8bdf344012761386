/* Takes a host's report. The table and the ledger change together, so each counts once. */
#include "agent/server/fleet/fleet.h"

#include "agent/host/protocol.h"
#include "agent/server/fleet/claim.h"
#include "agent/server/fleet/drift.h"
#include "agent/server/fleet/hosts.h"
#include "agent/server/fleet/members.h"
#include "agent/server/fleet/stickers.h"
#include "common/base/timestamp.h"

#define NO_PLACE ""

enum {
    MOST_PLACES = 8,
    MISSED_REPORTS = 3,
    MOST_INTERVAL_S = 8 * 24 * 3600,
    MOST_AGE_S = 366 * 24 * 3600,
};

typedef struct {
    signer_t *signer;
    const json_t *report;
    const char *target;
    const char *environment; /* NULL if nobody can tell */
    json_t *deployed;        /* as index_newest() gives it */
    json_t *host;
    json_t *place;
    claim_t claims[PROTOCOL_MOST_APPLICATIONS];
    record_t drift_report;
} intake_t;

static void intake_free(intake_t *intake)
{
    json_decref(intake->deployed);
    json_decref(intake->host);
    for (size_t i = 0; i < COUNT_OF(intake->claims); i++)
        claim_free(&intake->claims[i]);
    record_free(&intake->drift_report);
}

/* A host that has lost its stored files may not know; its token or the ledger often does. */
static status_t find_environment(intake_t *intake, indexes_t *indexes, const json_t *environments,
                                 fault_t *fault)
{
    const char *name;
    size_t count = 0;
    json_t *sequence;

    if ((intake->environment = doc_text(intake->report, "environment")) != NULL)
        return STATUS_OK;
    if (json_array_size(environments) == 1) {
        intake->environment = doc_as_text(json_array_get(environments, 0));
        return STATUS_OK;
    }
    TRY(index_newest(&intake->deployed, indexes, intake->signer->ledger,
                     &(index_query_t){intake->target}, fault));
    json_object_foreach (intake->deployed, name, sequence)
        if (fleet_permits(environments, name))
            intake->environment = count++ == 0 ? name : NULL;
    return STATUS_OK;
}

/* One that was forgotten is kept only for its next drift_report to follow on from. */
static size_t count_other_places(const intake_t *intake)
{
    const char *environment;
    size_t count = 0;
    json_t *place;

    json_object_foreach (doc_get(intake->host, "places"), environment, place)
        count += place != intake->place && place_worst(place, NULL) != NULL;
    return count;
}

/* A host that learns its environment takes over what it reported without one. */
static status_t find_place(intake_t *intake, fault_t *fault)
{
    const char *key = intake->environment != NULL ? intake->environment : NO_PLACE;

    TRY(hosts_load(&intake->host, intake->signer->ledger, intake->target, fault));
    json_t *places = doc_get(intake->host, "places");
    json_t *unplaced = json_object_get(places, NO_PLACE);
    if (unplaced != NULL && json_object_get(places, key) == NULL) {
        TRY(doc_set(places, key, json_incref(unplaced), fault));
        json_object_del(places, NO_PLACE);
    }
    TRY(members_reach(&intake->place, places, key, fault));
    if (count_other_places(intake) >= MOST_PLACES)
        return fault_input(
            fault,
            "target %s passes the limit of %d environments; have an admin forget the old ones",
            intake->target, MOST_PLACES);
    if (doc_has(intake->place, "applications"))
        return STATUS_OK;
    return doc_set(intake->place, "applications", json_array(), fault);
}

static bool is_check(const json_t *claimed)
{
    return !doc_text_is(claimed, "status", PROTOCOL_APPLIED);
}

static json_t *stored_for(const intake_t *intake, const json_t *claimed)
{
    return doc_find(doc_get(intake->place, "applications"), "path", doc_text(claimed, "path"));
}

/* The highest that was taken for any of the report's applications, or -1. */
static int64_t last_sequence(const intake_t *intake)
{
    int64_t last = -1;

    DOC_EACH (claimed, doc_get(intake->report, "applications")) {
        const json_t *stored = is_check(claimed) ? stored_for(intake, claimed) : NULL;

        if (stored != NULL && members_count(stored, "sequence") > last)
            last = members_count(stored, "sequence");
    }
    return last;
}

static int64_t bounded_ms(const json_t *report, const char *name, int64_t most_seconds)
{
    int64_t seconds = members_count(report, name);

    return 1000 * (seconds < most_seconds ? seconds : most_seconds);
}

/* When the check was made, by the server's clock. */
static int64_t checked_ms(const intake_t *intake)
{
    return intake->signer->now - bounded_ms(intake->report, "ageSeconds", MOST_AGE_S);
}

static status_t store_application(intake_t *intake, json_t *application, fault_t *fault)
{
    int64_t interval = bounded_ms(intake->report, "intervalSeconds", MOST_INTERVAL_S);
    int64_t grace = interval > 0 ? MISSED_REPORTS * interval + MINUTE_MS : HOUR_MS;
    json_t *all = doc_get(intake->place, "applications");
    json_t *stored = stored_for(intake, application);
    json_auto_t *times = NULL;

    TRY(doc_pack(&times, fault, "{ss* sO sO so so}", "lastPacketId",
                 doc_text(application, "packetId"), "sequence", doc_get(intake->report, "sequence"),
                 "checkedAt", doc_get(intake->report, "checkedAt"), "reportedAt",
                 members_time(intake->signer->now), "silentAfterMs",
                 doc_number((uint64_t)(checked_ms(intake) + grace))));
    TRY(doc_merge(application, times, fault));
    if (stored != NULL)
        return doc_merge(stored, application, fault);
    if (json_array_size(all) >= PROTOCOL_MOST_APPLICATIONS)
        return fault_input(fault,
                           "target %s passes the limit of %d applications; have an admin forget "
                           "the old ones",
                           intake->target, PROTOCOL_MOST_APPLICATIONS);
    return doc_push(all, json_incref(application), fault);
}

static status_t take_claim(intake_t *intake, claim_t *claim, const json_t *claimed, fault_t *fault)
{
    ledger_t *ledger = intake->signer->ledger;
    json_t *target_id;

    TRY(claim_judge(claim, ledger, intake->target, intake->environment, claimed, fault));
    TRY(claim_judge_successor(claim, checked_ms(intake), fault));
    if (claim->packet.envelope != NULL) {
        TRY(target_identify(&target_id, ledger, &claim->packet, intake->target, fault));
        TRY(doc_set(intake->place, "targetId", target_id, fault));
    }
    if (is_check(claimed))
        return store_application(intake, claim->application, fault);
    if (!claim->is_genuine)
        return fault_no(fault, "sticker.unknown",
                        "the ledger has no deployment to target %s that gives this sticker",
                        intake->target);
    return STATUS_OK;
}

/* A host that can no longer name its deployment speaks of the sticker that it last had. */
static status_t find_subject(record_t *packet, const intake_t *intake, const claim_t *claim,
                             fault_t *fault)
{
    ledger_query_t query = {.id = doc_text(stored_for(intake, claim->application), "lastPacketId"),
                            .went_live = true};

    if (claim->packet.envelope != NULL)
        record_share(packet, &claim->packet);
    else if (query.id != NULL)
        TRY(ledger_find(packet, intake->signer->ledger, &query, fault));
    return STATUS_OK;
}

/* Applications that share a deployment share its sticker, which is as bad as the worst of them. */
static status_t note_sticker(const intake_t *intake, const claim_t *claim, const json_t *claimed,
                             fault_t *fault)
{
    const char *written_at = claim->packet.envelope != NULL ? doc_text(claimed, "writtenAt") : NULL;
    SCOPED(record_free) record_t packet = {0};

    TRY(find_subject(&packet, intake, claim, fault));
    if (packet.envelope == NULL)
        return STATUS_OK;
    const json_t *worst = is_check(claimed) ? place_worst(intake->place, packet.id) : NULL;
    return stickers_note(intake->signer->ledger,
                         &(sighting_t){intake->target, &packet, written_at,
                                       doc_text(worst, "status"),
                                       doc_text(intake->report, "checkedAt"), checked_ms(intake),
                                       intake->signer->now},
                         fault);
}

static status_t take(intake_t *intake, fault_t *fault)
{
    json_t *applications = doc_get(intake->report, "applications");
    signer_t *signer = intake->signer;

    DOC_EACH (claimed, applications)
        TRY(take_claim(intake, &intake->claims[claimed_index], claimed, fault));
    TRY(drift_admit(intake->place, signer->now, fault));
    DOC_EACH (claimed, applications)
        TRY(note_sticker(intake, &intake->claims[claimed_index], claimed, fault));
    bool has_changed = drift_has_changed(intake->place);
    if (has_changed)
        TRY(drift_record(&intake->drift_report, signer, intake->place, intake->report,
                         intake->environment, fault));
    TRY(hosts_save(signer->ledger, intake->target, intake->host, fault));
    return has_changed ? signer_commit(signer, fault) : tables_commit(signer->ledger, fault);
}

status_t fleet_take_report(json_t **reply, indexes_t *indexes, signer_t *signer,
                           const json_t *report, const json_t *environments, fault_t *fault)
{
    SCOPED(intake_free) intake_t intake = {signer, report, doc_text(report, "name")};
    int64_t sequence = members_count(report, "sequence");

    TRY(find_environment(&intake, indexes, environments, fault));
    DOC_EACH (claimed, doc_get(report, "applications"))
        TRY(claim_look_ahead(&intake.claims[claimed_index], indexes, signer->ledger, intake.target,
                             claimed, fault));
    TRY(signer_begin(signer, TRANSACTION_WRITE, fault));
    TRY(find_place(&intake, fault));
    int64_t last = last_sequence(&intake);
    const char *set_aside = sequence == last ? OUTCOME_REPEATED : OUTCOME_LATE;
    if (sequence > last)
        TRY(take(&intake, fault));
    return doc_pack(reply, fault, "{ss so so ss ss?}", "outcome",
                    sequence > last ? OUTCOME_ACCEPTED : set_aside, "sequence",
                    doc_number((uint64_t)sequence), "lastSequence",
                    doc_number((uint64_t)(sequence > last ? sequence : last)), "state",
                    place_state(intake.place), "driftReportId", intake.drift_report.id);
}
