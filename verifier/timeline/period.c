#include "verifier/timeline/period.h"

status_t period_read(period_t *period, const char *start, const char *start_label, const char *end,
                     const char *end_label, fault_t *fault)
{
    written_time_t time;

    *period = (period_t){.has_start = start != NULL, .has_end = end != NULL};
    if (start != NULL) {
        TRY_AT(timestamp_parse_written(&time, start, fault), fault, "%s", start_label);
        period->start_ms = written_time_first(&time);
    }
    if (end != NULL) {
        TRY_AT(timestamp_parse_written(&time, end, fault), fault, "%s", end_label);
        period->end_ms = written_time_last(&time);
    }
    if (start != NULL && end != NULL && period->start_ms > period->end_ms)
        return fault_input(fault, "%s %s is after %s %s", start_label, start, end_label, end);
    return STATUS_OK;
}

bool period_covers(const period_t *period, int64_t ms)
{
    return (!period->has_start || ms >= period->start_ms) &&
           (!period->has_end || ms <= period->end_ms);
}
