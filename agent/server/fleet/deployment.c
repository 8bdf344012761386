/* Which deployment a host is to have. */
#include "agent/server/fleet/fleet.h"

#include <inttypes.h>

#include "common/base/text.h"

static status_t explain_absence(const index_query_t *query, fault_t *fault)
{
    const char *environment = query->environment;
    bool is_narrowed = query->release != NULL || query->components != NULL;

    return fault_missing(fault, "the ledger has no successful deployment to target %s%s%s%s",
                         query->target, environment != NULL ? " in " : "",
                         environment != NULL ? environment : "",
                         is_narrowed ? " with the release name or components asked for" : "");
}

status_t fleet_find_deployment(record_t *packet, indexes_t *indexes, ledger_t *ledger,
                               const json_t *fields, const json_t *environments, fault_t *fault)
{
    const index_query_t query = {doc_text(fields, "name"), doc_text(fields, "environment"),
                                 doc_text(fields, "release"), doc_text(fields, "components")};
    json_auto_t *newest = NULL;
    const char *chosen = NULL;
    const char *environment;
    uint64_t sequence = 0;
    json_t *value;

    TRY(index_newest(&newest, indexes, ledger, &query, fault));
    json_object_foreach (newest, environment, value) {
        if (!fleet_permits(environments, environment))
            continue;
        if (chosen != NULL)
            return fault_input(fault,
                               "both %s and %s have a target %s; say which this is with --env",
                               chosen, environment, query.target);
        chosen = environment;
        doc_as_count(&sequence, value);
    }
    if (chosen == NULL)
        return explain_absence(&query, fault);
    return index_fetch(packet, ledger, sequence, fault);
}

status_t fleet_find_successor(record_t *successor, indexes_t *indexes, ledger_t *ledger,
                              const char *target, const record_t *running,
                              const json_t *application, fault_t *fault)
{
    index_query_t query = {target, doc_text(running->content, "environment.name"),
                           doc_text(application, "release"), doc_text(application, "components")};
    SCOPED(buffer_free) buffer_t present = {0};
    json_auto_t *newest = NULL;
    uint64_t sequence = 0;

    DOC_EACH (component, doc_get(running->content, "release.components"))
        buffer_printf(&present, "%s,", doc_text_or(component, "name", ""));
    TRY(buffer_check(&present, fault));
    if (query.release == NULL && query.components == NULL)
        query.components = present.data;
    TRY(index_newest(&newest, indexes, ledger, &query, fault));
    doc_as_count(&sequence, json_object_get(newest, query.environment));
    return sequence > running->sequence ? index_fetch(successor, ledger, sequence, fault)
                                        : STATUS_OK;
}

status_t fleet_check_current(ledger_t *ledger, const json_t *fields, fault_t *fault)
{
    SCOPED(record_free) record_t record = {0};
    uint64_t sequence;
    digest_t hash;

    if (!doc_has(fields, "currentSequence") && !doc_has(fields, "currentHash"))
        return STATUS_OK;
    if (!text_to_count(&sequence, doc_text_or(fields, "currentSequence", "")) ||
        !digest_parse(&hash, doc_text(fields, "currentHash")))
        return fault_input(fault,
                           "give currentSequence, a number, with currentHash, a sha256: hash");
    TRY(ledger_find(&record, ledger, &(ledger_query_t){.sequence = &sequence}, fault));
    if (record.envelope != NULL && !digest_equal(&record.hash, &hash))
        return fault_no(fault, "apply.forked",
                        "history was rewritten: the ledger's record %" PRIu64
                        " is not the one that this sticker came from",
                        sequence);
    return STATUS_OK;
}
