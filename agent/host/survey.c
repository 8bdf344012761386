#include "agent/host/survey.h"

#include <errno.h>
#include <sys/stat.h>

#include "agent/host/checkout.h"
#include "agent/host/dispatch.h"
#include "agent/host/engine.h"
#include "agent/host/files.h"
#include "agent/host/images.h"
#include "agent/host/installed.h"
#include "agent/host/newer.h"
#include "agent/host/settings.h"
#include "common/base/text.h"
#include "common/evidence/packet.h"

typedef struct {
    report_t *report;
    const json_t *settings;
    const trust_t *trust;
    installed_t *applications;
    size_t count;
    images_t images;

    /* The engine is asked once, and only if something needs it. */
    const char *socket;
    json_t *containers;
    fault_t engine_fault;
} survey_t;

static bool reach_engine(survey_t *survey)
{
    fault_t *fault = &survey->engine_fault;

    if (survey->containers != NULL || fault->status != STATUS_OK)
        return survey->containers != NULL;
    return engine_socket(&survey->socket, doc_text(survey->settings, "docker_host"), fault) ==
               STATUS_OK &&
           engine_containers(&survey->containers, survey->socket, fault) == STATUS_OK;
}

static status_t report_no_engine(const survey_t *survey, fault_t *fault)
{
    return report_unchecked(survey->report,
                            (finding_t){"engine.unavailable",
                                        survey->socket != NULL ? survey->socket : "DOCKER_HOST",
                                        "a Docker or Podman engine", survey->engine_fault.message},
                            fault);
}

static status_t check_path(report_t *report, const installed_t *installed, const json_t *component,
                           const char *path, fault_t *fault)
{
    bool is_file = text_equal(component_kind(component), KIND_FILE);
    const char *expected = is_file ? "a file" : "a folder";
    source_t evidence = bundle_source(installed->evidence);
    struct stat about;

    if (stat(path, &about) != 0) {
        if (errno != ENOENT && errno != ENOTDIR)
            return fault_errno(fault, STATUS_FAILED, "cannot open");
        return report_drift(report, (finding_t){"component.missing", path, expected, "nothing"},
                            fault);
    }
    if (is_file ? !S_ISREG(about.st_mode) : !S_ISDIR(about.st_mode))
        return report_drift(
            report, (finding_t){"file.type_changed", path, expected, "something else"}, fault);
    if (is_file)
        return files_check_file(report, component, path, fault);
    if (text_equal(component_kind(component), KIND_GIT))
        return checkout_check(report, component, path, fault);
    return files_check_directory(report, component, path, &evidence, fault);
}

static status_t check_on_disk(report_t *report, const installed_t *installed,
                              const json_t *component, fault_t *fault)
{
    const char *path = installed_path(installed, component);
    fault_t cause = {0};

    if (path == NULL)
        return report_unchecked(
            report,
            (finding_t){"component.unmapped", NULL, "a path",
                        "none; apply with --map, or leave it out with --component"},
            fault);
    if (check_path(report, installed, component, path, &cause) == STATUS_OK)
        return STATUS_OK;
    return report_unchecked(
        report, (finding_t){"component.unreadable", path, "readable", cause.message}, fault);
}

static status_t check_component(survey_t *survey, const installed_t *installed,
                                const json_t *component, fault_t *fault)
{
    const char *kind = component_kind(component);

    if (text_is_one_of(kind, (const char *const[]){KIND_FILE, KIND_DIRECTORY, KIND_GIT, NULL}))
        return check_on_disk(survey->report, installed, component, fault);
    if (!text_equal(kind, KIND_IMAGE))
        return report_unchecked(
            survey->report,
            (finding_t){"component.unknown_kind", NULL, "image, file, directory or git", kind},
            fault);
    if (!reach_engine(survey))
        return report_no_engine(survey, fault);
    return images_check(survey->report, component, &survey->images, survey->containers, fault);
}

static status_t enter_component(report_t *report, const installed_t *installed,
                                const json_t *component, fault_t *fault)
{
    json_t *item;

    TRY(doc_pack(&item, fault, "{sO ss sO ss? ss}", "name", doc_get(component, "name"), "kind",
                 component_kind(component), "digest", doc_get(component, "digest"), "path",
                 installed_path(installed, component), "status",
                 installed_covers(installed, component) ? REPORT_CLEAN : REPORT_NOT_COVERED));
    return report_enter_component(report, item, fault);
}

static status_t check_name(report_t *report, const installed_t *installed, const char *name,
                           fault_t *fault)
{
    if (doc_find(installed_components(installed), "name", name) != NULL ||
        store_knows_component(&installed->store, name))
        return STATUS_OK;
    return report_unchecked(report,
                            (finding_t){"component.unknown_name", name, "a component of this name",
                                        "none in any release here; correct the settings"},
                            fault);
}

