/* Retires what a host reported. Its drift_reports stay, and the next one follows on from them. */
#include "agent/server/fleet/fleet.h"

#include "agent/server/fleet/hosts.h"
#include "common/base/text.h"

status_t fleet_forget(json_t **reply, ledger_t *ledger, const json_t *fields,
                      const json_t *environments, fault_t *fault)
{
    const char *target = doc_text(fields, "name");
    const char *wanted = doc_text(fields, "environment");
    json_auto_t *host = NULL;
    const char *environment;
    bool is_known = false;
    size_t count = 0;
    json_t *place;

    TRY(ledger_begin(ledger, TRANSACTION_WRITE, fault));
    TRY(hosts_load(&host, ledger, target, fault));
    json_object_foreach (doc_get(host, "places"), environment, place) {
        if ((wanted != NULL && !text_equal(wanted, environment)) ||
            !fleet_permits(environments, environment))
            continue;
        is_known = true;
        count += json_array_size(doc_get(place, "applications"));
        json_array_clear(doc_get(place, "applications"));
    }
    if (!is_known)
        return fault_missing(fault, "target %s has reported nothing to forget", target);
    TRY(hosts_save(ledger, target, host, fault));
    TRY(tables_commit(ledger, fault));
    return doc_pack(reply, fault, "{so}", "forgotten", doc_number(count));
}
