#include "agent/signer/untrusted.h"

#include "agent/signer/collect/collect.h"
#include "agent/signer/collect/people.h"
#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/findings/findings.h"

const shape_t request_person_shape[] = {
    {"name", SHAPE_TEXT},
    {"email", SHAPE_TEXT, SHAPE_MAYBE},
    {0},
};

const shape_t request_approver_shape[] = {
    {"name", SHAPE_TEXT},
    {"email", SHAPE_TEXT},
    {"action", SHAPE_TEXT, 0, NULL, (const char *const[]){"approved", "rejected", NULL}},
    {"comment", SHAPE_TEXT, SHAPE_NULLABLE},
    {"at", SHAPE_TIME, SHAPE_OPTIONAL},
    {0},
};

const shape_t request_artifact_shape[] = {
    {"type", SHAPE_TEXT},
    {"name", SHAPE_TEXT},
    {"contentHash", SHAPE_HASH},
    {0},
};

static const shape_t external_shape[] = {
    {"verdict", SHAPE_TEXT, 0, NULL, (const char *const[]){"allow", "deny", NULL}},
    {"contentHash", SHAPE_HASH},
    {0},
};

typedef struct {
    const request_t *request;
    digest_map_t named;
    bool must_carry;
} naming_t;

static status_t check_time(const json_t *object, const char *name, fault_t *fault)
{
    timestamp_text_t time;

    if (doc_has(object, name))
        TRY_AT(collect_past_time(&time, doc_text(object, name), fault), fault, "%s", name);
    return STATUS_OK;
}

/* Gates tell people apart by address, so it must have the one spelling that people.h gives it. */
static status_t check_person(const json_t *person, fault_t *fault)
{
    json_auto_t *parsed = NULL;

    TRY(text_check_name(doc_text(person, "name"), "name", fault));
    if (!doc_has(person, "email"))
        return STATUS_OK;
    TRY(people_parse(&parsed, "approver", person, fault));
    if (!doc_text_is(parsed, "email", doc_text(person, "email")))
        return fault_input(fault, "\"email\" has white space around it");
    return STATUS_OK;
}

static status_t check_facts(const json_t *fields, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (doc_get(fields, "facts"), name, value) {
        TRY(text_check_name(name, "fact name", fault));
        if (doc_as_text(value) == NULL)
            return fault_input(fault, "facts.%s must be text", name);
    }
    return STATUS_OK;
}

static bool lists_output(const json_t *fields, const char *hash)
{
    DOC_EACH (artifact, doc_get(fields, "artifacts"))
        if (doc_text_is(artifact, "type", ARTIFACT_EXTERNAL) &&
            doc_text_is(artifact, "contentHash", hash))
            return true;
    return false;
}

static status_t check_external(const json_t *fields, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach (doc_get(fields, "external"), name, value) {
        TRY(text_check_name(name, "engine name", fault));
        TRY_AT(shape_check(value, external_shape, SHAPE_CLOSED, name, fault), fault, "external");
        if (!lists_output(fields, doc_text(value, "contentHash")))
            return fault_input(fault, "external.%s names no artifact of type external", name);
    }
    return STATUS_OK;
}

static status_t check_component(const json_t *component, fault_t *fault)
{
    const char *digest = doc_text(component, "digest");
    bool is_commit = text_equal(component_kind(component), KIND_GIT);
    digest_t hash;

    if (is_commit ? !span_starts_with(span_of(digest), span_of("git:"))
                  : !digest_parse(&hash, digest))
        return fault_input(
            fault, "the digest of component %s must be %s", doc_text(component, "name"),
            is_commit ? "git: and a commit" : "sha256: and 64 lower-case hex digits");
    return STATUS_OK;
}

static status_t note_named(void *context, const digest_t *hash, fault_t *fault)
{
    naming_t *naming = context;

    if (naming->must_carry && request_attachment(naming->request, hash) == NULL)
        return fault_input(fault, "the request names %s but does not carry it",
                           digest_format(hash).text);
    return digest_map_put(&naming->named, hash, NULL, fault);
}

static void naming_free(naming_t *naming)
{
    digest_map_free(&naming->named);
}

/* Otherwise a bare hash would satisfy a gate that requires an artifact. */
static status_t check_attachments(const request_t *request, fault_t *fault)
{
    SCOPED(naming_free) naming_t naming = {request, .must_carry = true};
    json_auto_t *as_packet = NULL;

    TRY(doc_pack(&as_packet, fault, "{s{sO} s{sO}}", "execution", "artifacts",
                 doc_get(request->fields, "artifacts"), "release", "components",
                 doc_get(request->fields, "components")));
    TRY(packet_each_attachment(as_packet, note_named, &naming, fault));
    naming.must_carry = false;
    TRY(packet_each_attachment(doc_get(request->fields, "content"), note_named, &naming, fault));
    for (size_t i = 0; i < request->attachments.count; i++) {
        const digest_t *hash = digest_map_key_at(&request->attachments, i);

        if (digest_map_find(&naming.named, hash) == NULL)
            return fault_input(fault, "the request carries %s but does not name it",
                               digest_format(hash).text);
    }
    return STATUS_OK;
}

static status_t check_lengths(const json_t *fields, fault_t *fault)
{
    const char *name;
    json_t *value;

    json_object_foreach ((json_t *)fields, name, value)
        if (json_array_size(value) > UNTRUSTED_MOST_ENTRIES ||
            json_object_size(value) > UNTRUSTED_MOST_ENTRIES)
            return fault_input(fault, "%s has more entries than the limit of %d", name,
                               UNTRUSTED_MOST_ENTRIES);
    return STATUS_OK;
}

status_t untrusted_check(const request_t *request, fault_t *fault)
{
    const json_t *fields = request->fields;

    TRY(check_lengths(fields, fault));
    if (doc_has(fields, "content.policySnapshot"))
        return fault_input(fault, "content.policySnapshot says that this server evaluated the "
                                  "decision; leave it out, or use `relevi decide`");
    if (doc_has(fields, "requester"))
        TRY_AT(check_person(doc_get(fields, "requester"), fault), fault, "requester");
    DOC_EACH (approver, doc_get(fields, "approvers"))
        TRY_AT(check_person(approver, fault), fault, "approvers[%zu]", approver_index);
    DOC_EACH (component, doc_get(fields, "components"))
        TRY(check_component(component, fault));
    DOC_EACH (artifact, doc_get(fields, "artifacts"))
        TRY(text_check_name(doc_text(artifact, "type"), "attachment type", fault));
    TRY(check_time(fields, "startedAt", fault));
    TRY(check_facts(fields, fault));
    TRY(check_external(fields, fault));
    return check_attachments(request, fault);
}