/* A misspelt name in the settings may have been meant for a component that is left out. */
static status_t check_names(report_t *report, const installed_t *installed, fault_t *fault)
{
    json_t *map = doc_get(installed->application, "map");
    const char *name;
    json_t *path;

    json_object_foreach (map, name, path)
        TRY(check_name(report, installed, name, fault));
    DOC_EACH (item, doc_get(installed->application, "components"))
        if (json_object_get(map, doc_as_text(item)) == NULL)
            TRY(check_name(report, installed, doc_as_text(item), fault));
    return STATUS_OK;
}

static status_t check_components(survey_t *survey, const installed_t *installed, fault_t *fault)
{
    size_t covered = 0;

    DOC_EACH (component, installed_components(installed)) {
        TRY(enter_component(survey->report, installed, component, fault));
        if (!installed_covers(installed, component))
            continue;
        covered++;
        TRY(check_component(survey, installed, component, fault));
    }
    TRY(report_enter_component(survey->report, NULL, fault));
    if (covered < json_array_size(installed_components(installed)))
        TRY(check_names(survey->report, installed, fault));
    if (covered > 0 || installed->packet.envelope == NULL)
        return STATUS_OK;
    return report_unchecked(
        survey->report, (finding_t){"component.none", NULL, "a component to check", "none"}, fault);
}

static status_t check_application(survey_t *survey, const installed_t *installed, fault_t *fault)
{
    report_t *report = survey->report;
    uint64_t before = report->drift_count + report->unchecked_count;

    TRY(installed_report(report, installed, fault));
    TRY(newer_report(report, survey->settings, installed, survey->trust, fault));
    TRY(check_components(survey, installed, fault));
    return dispatch_note(report, installed, report->drift_count + report->unchecked_count - before,
                         fault);
}

static status_t check_other_containers(survey_t *survey, fault_t *fault)
{
    TRY(report_enter_application(survey->report, NULL, fault));
    if (!json_is_true(doc_get(survey->settings, "unknown_containers")))
        return STATUS_OK;
    if (!reach_engine(survey))
        return report_no_engine(survey, fault);
    return images_check_unknown(survey->report, &survey->images, survey->containers,
                                doc_get(survey->settings, "allowed_containers"), fault);
}

static status_t add_images(json_t *images, const installed_t *installed, json_t *components,
                           fault_t *fault)
{
    DOC_EACH (component, components)
        if (text_equal(component_kind(component), KIND_IMAGE) &&
            installed_covers(installed, component))
            TRY(doc_push(images, json_incref(component), fault));
    return STATUS_OK;
}

/* Skipped applications are loaded too, so that their containers are not taken for strangers. */
static status_t load_applications(survey_t *survey, fault_t *fault)
{
    json_t *applications = doc_get(survey->settings, "applications");
    images_t *images = &survey->images;

    survey->applications = calloc(json_array_size(applications), sizeof(installed_t));
    *images = (images_t){json_array(), json_array()};
    if (survey->applications == NULL || images->required == NULL || images->permitted == NULL)
        return fault_memory(fault);
    DOC_EACH (application, applications) {
        installed_t *installed = &survey->applications[survey->count++];

        installed_load(installed, application, survey->trust);
        TRY(add_images(images->required, installed, installed_components(installed), fault));
        TRY(add_images(images->permitted, installed,
                       doc_get(installed->other_release, "components"), fault));
    }
    return json_array_extend(images->permitted, images->required) == 0 ? STATUS_OK
                                                                       : fault_memory(fault);
}

static void survey_free(survey_t *survey)
{
    for (size_t i = 0; i < survey->count; i++)
        installed_free(&survey->applications[i]);
    free(survey->applications);
    json_decref(survey->images.required);
    json_decref(survey->images.permitted);
    json_decref(survey->containers);
}

status_t survey_host(report_t *report, const json_t *settings, const fault_t *asked, fault_t *fault)
{
    SCOPED(trust_free) trust_t trust = {0};
    SCOPED(survey_free) survey_t survey = {report, settings, &trust};

    TRY(settings_load_trust(&trust, settings, fault));
    TRY(report_begin(report, fault));
    TRY(load_applications(&survey, fault));
    for (size_t i = 0; i < survey.count; i++)
        if (!doc_has(survey.applications[i].application, "skipped"))
            TRY(check_application(&survey, &survey.applications[i], fault));
    TRY(check_other_containers(&survey, fault));
    TRY(newer_report_unkept(report, settings, asked, fault));
    return report_finish(report, fault);
}
