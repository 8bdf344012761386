#include "agent/host/installed.h"

#include <errno.h>
#include <sys/stat.h>

#include "agent/host/choose.h"
#include "agent/host/names.h"
#include "agent/host/settings.h"
#include "common/evidence/sticker.h"
#include "common/json/jcs.h"

#define CODE_UNPROVEN "sticker.unproven"

enum {
    MOST_ATTEMPTS = 100
};

static status_t open_evidence(installed_t *installed, const digest_t *hash, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t path = {0};
    struct stat about;

    TRY(store_path(&path, installed->store.sticker_path, digest_format_hex(hash).text,
                   STORE_EVIDENCE, fault));
    if (stat(path.data, &about) == 0 ? !S_ISREG(about.st_mode) : errno == ENOENT)
        return fault_no(fault, CODE_UNPROVEN, "the stored evidence is gone");
    return bundle_open(&installed->evidence, path.data, BUNDLE_MANY_PASSES, fault);
}

/* The entry is not signed, so what it repeats of the packet must be so. */
static status_t check_entry(const json_t *entry, const record_t *packet, fault_t *fault)
{
    const json_t *targets = doc_get(packet->content, "environment.targets");
    const char *target = doc_text(entry, "target");

    if (json_array_size(targets) > 0 && doc_find(targets, "name", target) == NULL)
        return fault_no(fault, CODE_UNPROVEN, "the evidence does not name target %s", target);
    if (entry_sequence(entry) != packet->sequence ||
        !doc_text_is(entry, "tenantId", packet->tenant_id))
        return fault_no(fault, CODE_UNPROVEN, "the stored entry disagrees with the evidence");
    return STATUS_OK;
}

static status_t verify(installed_t *installed, const trust_t *trust, fault_t *fault)
{
    SCOPED(excerpt_free) excerpt_t excerpt = {0};
    const record_t *packet = &excerpt.packet;
    digest_t hash = entry_packet_hash(installed->store.entry);

    TRY(open_evidence(installed, &hash, fault));
    source_t source = bundle_source(installed->evidence);
    status_t status = excerpt_open(&excerpt, &source, &hash, trust, fault);
    if (status == STATUS_NO || status == STATUS_BAD_INPUT)
        return fault_no(fault, CODE_UNPROVEN, "%s", fault->message);
    TRY(status);
    TRY(check_entry(installed->store.entry, packet, fault));
    TRY(sticker_derive(&installed->sticker, packet, fault));
    record_share(&installed->packet, packet);
    installed->grounds = json_incref(excerpt_grounds(&excerpt));
    installed->other_release =
        json_incref(choose_other_release(&excerpt, doc_text(installed->store.entry, "target")));
    return STATUS_OK;
}

static status_t load(installed_t *installed, const trust_t *trust, fault_t *fault)
{
    SCOPED(trust_free) trust_t remembered = {0};

    TRY(store_read(&installed->store, doc_text(installed->application, "sticker"), fault));
    if (installed->store.entry == NULL)
        return fault_no(fault, CODE_UNPROVEN, "no evidence is stored beside it");
    if (trust == NULL)
        TRY(settings_load_trust(&remembered, installed->store.entry, fault));
    return verify(installed, trust != NULL ? trust : &remembered, fault);
}

void installed_load(installed_t *installed, const json_t *application, const trust_t *trust)
{
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        installed->application = application;
        (void)load(installed, trust, &installed->problem);
        if (!store_has_moved(&installed->store))
            return;
        installed_free(installed);
    }
    installed->application = application;
    fault_set(&installed->problem, STATUS_FAILED, NULL, "the sticker keeps changing");
}

static status_t describe(buffer_t *out, const json_t *value, fault_t *fault)
{
    if (value != NULL && doc_as_text(value) == NULL)
        return jcs_write(out, value, fault);
    buffer_append_text(out, value != NULL ? doc_as_text(value) : "no such member");
    return buffer_check(out, fault);
}

static status_t compare_member(report_t *report, const installed_t *installed, const char *name,
                               fault_t *fault)
{
    const json_t *derived = json_object_get(installed->sticker, name);
    const json_t *written = json_object_get(installed->store.sticker, name);
    SCOPED(buffer_free) buffer_t expected = {0};
    SCOPED(buffer_free) buffer_t actual = {0};

    if (doc_equal(derived, written))
        return STATUS_OK;
    TRY(describe(&expected, derived, fault));
    TRY(describe(&actual, written, fault));
    return report_drift(
        report, (finding_t){"sticker.edited", name, buffer_text(&expected), buffer_text(&actual)},
        fault);
}

