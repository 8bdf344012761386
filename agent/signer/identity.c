#include "agent/signer/identity.h"

#include "common/base/text.h"
#include "common/crypto/uuid.h"
#include "common/evidence/packet.h"

/* `known` is the ID that the ledger already has for this name, or NULL. */
static status_t complete_id(json_t *thing, ledger_t *ledger, const char *kind, const char *name,
                            const char *known, fault_t *fault)
{
    const char *given = doc_text(thing, "id");
    uuid_text_t id;

    if (known != NULL && doc_has(thing, "id") && !text_equal(given, known))
        return fault_no(fault, "identity.conflict", "%s %s already has the ID %s", kind, name,
                        known);
    if (known != NULL)
        return doc_set(thing, "id", json_string(known), fault);
    if (doc_has(thing, "id"))
        return uuid_read(&id, given)
                   ? STATUS_OK
                   : fault_input(fault, "the ID of %s %s is not a UUID", kind, name);
    TRY(uuid_derive(&id, ledger_tenant_id(ledger), kind, name, fault));
    return doc_set(thing, "id", json_string(id.text), fault);
}

static status_t refuse_other_components(const json_t *given, const json_t *known, const char *name,
                                        fault_t *fault)
{
    static const char advice[] = "a changed build needs a new release name";

    DOC_EACH (component, (json_t *)given) {
        const json_t *same = doc_find(known, "name", doc_text(component, "name"));

        if (same == NULL)
            return fault_no(fault, "release.conflict", "release %s has no component %s; %s", name,
                            doc_text(component, "name"), advice);
        if (!doc_text_is(component, "digest", doc_text(same, "digest")))
            return fault_no(fault, "release.conflict", "release %s has %s at %s, not %s; %s", name,
                            doc_text(same, "name"), doc_text(same, "digest"),
                            doc_text(component, "digest"), advice);
    }
    return fault_no(fault, "release.conflict",
                    "release %s was recorded with more components, or other kinds or excludes; "
                    "give the same ones, or none",
                    name);
}

static status_t keep_components(json_t *release, const json_t *known, fault_t *fault)
{
    const json_t *given = doc_get(release, "components");
    json_t *recorded = doc_get(known, "components");
    digest_t hashes[2];

    TRY(packet_named_components_hash(&hashes[0], given, fault));
    TRY(packet_named_components_hash(&hashes[1], recorded, fault));
    if (json_array_size(given) > 0 && !digest_equal(&hashes[0], &hashes[1]))
        return refuse_other_components(given, recorded, doc_text(known, "name"), fault);
    return doc_set(release, "components", json_incref(recorded), fault);
}

/* The commit may since have reached another branch, but what was built dirty stays dirty. */
static status_t keep_source(json_t *release, const json_t *known, fault_t *fault)
{
    json_t *given = doc_get(release, "sourceRef");
    json_t *recorded = doc_get(known, "sourceRef");

    if (!json_is_object(recorded))
        return STATUS_OK;
    if (!json_is_object(given))
        return doc_set(release, "sourceRef", json_incref(recorded), fault);
    if (!text_same(doc_text(given, "commitSha"), doc_text(recorded, "commitSha")))
        return fault_no(fault, "release.conflict", "release %s is from commit %s, not %s",
                        doc_text(known, "name"), doc_text_or(recorded, "commitSha", "none"),
                        doc_text_or(given, "commitSha", "none"));
    json_t *dirty = doc_get(recorded, "dirty");
    if (json_is_true(dirty) || (dirty != NULL && !doc_has(given, "dirty")))
        return doc_set(given, "dirty", json_incref(dirty), fault);
    return STATUS_OK;
}

static status_t check_new_release(const json_t *release, ledger_t *ledger, fault_t *fault)
{
    SCOPED(record_free) record_t other = {0};
    json_t *components = doc_get(release, "components");

    if (json_array_size(components) == 0)
        return fault_input(fault,
                           "release %s is new; say what it is with --image, --dir, --file or --git",
                           doc_text(release, "name"));
    DOC_EACH (component, components)
        if (doc_find(components, "name", doc_text(component, "name")) != component)
            return fault_input(fault, "two components are named %s", doc_text(component, "name"));
    TRY(ledger_find(&other, ledger,
                    &(ledger_query_t){.release_id = doc_text(release, "id"), .packets_only = true},
                    fault));
    if (other.envelope != NULL)
        return fault_no(fault, "identity.conflict", "the ID %s belongs to release %s",
                        doc_text(release, "id"), doc_text(other.content, "release.name"));
    return STATUS_OK;
}

