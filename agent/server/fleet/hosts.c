#include "agent/server/fleet/hosts.h"

#include "agent/host/protocol.h"
#include "agent/server/fleet/members.h"
#include "common/json/jcs.h"

enum {
    MOST_FINDINGS = 50
};

static status_t keep_host(void *context, const value_t *columns, fault_t *fault)
{
    return members_parse(context, &columns[0], fault);
}

status_t hosts_load(json_t **host, ledger_t *ledger, const char *name, fault_t *fault)
{
    static const char sql[] = "SELECT body FROM hosts WHERE tenant = $1 AND name = $2";

    TRY(ledger_run(
        ledger,
        &(statement_t){sql, VALUES(tables_tenant(ledger), value_text(name)), keep_host, host},
        fault));
    if (*host != NULL)
        return STATUS_OK;
    return doc_pack(host, fault, "{so s{}}", "version", doc_number(MEMBERS_VERSION), "places");
}

status_t hosts_save(ledger_t *ledger, const char *name, const json_t *host, fault_t *fault)
{
    static const char put[] = "INSERT INTO hosts (tenant, name, body) VALUES ($1, $2, $3) "
                              "ON CONFLICT (tenant, name) DO UPDATE SET body = excluded.body";
    SCOPED(buffer_free) buffer_t body = {0};

    TRY(jcs_write(&body, host, fault));
    return ledger_run(
        ledger,
        &(statement_t){put, VALUES(tables_tenant(ledger), value_text(name), value_text(body.data))},
        fault);
}

json_t *place_worst(const json_t *place, const char *packet_id)
{
    json_t *worst = NULL;

    DOC_EACH (application, doc_get(place, "applications"))
        if ((packet_id == NULL || doc_text_is(application, "lastPacketId", packet_id)) &&
            protocol_rank(doc_text(application, "status")) >
                protocol_rank(doc_text(worst, "status")))
            worst = application;
    return worst;
}

static status_t gather_findings(json_t *findings, const json_t *place, const char *status,
                                fault_t *fault)
{
    DOC_EACH (application, doc_get(place, "applications"))
        DOC_EACH (finding, doc_get(application, "findings"))
            if (doc_text_is(finding, "status", status) && json_array_size(findings) < MOST_FINDINGS)
                TRY(doc_push(findings, json_incref(finding), fault));
    return STATUS_OK;
}

status_t place_add_findings(json_t *object, const json_t *place, fault_t *fault)
{
    int64_t count = 0;

    TRY(doc_set(object, "findings", json_array(), fault));
    TRY(gather_findings(doc_get(object, "findings"), place, "drift", fault));
    TRY(gather_findings(doc_get(object, "findings"), place, "unchecked", fault));
    DOC_EACH (application, doc_get(place, "applications"))
        count += members_count(application, "findingCount");
    return doc_set(object, "findingCount", doc_number((uint64_t)count), fault);
}

const char *state_of(const char *status)
{
    static const char *const by_rank[] = {NULL, "clean", "unchecked", "drifted"};

    return by_rank[protocol_rank(status)];
}

const char *place_state(const json_t *place)
{
    const json_t *worst = place_worst(place, NULL);

    return worst != NULL ? state_of(doc_text(worst, "status")) : "unknown";
}

status_t target_identify(json_t **id, ledger_t *ledger, const record_t *packet, const char *name,
                         fault_t *fault)
{
    const json_t *named = doc_find(doc_get(packet->content, "environment.targets"), "name", name);
    uuid_text_t derived;

    TRY(uuid_derive(&derived, ledger_tenant_id(ledger), "target", name, fault));
    return doc_pack(id, fault, "s", doc_text_or(named, "id", derived.text));
}
