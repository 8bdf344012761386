#include "agent/host/newer.h"

#include "agent/host/protocol.h"
#include "agent/host/remote.h"
#include "agent/host/settings.h"
#include "agent/host/spool.h"
#include "common/base/atomic_file.h"
#include "common/base/text.h"
#include "common/bundle/cap.h"

#define KEPT_NAME "newer.tar.gz"
#define CODE_UNKEPT "spool.unusable"

enum {
    MOST_COMPONENTS_ASKED = 30 /* they must fit in a URL */
};

/* With no choice made by the user, a release with nothing in common is another application's. */
static wanted_t wanted_by(const json_t *application, const json_t *entry)
{
    const json_t *components =
        doc_get(doc_has(application, "components") ? application : entry, "components");
    const json_t *present = doc_get(entry, "releaseComponents");
    wanted_t wanted = {doc_text(entry, "target"), doc_text(entry, "environment"),
                       doc_text(application, "release"), .current = entry};

    if (json_is_array(components))
        wanted.components = components;
    else if (wanted.release == NULL && json_array_size(present) > 0 &&
             json_array_size(present) <= MOST_COMPONENTS_ASKED)
        wanted.components = present;
    return wanted;
}

static status_t verify(choice_t *choice, const char *path, uint64_t cap_mib, const wanted_t *wanted,
                       const trust_t *trust, fault_t *fault)
{
    SCOPED(bundle_close) bundle_t *bundle = NULL;

    TRY(bundle_open(&bundle, path, BUNDLE_ONE_PASS, fault));
    bundle_cap(bundle, cap_mib);
    source_t source = bundle_source(bundle);
    return choose_packet(choice, &source, wanted, trust, fault);
}

/*
 * Evidence that is absent, untrusted or outdated by an apply proves nothing. It has no cap here:
 * one that was lowered since must not make the host clean.
 */
static bool proves_newer(choice_t *choice, const char *path, const wanted_t *wanted,
                         const trust_t *trust)
{
    fault_t ignored;

    return verify(choice, path, 0, wanted, trust, &ignored) == STATUS_OK &&
           choice->packet.sequence > entry_sequence(wanted->current);
}

static status_t blame_spool(status_t status, fault_t *fault)
{
    if (status != STATUS_OK)
        fault->code = CODE_UNKEPT;
    return status;
}

/* If the file takes no further byte, it was the disk that failed and not the server. */
static status_t download(int fd, const api_t *api, const wanted_t *wanted, fault_t *fault)
{
    status_t status = remote_fetch(fd, api, wanted, fault);

    if (status == STATUS_OK)
        return STATUS_OK;
    fault->code = NULL;
    return write(fd, "", 1) == 1 ? status : blame_spool(status, fault);
}

static status_t replace_kept(const char *path, uint64_t known, uint64_t cap_mib, const api_t *api,
                             const wanted_t *wanted, const trust_t *trust, fault_t *fault)
{
    SCOPED(atomic_file_close) atomic_file_t file = {0};
    SCOPED(choice_free) choice_t choice = {0};

    TRY(blame_spool(atomic_file_open(&file, path, 0600, fault), fault));
    TRY(download(file.fd, api, wanted, fault));
    status_t status = verify(&choice, buffer_text(&file.temporary), cap_mib, wanted, trust, fault);
    if (status == STATUS_NO && text_equal(fault->code, "apply.other_application"))
        return STATUS_OK;
    /* The cap is this host's own, and the evidence past it may be genuine. */
    if (status == STATUS_BAD_INPUT && text_equal(fault->code, CAP_PASSED))
        return blame_spool(fault_context(fault, "the server names a newer deployment"), fault);
    TRY_AT(status, fault, "the server names a newer deployment, but does not prove it");
    if (choice.packet.sequence <= known)
        return fault_failed(fault, "the server names a newer deployment, but sends an older one");
    return blame_spool(atomic_file_commit(&file, fault), fault);
}