static status_t check_components(json_t *components, fault_t *fault)
{
    if (components != NULL && !json_is_array(components))
        return fault_input(fault, "content.release.components must be a list");
    DOC_EACH (component, components) {
        TRY(text_check_name(doc_text(component, "name"), "component name", fault));
        TRY(text_check_name(doc_text(component, "digest"), "component digest", fault));
    }
    return STATUS_OK;
}

static status_t complete_release(json_t *release, ledger_t *ledger, fault_t *fault)
{
    const char *name = doc_text(release, "name");
    SCOPED(record_free) record_t newest = {0};

    TRY(text_check_name(name, "release name", fault));
    TRY(check_components(doc_get(release, "components"), fault));
    TRY(ledger_find(&newest, ledger, &(ledger_query_t){.release = name, .packets_only = true},
                    fault));
    const json_t *known = doc_get(newest.content, "release");
    TRY(complete_id(release, ledger, "release", name, doc_text(known, "id"), fault));
    if (!doc_has(release, "sourceRef"))
        TRY(doc_set(release, "sourceRef", json_null(), fault));
    if (known == NULL)
        return check_new_release(release, ledger, fault);
    TRY(keep_components(release, known, fault));
    return keep_source(release, known, fault);
}

static status_t complete_environment(json_t *environment, ledger_t *ledger, fault_t *fault)
{
    const char *name = doc_text(environment, "name");
    SCOPED(record_free) record_t newest = {0};

    TRY(text_check_name(name, "environment name", fault));
    /* Other writers may give one environment several IDs, so only a missing one is looked up. */
    if (!doc_has(environment, "id"))
        TRY(ledger_find(&newest, ledger,
                        &(ledger_query_t){.environment = name, .packets_only = true}, fault));
    const json_t *known = doc_get(newest.content, "environment");
    TRY(complete_id(environment, ledger, "environment", name, doc_text(known, "id"), fault));
    DOC_EACH (target, doc_get(environment, "targets")) {
        const char *target_name = doc_text(target, "name");
        const json_t *same =
            doc_has(target, "id") ? NULL : doc_find(doc_get(known, "targets"), "name", target_name);

        TRY(text_check_name(target_name, "target name", fault));
        TRY(complete_id(target, ledger, "target", target_name, doc_text(same, "id"), fault));
    }
    return STATUS_OK;
}

static status_t complete_person(json_t *person, ledger_t *ledger, const char *role, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t name = {0};
    const char *known_as = doc_text_or(person, "email", doc_text(person, "name"));

    TRY(text_check_name(known_as, role, fault));
    for (const char *at = known_as; *at != '\0'; at++)
        buffer_append_char(&name, text_lower(*at));
    TRY(buffer_check(&name, fault));
    return complete_id(person, ledger, "person", name.data, NULL, fault);
}

static status_t check_length(const json_t *content, const char *path, size_t limit, fault_t *fault)
{
    if (json_array_size(doc_get(content, path)) > limit)
        return fault_input(fault, "%s has more entries than the limit of %zu", path, limit);
    return STATUS_OK;
}

status_t identity_complete(json_t *content, ledger_t *ledger, fault_t *fault)
{
    TRY(check_length(content, "release.components", 1000, fault));
    TRY(check_length(content, "environment.targets", 5000, fault));
    TRY(check_length(content, "actors.approvers", 1000, fault));
    TRY(complete_release(doc_get(content, "release"), ledger, fault));
    TRY(complete_environment(doc_get(content, "environment"), ledger, fault));
    TRY(complete_person(doc_get(content, "actors.requester"), ledger, "requester", fault));
    DOC_EACH (approver, doc_get(content, "actors.approvers"))
        TRY(complete_person(approver, ledger, "approver", fault));
    return STATUS_OK;
}
