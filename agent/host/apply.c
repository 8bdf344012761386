#include "agent/host/apply.h"

#include "agent/host/commit.h"
#include "agent/host/names.h"
#include "agent/host/remote.h"
#include "agent/host/settings.h"
#include "common/base/file.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/bundle/reader.h"
#include "common/bundle/writer.h"
#include "common/evidence/packet.h"
#include "common/evidence/sticker.h"

/* What the request leaves out is as it was at the last apply. */
static status_t decide_wanted(wanted_t *wanted, const apply_request_t *request,
                              const json_t *current, fault_t *fault)
{
    const json_t *application = request->application;
    const json_t *choosing = doc_has(application, "components") ? application : current;

    *wanted = (wanted_t){
        .target = doc_text_or(application, "target", doc_text(current, "target")),
        .environment = doc_text_or(application, "environment", doc_text(current, "environment")),
        .release = doc_text(application, "release"),
        .current = current,
    };
    if (!request->all_components && doc_has(choosing, "components"))
        wanted->components = doc_get(choosing, "components");
    if (wanted->target == NULL)
        return fault_input(fault, "say which target this host is, with --target NAME");
    if (current != NULL && !doc_text_is(current, "target", wanted->target))
        return fault_no(fault, "apply.other_target",
                        "this sticker is for target %s, not %s; give that its own --sticker",
                        doc_text(current, "target"), wanted->target);
    return STATUS_OK;
}

/* A rollback may go to a release from before a component was added. */
static status_t check_component(const store_t *store, const json_t *release, const char *name,
                                bool needs_path, fault_t *fault)
{
    const json_t *component = doc_find(doc_get(release, "components"), "name", name);
    SCOPED(buffer_free) buffer_t names = {0};

    names_append(&names, doc_get(release, "components"), "name");
    if (component == NULL && !store_knows_component(store, name))
        return fault_input(fault,
                           "%s has no component %s (it has: %s); if the target carries several "
                           "applications, choose one with --component or --release",
                           doc_text(release, "name"), name, buffer_text(&names));
    if (needs_path && component != NULL && text_equal(component_kind(component), KIND_IMAGE))
        return fault_input(fault, "--map %s: an image has no path; its containers are checked",
                           name);
    return STATUS_OK;
}

static bool leaves_out_any(const json_t *names, const json_t *release)
{
    DOC_EACH (component, doc_get(release, "components"))
        if (!names_have(names, doc_text(component, "name")))
            return true;
    return false;
}

/* A misspelt name would leave a component unwatched. */
static status_t check_names(const apply_request_t *request, const store_t *store,
                            const record_t *packet, fault_t *fault)
{
    json_t *chosen = doc_get(request->application, "components");
    const json_t *release = doc_get(packet->content, "release");
    const char *name;
    json_t *path;

    json_object_foreach (request->map, name, path)
        TRY(check_component(store, release, name, true, fault));
    if (!request->all_components && leaves_out_any(chosen, release))
        DOC_EACH (item, chosen)
            TRY(check_component(store, release, doc_as_text(item), false, fault));
    return STATUS_OK;
}

/* A sticker that has lost its folder gives no sequence, but still says when it was deployed. */
static status_t check_follows_bare_sticker(const store_t *store, const json_t *sticker,
                                           fault_t *fault)
{
    int64_t here;
    int64_t offered;

    if (store->entry != NULL || !timestamp_parse(&here, doc_text(store->sticker, "deployed_at")) ||
        !timestamp_parse(&offered, doc_text(sticker, "deployed_at")) || offered >= here)
        return STATUS_OK;
    return fault_no(fault, "apply.older",
                    "%s was deployed before the release on the sticker; going back takes "
                    "`relevi record rollback`",
                    doc_text(sticker, "release_name"));
}

/* Earlier --map paths stay until they are given again, by flag or in the configuration. */
static status_t compose_map(json_t *map, const apply_request_t *request, const json_t *current,
                            fault_t *fault)
{
    const char *name;
    json_t *path;

    json_object_foreach (doc_get(current, "map"), name, path)
        if (json_object_get(doc_get(request->application, "map"), name) == NULL)
            TRY(doc_set(map, name, json_incref(path), fault));
    return doc_merge(map, request->map, fault);
}

