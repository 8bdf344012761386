#include "agent/signer/retention/survey.h"

#include "agent/signer/retention/application.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/evidence/packet.h"
#include "common/evidence/retention.h"

typedef struct {
    size_t first;
    size_t count;
} run_t;

/* A digest of zeros, which nothing has, stands for none. */
typedef struct {
    digest_t components;
    digest_t other_release; /* of an A/B promotion */
} deployed_t;

typedef struct {
    digest_map_t *named;
    int64_t time;
} naming_t;

void survey_init(survey_t *survey)
{
    *survey = (survey_t){.named.value_size = sizeof(int64_t),
                         .listings.value_size = sizeof(run_t),
                         .places.value_size = sizeof(deployed_t),
                         .awaited.value_size = sizeof(digest_t)};
}

void survey_free(survey_t *survey)
{
    record_free(&survey->settings);
    digest_map_free(&survey->named);
    digest_map_free(&survey->listings);
    digest_map_free(&survey->places);
    digest_map_free(&survey->awaited);
    buffer_free(&survey->digests);
}

/* Either may be NULL. */
static status_t key_of(digest_t *key, const char *release, const char *environment, fault_t *fault)
{
    json_auto_t *names = NULL;

    TRY(doc_pack(&names, fault, "[s? s?]", release, environment));
    return digest_of_json(key, names, fault);
}

static bool read_listing(digest_t *listing, const json_t *component)
{
    return text_equal(component_kind(component), KIND_DIRECTORY) &&
           digest_parse(listing, doc_text(component, "digest"));
}

/* A clock may have been set back, so the newest record is not always the last. */
static status_t note_named(void *context, const digest_t *hash, fault_t *fault)
{
    const naming_t *naming = context;
    const int64_t *before = digest_map_find(naming->named, hash);

    if (before != NULL && *before >= naming->time)
        return STATUS_OK;
    return digest_map_put(naming->named, hash, &naming->time, fault);
}

static status_t note_release(survey_t *survey, const digest_t *release, const json_t *content,
                             fault_t *fault)
{
    run_t run = {BUFFER_COUNT(&survey->digests, digest_t)};
    digest_t listing;

    if (digest_map_find(&survey->listings, release) != NULL)
        return STATUS_OK;
    DOC_EACH (component, doc_get(content, "release.components"))
        if (read_listing(&listing, component))
            buffer_append(&survey->digests, &listing, sizeof(listing));
    TRY(buffer_check(&survey->digests, fault));
    run.count = BUFFER_COUNT(&survey->digests, digest_t) - run.first;
    return run.count > 0 ? digest_map_put(&survey->listings, release, &run, fault) : STATUS_OK;
}

/* A target may run several applications, and a release replaces only one of its own. */
static status_t note_place(survey_t *survey, const json_t *content, const char *target,
                           fault_t *fault)
{
    const char *other = doc_text(content, "abPromotion.otherRelease.id");
    json_auto_t *application = NULL;
    json_auto_t *names = NULL;
    deployed_t deployed = {0};
    digest_t place;

    /* In an imported ledger, the packets of one release may differ in their components. */
    TRY(digest_of_json(&deployed.components, doc_get(content, "release.components"), fault));
    TRY(note_release(survey, &deployed.components, content, fault));
    if (other != NULL)
        TRY(key_of(&deployed.other_release, other, NULL, fault));
    TRY(application_describe(&application, doc_get(content, "release"), fault));
    TRY(doc_pack(&names, fault, "[s? s? O]", doc_text(content, "environment.name"), target,
                 application));
    TRY(digest_of_json(&place, names, fault));
    return digest_map_put(&survey->places, &place, &deployed, fault);
}

/* A deployment that names no target is for hosts unknown, so only another such one replaces it. */
static status_t note_deployment(survey_t *survey, const json_t *content, fault_t *fault)
{
    json_t *targets = doc_get(content, "environment.targets");

    DOC_EACH (target, targets)
        TRY(note_place(survey, content, doc_text(target, "name"), fault));
    return json_array_size(targets) == 0 ? note_place(survey, content, NULL, fault) : STATUS_OK;
}

static status_t note_packet(survey_t *survey, const record_t *packet, fault_t *fault)
{
    const json_t *content = packet->content;
    const char *id = doc_text(content, "release.id");
    bool went_live = packet_went_live(packet);
    digest_t release;
    digest_t subject;

    TRY(key_of(&release, id, NULL, fault));
    TRY(note_release(survey, &release, content, fault));
    if (!went_live && !record_is(packet, TYPE_DECISION))
        return STATUS_OK;
    TRY(key_of(&subject, id, doc_text(content, "environment.name"), fault));
    TRY(digest_map_put(&survey->awaited, &subject,
                       !went_live && packet_allows(content) ? &release : &(digest_t){0}, fault));
    return went_live ? note_deployment(survey, content, fault) : STATUS_OK;
}

status_t survey_add(void *context, const record_t *record, fault_t *fault)
{
    survey_t *survey = context;
    naming_t naming = {&survey->named};

    if (!timestamp_parse(&naming.time, doc_text(record->content, "generatedAt")))
        naming.time = INT64_MAX;
    if (record_is(record, TYPE_SETTINGS_CHANGE)) {
        TRY(settings_change_check(record, fault));
        record_share(&survey->settings, record);
    }
    TRY(packet_each_attachment(record->content, note_named, &naming, fault));
    return record_is_packet(record) ? note_packet(survey, record, fault) : STATUS_OK;
}

static status_t need_release(digest_map_t *needed, const survey_t *survey, const digest_t *release,
                             fault_t *fault)
{
    const run_t *run = digest_map_find(&survey->listings, release);

    for (size_t i = 0; run != NULL && i < run->count; i++)
        TRY(digest_map_put(needed, &BUFFER_ITEMS(&survey->digests, digest_t)[run->first + i], NULL,
                           fault));
    return STATUS_OK;
}

status_t survey_list_needed(digest_map_t *needed, const survey_t *survey, fault_t *fault)
{
    for (size_t i = 0; i < survey->places.count; i++) {
        const deployed_t *deployed = digest_map_value_at(&survey->places, i);

        TRY(need_release(needed, survey, &deployed->components, fault));
        TRY(need_release(needed, survey, &deployed->other_release, fault));
    }
    for (size_t i = 0; i < survey->awaited.count; i++)
        TRY(need_release(needed, survey, digest_map_value_at(&survey->awaited, i), fault));
    return STATUS_OK;
}