static status_t fetch_wanted(const json_t *settings, const json_t *application,
                             const wanted_t *wanted, const trust_t *trust, fault_t *fault)
{
    SCOPED(spool_folder_close) spool_folder_t folder = {0};
    SCOPED(buffer_free) buffer_t path = {0};
    SCOPED(choice_free) choice_t kept = {0};
    SCOPED(api_free) api_t api = {0};
    const char *sticker = doc_text(application, "sticker");
    uint64_t known = entry_sequence(wanted->current);
    uint64_t offered;

    TRY(remote_open(&api, settings, application, false, fault));
    TRY(remote_newest(&offered, &api, wanted, fault));
    TRY(spool_path(&path, settings, SPOOL_STICKER, sticker, KEPT_NAME, fault));
    if (offered <= known)
        return STATUS_OK;
    TRY(blame_spool(spool_folder_open(&folder, settings, SPOOL_STICKER, sticker, fault), fault));
    if (proves_newer(&kept, path.data, wanted, trust))
        known = kept.packet.sequence;
    if (offered <= known)
        return STATUS_OK;
    return replace_kept(path.data, known, settings_cap(settings), &api, wanted, trust, fault);
}

/* A store that is missing or damaged is the check's to report. */
static status_t fetch_for(const json_t *settings, const json_t *application, const trust_t *trust,
                          fault_t *fault)
{
    SCOPED(store_free) store_t store = {0};
    fault_t ignored;

    if (store_read(&store, doc_text(application, "sticker"), &ignored) != STATUS_OK ||
        store.entry == NULL)
        return STATUS_OK;
    wanted_t wanted = wanted_by(application, store.entry);
    return fetch_wanted(settings, application, &wanted, trust, fault);
}

status_t newer_fetch(const json_t *settings, fault_t *fault)
{
    SCOPED(trust_free) trust_t trust = {0};
    status_t status = STATUS_OK;
    bool is_unkept = false;

    TRY(settings_load_trust(&trust, settings, fault));
    DOC_EACH (application, doc_get(settings, "applications")) {
        fault_t cause = {0};

        if (doc_has(application, "skipped") ||
            fetch_for(settings, application, &trust, &cause) == STATUS_OK || is_unkept)
            continue;
        status = fault_failed(fault, "%s", cause.message);
        is_unkept = text_equal(cause.code, CODE_UNKEPT);
    }
    return is_unkept ? blame_spool(status, fault) : status;
}

/* A list that is too long for a report is left to the server's default. */
status_t newer_describe_choice(json_t *claim, const installed_t *installed, fault_t *fault)
{
    static const char *const members[] = {"release", "components"};
    json_auto_t *query = NULL;

    if (installed->packet.envelope == NULL)
        return STATUS_OK;
    wanted_t wanted = wanted_by(installed->application, installed->store.entry);
    TRY(remote_compose_query(&query, &wanted, fault));
    for (size_t i = 0; i < COUNT_OF(members); i++) {
        json_t *value = doc_get(query, members[i]);

        if (value != NULL && json_string_length(value) <= PROTOCOL_MOST_PATH_BYTES)
            TRY(doc_set(claim, members[i], json_incref(value), fault));
    }
    return STATUS_OK;
}

status_t newer_report_unkept(report_t *report, const json_t *settings, const fault_t *asked,
                             fault_t *fault)
{
    if (!doc_has(settings, "ledger") || asked == NULL || !text_equal(asked->code, CODE_UNKEPT))
        return STATUS_OK;
    TRY(report_enter_application(report, NULL, fault));
    return report_unchecked(
        report,
        (finding_t){CODE_UNKEPT, NULL, "room for a newer deployment's evidence", asked->message},
        fault);
}

status_t newer_report(report_t *report, const json_t *settings, const installed_t *installed,
                      const trust_t *trust, fault_t *fault)
{
    const char *sticker = installed->store.sticker_path;
    SCOPED(choice_free) choice_t kept = {0};
    SCOPED(buffer_free) buffer_t path = {0};
    SCOPED(buffer_free) buffer_t expected = {0};
    SCOPED(buffer_free) buffer_t actual = {0};

    if (!doc_has(settings, "ledger") || installed->packet.envelope == NULL)
        return STATUS_OK;
    wanted_t wanted = wanted_by(installed->application, installed->store.entry);
    TRY(spool_path(&path, settings, SPOOL_STICKER, sticker, KEPT_NAME, fault));
    if (!proves_newer(&kept, path.data, &wanted, trust))
        return STATUS_OK;
    TRY(protocol_name_packet(&expected, &kept.packet, fault));
    TRY(protocol_name_packet(&actual, &installed->packet, fault));
    return report_drift(
        report, (finding_t){PROTOCOL_SUPERSEDED, sticker, expected.data, actual.data}, fault);
}