static status_t compose_entry(json_t **entry, const apply_request_t *request,
                              const wanted_t *wanted, const excerpt_t *stored, fault_t *fault)
{
    const json_t *other = choose_other_release(stored, wanted->target);
    const record_t *packet = &stored->packet;
    const json_t *content = packet->content;
    timestamp_text_t now = timestamp_format(timestamp_now());
    bool is_repeat = digest_is(&packet->hash, doc_text(wanted->current, "packetHash"));

    TRY(doc_pack(entry, fault, "{so ss ss so ss sO sO* s[] sO ss sO? s{} sO ss}", "version",
                 doc_number(STORE_VERSION), "packetHash", digest_format(&packet->hash).text,
                 "packetType", packet->type, "sequence", doc_number(packet->sequence), "tenantId",
                 packet->tenant_id, "release", doc_get(content, "release.name"), "otherRelease",
                 doc_get(other, "name"), "releaseComponents", "environment",
                 doc_get(content, "environment.name"), "target", wanted->target, "components",
                 wanted->components, "map", "trust", doc_get(request->settings, "trust"),
                 "appliedAt", is_repeat ? doc_text(wanted->current, "appliedAt") : now.text));
    DOC_EACH (component, doc_get(content, "release.components"))
        TRY(doc_push(doc_get(*entry, "releaseComponents"), json_incref(doc_get(component, "name")),
                     fault));
    return compose_map(doc_get(*entry, "map"), request, wanted->current, fault);
}

static status_t store_evidence(excerpt_t *stored, const char *sticker_path, const source_t *bundle,
                               const record_t *packet, const trust_t *trust, fault_t *fault)
{
    SCOPED(bundle_writer_close) bundle_writer_t *writer = NULL;
    SCOPED(buffer_free) buffer_t path = {0};

    TRY(store_path(&path, sticker_path, digest_format_hex(&packet->hash).text, STORE_EVIDENCE,
                   fault));
    TRY(bundle_writer_open(&writer, path.data, fault));
    sink_t sink = bundle_writer_sink(writer);
    status_t status = excerpt_cut(stored, &sink, bundle, packet, trust, fault);
    if (status == STATUS_NO)
        return fault_context(fault, "the bundle changed while it was read");
    TRY(status);
    return bundle_writer_commit(writer, fault);
}

static status_t install(applied_t *applied, const apply_request_t *request, store_t *store,
                        const wanted_t *wanted, bundle_t *bundle, const trust_t *trust,
                        fault_t *fault)
{
    SCOPED(excerpt_free) excerpt_t stored = {0};
    const record_t *packet = &applied->choice.packet;
    source_t source = bundle_source(bundle);

    TRY(choose_packet(&applied->choice, &source, wanted, trust, fault));
    TRY(check_names(request, store, packet, fault));
    TRY(sticker_derive(&applied->sticker, packet, fault));
    TRY(check_follows_bare_sticker(store, applied->sticker, fault));
    TRY(store_evidence(&stored, store->sticker_path, &source, packet, trust, fault));
    TRY(compose_entry(&applied->entry, request, wanted, &stored, fault));
    applied->changed =
        !doc_equal(store->sticker, applied->sticker) || !doc_equal(store->entry, applied->entry);
    return commit_entry(store, applied->entry, applied->sticker, fault);
}

static status_t fetch(bundle_t **bundle, const api_t *api, const store_t *store,
                      const wanted_t *wanted, fault_t *fault)
{
    SCOPED(descriptor_close) int fd = -1;
    SCOPED(buffer_free) buffer_t path = {0};

    TRY(store_path(&path, store->sticker_path, "", "", fault));
    TRY(file_open_temporary(&fd, path.data, fault));
    TRY(remote_fetch(fd, api, wanted, fault));
    if (lseek(fd, 0, SEEK_SET) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot read the download", path.data);
    return bundle_open_descriptor(bundle, fd, buffer_text(&api->url), fault);
}

status_t apply_bundle(applied_t *applied, const apply_request_t *request, fault_t *fault)
{
    const char *sticker_path = doc_text(request->application, "sticker");
    SCOPED(trust_free) trust_t trust = {0};
    SCOPED(bundle_close) bundle_t *bundle = NULL;
    SCOPED(api_free) api_t api = {0};
    SCOPED(descriptor_close) int lock = -1;
    SCOPED(store_free) store_t store = {0};
    wanted_t wanted;

    TRY(settings_load_trust(&trust, request->settings, fault));
    TRY(request->bundle_path != NULL
            ? bundle_open(&bundle, request->bundle_path, BUNDLE_MANY_PASSES, fault)
            : remote_open(&api, request->settings, request->application, true, fault));
    TRY(commit_lock(&lock, sticker_path, fault));
    TRY(store_read(&store, sticker_path, fault));
    TRY(decide_wanted(&wanted, request, store.entry, fault));
    if (bundle == NULL)
        TRY(fetch(&bundle, &api, &store, &wanted, fault));
    bundle_cap(bundle, settings_cap(request->settings));
    return install(applied, request, &store, &wanted, bundle, &trust, fault);
}

void applied_free(applied_t *applied)
{
    choice_free(&applied->choice);
    json_decref(applied->entry);
    json_decref(applied->sticker);
}
