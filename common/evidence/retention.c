#include "common/evidence/retention.h"

#include "common/base/timestamp.h"
#include "common/json/shape.h"

static const shape_t retention_shape[] = {
    {"days", SHAPE_COUNT},
    {"cutoff", SHAPE_TIME},
    {"droppedCount", SHAPE_COUNT},
    {"droppedBytes", SHAPE_COUNT},
    {"keptCount", SHAPE_COUNT},
    {"part", SHAPE_COUNT},
    {"parts", SHAPE_COUNT},
    {"attachments", SHAPE_HASH, SHAPE_LIST},
    {0},
};

static const shape_t settings_shape[] = {
    {"retentionDays", SHAPE_COUNT},
    {"certificate", SHAPE_OBJECT, SHAPE_NULLABLE,
     (const shape_t[]){{"pem", SHAPE_TEXT}, {"fingerprint", SHAPE_HASH}, {0}}},
    {0},
};

static status_t check_member(uint64_t *days, const record_t *record, const char *name,
                             const shape_t *shape, const char *days_name, fault_t *fault)
{
    const json_t *member = doc_get(record->content, name);

    TRY(fault_as_no(shape_check(member, shape, 0, name, fault), "content.malformed", fault));
    if (!doc_count(days, member, days_name) || *days < 1 || *days > RETENTION_MOST_DAYS)
        return fault_no(fault, "content.malformed", "%s.%s must be from 1 to %d", name, days_name,
                        RETENTION_MOST_DAYS);
    return STATUS_OK;
}

status_t retention_check(const record_t *retention, fault_t *fault)
{
    uint64_t days = 0;
    int64_t cutoff = 0;
    int64_t now = 0;

    TRY(check_member(&days, retention, "retention", retention_shape, "days", fault));
    if (!timestamp_parse(&cutoff, doc_text(retention->content, "retention.cutoff")) ||
        !timestamp_parse(&now, doc_text(retention->content, "generatedAt")) ||
        cutoff != retention_cutoff(now, days))
        return fault_no(fault, "retention.contradiction",
                        "its cutoff is not its period before its own time");
    return STATUS_OK;
}

status_t settings_change_check(const record_t *change, fault_t *fault)
{
    return check_member(&(uint64_t){0}, change, "settings", settings_shape, "retentionDays", fault);
}

uint64_t retention_days(const record_t *change)
{
    uint64_t days = RETENTION_DEFAULT_DAYS;

    doc_count(&days, change->content, "settings.retentionDays");
    return days;
}

int64_t retention_cutoff(int64_t now, uint64_t days)
{
    return now - (int64_t)days * DAY_MS;
}
