#include "agent/host/choose.h"

#include <inttypes.h>

#include "agent/host/names.h"
#include "agent/host/store.h"
#include "common/base/text.h"
#include "common/evidence/packet.h"
#include "common/evidence/placement.h"

typedef struct {
    const wanted_t *wanted;
    choice_t *choice;
    record_t rival; /* as good as the choice, but in another environment */
    bool saw_untargeted;
    bool forked; /* the current packet's place holds another record */
} chooser_t;

json_t *choose_other_release(const excerpt_t *excerpt, const char *target)
{
    const json_t *promotion = excerpt->packet.content;
    json_t *release = NULL;

    if (!text_equal(excerpt->packet.type, TYPE_AB_PROMOTION))
        return NULL;
    DOC_EACH (content, excerpt->earlier)
        if (doc_text_is(promotion, "abPromotion.otherRelease.id",
                        doc_text(content, "release.id")) &&
            placement_reaches(content, target, doc_text(promotion, "environment.name")))
            release = doc_get(content, "release");
    return release;
}

bool choose_fits(const json_t *release, const char *pattern, const json_t *components)
{
    if (!placement_is_named(doc_text(release, "name"), pattern))
        return false;
    DOC_EACH (component, doc_get(release, "components"))
        if (names_have(components, doc_text(component, "name")))
            return true;
    return components == NULL;
}

static const char *environment_of(const record_t *packet)
{
    return doc_text(packet->content, "environment.name");
}

static status_t consider(void *context, const record_t *record, fault_t *fault)
{
    chooser_t *chooser = context;
    const json_t *current = chooser->wanted->current;
    choice_t *choice = chooser->choice;

    (void)fault;
    if (current != NULL && record->sequence == entry_sequence(current))
        chooser->forked = !digest_is(&record->hash, doc_text(current, "packetHash"));
    if (!packet_went_live(record))
        return STATUS_OK;
    chooser->saw_untargeted |=
        json_array_size(doc_get(record->content, "environment.targets")) == 0;
    if (!placement_reaches(record->content, chooser->wanted->target, chooser->wanted->environment))
        return STATUS_OK;
    if (!choose_fits(doc_get(record->content, "release"), chooser->wanted->release,
                     chooser->wanted->components)) {
        record_share(&choice->passed_over, record);
        return STATUS_OK;
    }
    if (choice->packet.envelope &&
        !text_equal(environment_of(&choice->packet), environment_of(record)))
        record_share(&chooser->rival, &choice->packet);
    record_share(&choice->packet, record);
    record_free(&choice->passed_over);
    return STATUS_OK;
}

static status_t explain_absence(const chooser_t *chooser, fault_t *fault)
{
    const wanted_t *wanted = chooser->wanted;
    const record_t *other = &chooser->choice->passed_over;
    const char *hint = "";

    if (other->envelope != NULL)
        return fault_no(fault, "apply.no_deployment",
                        "no deployment to target %s has the release name or components asked "
                        "for; its latest is %s",
                        wanted->target, doc_text(other->content, "release.name"));
    if (chooser->saw_untargeted && wanted->environment == NULL)
        hint = "; to take one that names no target, give its environment with --env";
    return fault_no(fault, "apply.no_deployment",
                    "the bundle has no successful deployment to target %s%s%s%s", wanted->target,
                    wanted->environment != NULL ? " in " : "",
                    wanted->environment != NULL ? wanted->environment : "", hint);
}

static status_t check_same_ledger(const chooser_t *chooser, const char *tenant_id, fault_t *fault)
{
    const json_t *current = chooser->wanted->current;

    if (current != NULL && !doc_text_is(current, "tenantId", tenant_id))
        return fault_no(fault, "apply.other_tenant",
                        "the bundle is of tenant %s, this sticker of %s; give it its own --sticker",
                        tenant_id, doc_text(current, "tenantId"));
    if (chooser->forked)
        return fault_no(fault, "apply.forked",
                        "history was rewritten: the bundle's record %" PRIu64
                        " is not the one that this sticker came from",
                        entry_sequence(current));
    return STATUS_OK;
}

/* With no choice made by the user, a release with nothing in common is somebody else's. */
static status_t check_follows(const wanted_t *wanted, const record_t *packet, fault_t *fault)
{
    const json_t *release = doc_get(packet->content, "release");
    const json_t *known = doc_get(wanted->current, "releaseComponents");

    if (packet->sequence < entry_sequence(wanted->current))
        return fault_no(fault, "apply.older",
                        "%s (record %" PRIu64 ") is older than %s (record %" PRIu64
                        "), which is here; going back takes `relevi record rollback`",
                        doc_text(release, "name"), packet->sequence,
                        doc_text(wanted->current, "release"), entry_sequence(wanted->current));
    if (json_array_size(known) > 0 && wanted->release == NULL && wanted->components == NULL &&
        !choose_fits(release, NULL, known))
        return fault_no(fault, "apply.other_application",
                        "%s shares no component with %s, which is here; say which application "
                        "this sticker is for with --component or --release",
                        doc_text(release, "name"), doc_text(wanted->current, "release"));
    return STATUS_OK;
}

static status_t choose(chooser_t *chooser, const source_t *bundle, const trust_t *trust,
                       fault_t *fault)
{
    SCOPED(verdict_free) verdict_t verdict = {0};
    check_options_t options = {CHECK_BUNDLE, trust, .on_record = consider, chooser};
    const record_t *packet = &chooser->choice->packet;

    TRY(check_source(&verdict, bundle, &options, fault));
    TRY(verdict_require_valid(&verdict, fault));
    TRY(check_same_ledger(chooser, verdict.manifest.tenant_id, fault));
    if (packet->envelope == NULL)
        return explain_absence(chooser, fault);
    if (chooser->rival.envelope != NULL)
        return fault_input(fault, "both %s and %s have a target %s; say which this is with --env",
                           environment_of(&chooser->rival), environment_of(packet),
                           chooser->wanted->target);
    return check_follows(chooser->wanted, packet, fault);
}

status_t choose_packet(choice_t *choice, const source_t *bundle, const wanted_t *wanted,
                       const trust_t *trust, fault_t *fault)
{
    chooser_t chooser = {wanted, choice};
    status_t status = choose(&chooser, bundle, trust, fault);

    record_free(&chooser.rival);
    return status;
}

void choice_free(choice_t *choice)
{
    record_free(&choice->packet);
    record_free(&choice->passed_over);
}
