#include "agent/host/report.h"

#include "common/base/timestamp.h"

status_t report_begin(report_t *report, fault_t *fault)
{
    TRY(doc_pack(&report->claims, fault, "{}"));
    return doc_pack(&report->document, fault, "{ss ss sn sn s[] s[]}", "status", REPORT_UNCHECKED,
                    "checkedAt", timestamp_format(timestamp_now()).text, "driftCount",
                    "uncheckedCount", "applications", "findings");
}

status_t report_enter_application(report_t *report, json_t *application, fault_t *fault)
{
    report->application = report->component = NULL;
    report->listed_here = 0;
    if (application == NULL)
        return STATUS_OK;
    TRY(doc_push(doc_get(report->document, "applications"), application, fault));
    report->application = application;
    TRY(doc_set(application, "status", json_string(REPORT_CLEAN), fault));
    return doc_set(application, "components", json_array(), fault);
}

status_t report_enter_component(report_t *report, json_t *component, fault_t *fault)
{
    report->component = NULL;
    report->listed_here = 0;
    if (component == NULL)
        return STATUS_OK;
    TRY(doc_push(doc_get(report->application, "components"), component, fault));
    report->component = component;
    return STATUS_OK;
}

static status_t worsen(json_t *scope, const char *status, fault_t *fault)
{
    if (scope == NULL || doc_text_is(scope, "status", REPORT_DRIFT))
        return STATUS_OK;
    return doc_set(scope, "status", json_string(status), fault);
}

static status_t add(report_t *report, const char *status, const finding_t *finding, fault_t *fault)
{
    const char *texts[] = {finding->code, finding->subject, finding->expected, finding->actual};
    json_t *item;

    for (size_t i = 0; i < COUNT_OF(texts); i++)
        if (texts[i] != NULL)
            hasher_add(&report->hasher, texts[i], strlen(texts[i]) + 1);
    TRY(worsen(report->application, status, fault));
    TRY(worsen(report->component, status, fault));
    if (report->listed_here++ >= REPORT_MOST_LISTED)
        return STATUS_OK;
    TRY(doc_pack(&item, fault, "{ss ss sO? sO? so so so}", "code", finding->code, "status", status,
                 "application", doc_get(report->application, "name"), "component",
                 doc_get(report->component, "name"), "subject", doc_string(finding->subject),
                 "expected", doc_string(finding->expected), "actual", doc_string(finding->actual)));
    return doc_push(doc_get(report->document, "findings"), item, fault);
}

status_t report_drift(report_t *report, finding_t finding, fault_t *fault)
{
    report->drift_count++;
    return add(report, REPORT_DRIFT, &finding, fault);
}

status_t report_unchecked(report_t *report, finding_t finding, fault_t *fault)
{
    report->unchecked_count++;
    return add(report, REPORT_UNCHECKED, &finding, fault);
}

status_t report_finish(report_t *report, fault_t *fault)
{
    json_t *document = report->document;
    digest_t applications;

    TRY(doc_set(document, "status", json_string(report_status_name(report_status(report))), fault));
    TRY(doc_set(document, "driftCount", doc_number(report->drift_count), fault));
    TRY(doc_set(document, "uncheckedCount", doc_number(report->unchecked_count), fault));
    TRY(digest_of_json(&applications, doc_get(document, "applications"), fault));
    hasher_add(&report->hasher, &applications, sizeof(applications));
    return hasher_finish(&report->state, &report->hasher, fault);
}

status_t report_status(const report_t *report)
{
    if (report->drift_count > 0)
        return STATUS_NO;
    return report->unchecked_count > 0 ? STATUS_FAILED : STATUS_OK;
}

const char *report_status_name(status_t status)
{
    if (status == STATUS_OK)
        return REPORT_CLEAN;
    return status == STATUS_NO ? REPORT_DRIFT : REPORT_UNCHECKED;
}

void report_free(report_t *report)
{
    json_decref(report->document);
    json_decref(report->claims);
    hasher_free(&report->hasher);
    *report = (report_t){0};
}
