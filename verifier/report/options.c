#include "verifier/report/report.h"

#include "verifier/timeline/filters.h"

const char *const report_type_names[] = {"release_audit", "environment_audit", "compliance_summary",
                                         "change_log", NULL};
const char *const report_format_names[] = {"json", "csv", "pdf", "html", NULL};

static status_t read_packet(report_options_t *options, const report_texts_t *texts, fault_t *fault)
{
    if (texts->type != NULL || texts->release != NULL || texts->environment != NULL ||
        texts->from != NULL || texts->to != NULL)
        return fault_input(fault,
                           "a report on one packet takes no type, release, environment or time");
    *options = (report_options_t){REPORT_PACKET, texts->packet};
    return STATUS_OK;
}

status_t report_options_read(report_options_t *options, const report_texts_t *texts, fault_t *fault)
{
    size_t type;

    if (texts->packet != NULL)
        return read_packet(options, texts, fault);
    if (texts->type == NULL)
        return fault_input(fault, "give --type, such as compliance_summary, or --packet ID");
    TRY(filters_choose(&type, texts->type, "report type", report_type_names, fault));
    *options = (report_options_t){(report_type_t)type, .switches = texts->switches};
    return timeline_filters_read(&options->scope,
                                 &(timeline_texts_t){texts->from, texts->to,
                                                     .release = texts->release,
                                                     .environment = texts->environment},
                                 fault);
}

status_t report_format_read(report_format_t *format, const char *text, fault_t *fault)
{
    size_t index;

    TRY(filters_choose(&index, text, "report format", report_format_names, fault));
    *format = (report_format_t)index;
    return STATUS_OK;
}