static status_t compare_sticker(report_t *report, const installed_t *installed, fault_t *fault)
{
    const store_t *store = &installed->store;
    const char *claimed = doc_text(store->sticker, "evidence_packet_hash");
    const json_t *earlier = doc_find(store->history, "packetHash", claimed);
    const char *name;
    json_t *value;

    if (earlier != NULL && !digest_is(&installed->packet.hash, claimed))
        return report_drift(report,
                            (finding_t){"sticker.outdated", store->sticker_path,
                                        doc_text(installed->sticker, "release_name"),
                                        doc_text(earlier, "release")},
                            fault);
    json_object_foreach (installed->sticker, name, value)
        TRY(compare_member(report, installed, name, fault));
    json_object_foreach (store->sticker, name, value)
        if (json_object_get(installed->sticker, name) == NULL)
            TRY(compare_member(report, installed, name, fault));
    return STATUS_OK;
}

static status_t compare_place(report_t *report, const installed_t *installed, fault_t *fault)
{
    const json_t *release = doc_get(installed->packet.content, "release");
    const finding_t places[] = {
        {"sticker.other_target", NULL, doc_text(installed->application, "target"),
         doc_text(installed->store.entry, "target")},
        {"sticker.other_environment", NULL, doc_text(installed->application, "environment"),
         doc_text(installed->sticker, "environment")},
    };

    for (size_t i = 0; i < COUNT_OF(places); i++)
        if (places[i].expected != NULL && strcmp(places[i].expected, places[i].actual) != 0)
            TRY(report_drift(report, places[i], fault));
    if (choose_fits(release, doc_text(installed->application, "release"),
                    doc_get(installed->application, "components")))
        return STATUS_OK;
    return report_drift(report,
                        (finding_t){"sticker.other_application", NULL,
                                    "the release and components in the settings",
                                    doc_text(release, "name")},
                        fault);
}

static status_t report_problem(report_t *report, const fault_t *problem, const char *expected,
                               fault_t *fault)
{
    finding_t finding = {problem->code, doc_text(report->application, "sticker"), expected,
                         problem->message};

    if (problem->status == STATUS_NO)
        return report_drift(report, finding, fault);
    finding.code = "state.unreadable";
    return report_unchecked(report, finding, fault);
}

static status_t enter(report_t *report, const installed_t *installed, fault_t *fault)
{
    const json_t *sticker = installed->sticker;
    json_t *application;

    TRY(doc_pack(&application, fault, "{sO sO sO? sO* sO? sO? sO?}", "name",
                 doc_get(installed->application, "name"), "sticker",
                 doc_get(installed->application, "sticker"), "release",
                 doc_get(sticker, "release_name"), "otherRelease",
                 doc_get(installed->other_release, "name"), "environment",
                 doc_get(sticker, "environment"), "target",
                 sticker != NULL ? doc_get(installed->store.entry, "target") : NULL, "packetHash",
                 doc_get(sticker, "evidence_packet_hash")));
    return report_enter_application(report, application, fault);
}

status_t installed_report(report_t *report, const installed_t *installed, fault_t *fault)
{
    const store_t *store = &installed->store;
    bool has_bad_sticker = store->sticker_fault.status != STATUS_OK;

    TRY(enter(report, installed, fault));
    if (has_bad_sticker)
        TRY(report_problem(report, &store->sticker_fault, "a sticker", fault));
    if (installed->packet.envelope == NULL && (!has_bad_sticker || store->entry != NULL))
        TRY(report_problem(report, &installed->problem, "trusted evidence", fault));
    if (installed->packet.envelope == NULL)
        return STATUS_OK;
    if (!has_bad_sticker)
        TRY(compare_sticker(report, installed, fault));
    return compare_place(report, installed, fault);
}

void installed_free(installed_t *installed)
{
    store_free(&installed->store);
    bundle_close(&installed->evidence);
    record_free(&installed->packet);
    json_decref(installed->grounds);
    json_decref(installed->sticker);
    json_decref(installed->other_release);
    *installed = (installed_t){0};
}

json_t *installed_components(const installed_t *installed)
{
    return doc_get(installed->packet.content, "release.components");
}

const char *installed_path(const installed_t *installed, const json_t *component)
{
    const char *name = doc_text(component, "name");
    const json_t *stored = json_object_get(doc_get(installed->store.entry, "map"), name);

    return doc_as_text(
        stored != NULL ? stored : json_object_get(doc_get(installed->application, "map"), name));
}

bool installed_covers(const installed_t *installed, const json_t *component)
{
    const char *name = doc_text(component, "name");

    return !doc_has(installed->store.entry, "components") ||
           names_have(doc_get(installed->store.entry, "components"), name) ||
           names_have(doc_get(installed->application, "components"), name) ||
           installed_path(installed, component) != NULL;
}
