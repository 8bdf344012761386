#include "agent/host/newer.h"

#include <inttypes.h>

#include "agent/host/remote.h"
#include "agent/host/settings.h"
#include "agent/host/spool.h"
#include "common/base/atomic_file.h"
#include "common/base/text.h"

#define KEPT_NAME "newer.tar.gz"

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

static status_t verify(choice_t *choice, const char *path, const wanted_t *wanted,
                       const trust_t *trust, fault_t *fault)
{
    SCOPED(bundle_close) bundle_t *bundle = NULL;

    TRY(bundle_open(&bundle, path, BUNDLE_ONE_PASS, fault));
    source_t source = bundle_source(bundle);
    return choose_packet(choice, &source, wanted, trust, fault);
}

/* Evidence that is absent, untrusted or outdated by an apply proves nothing. */
static bool proves_newer(choice_t *choice, const char *path, const wanted_t *wanted,
                         const trust_t *trust)
{
    fault_t ignored;

    return verify(choice, path, wanted, trust, &ignored) == STATUS_OK &&
           choice->packet.sequence > entry_sequence(wanted->current);
}

static status_t replace_kept(const char *path, uint64_t known, const api_t *api,
                             const wanted_t *wanted, const trust_t *trust, fault_t *fault)
{
    SCOPED(atomic_file_close) atomic_file_t file = {0};
    SCOPED(choice_free) choice_t choice = {0};

    TRY(atomic_file_open(&file, path, 0600, fault));
    TRY(remote_fetch(file.fd, api, wanted, fault));
    status_t status = verify(&choice, buffer_text(&file.temporary), wanted, trust, fault);
    if (status == STATUS_NO && text_equal(fault->code, "apply.other_application"))
        return STATUS_OK;
    TRY_AT(status, fault, "the server names a newer deployment, but does not prove it");
    if (choice.packet.sequence <= known)
        return fault_failed(fault, "the server names a newer deployment, but sends an older one");
    return atomic_file_commit(&file, fault);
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
    TRY(spool_folder_open(&folder, settings, SPOOL_STICKER, sticker, fault));
    if (proves_newer(&kept, path.data, wanted, trust))
        known = kept.packet.sequence;
    return offered > known ? replace_kept(path.data, known, &api, wanted, trust, fault) : STATUS_OK;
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

    TRY(settings_load_trust(&trust, settings, fault));
    DOC_EACH (application, doc_get(settings, "applications")) {
        fault_t cause = {0};

        if (!doc_has(application, "skipped") &&
            fetch_for(settings, application, &trust, &cause) != STATUS_OK)
            status = fault_failed(fault, "%s", cause.message);
    }
    return status;
}

static status_t describe(buffer_t *out, const record_t *packet, fault_t *fault)
{
    buffer_printf(out, "%s (record %" PRIu64 ")", doc_text(packet->content, "release.name"),
                  packet->sequence);
    return buffer_check(out, fault);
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
    TRY(describe(&expected, &kept.packet, fault));
    TRY(describe(&actual, &installed->packet, fault));
    return report_drift(
        report, (finding_t){"sticker.superseded", sticker, expected.data, actual.data}, fault);
}
