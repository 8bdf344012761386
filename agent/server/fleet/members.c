#include "agent/server/fleet/members.h"

#include "common/base/timestamp.h"

status_t members_parse(json_t **body, const value_t *column, fault_t *fault)
{
    if (doc_parse(body, column->bytes, fault) != STATUS_OK)
        return fault_failed(fault, "what a host reported cannot be read back: %s", fault->message);
    if (members_count(*body, "version") != MEMBERS_VERSION)
        return fault_failed(fault,
                            "a later relevi-server stored a host's report; upgrade this one");
    return STATUS_OK;
}

status_t members_reach(json_t **child, json_t *parent, const char *key, fault_t *fault)
{
    if (json_object_get(parent, key) == NULL)
        TRY(doc_set(parent, key, json_object(), fault));
    *child = json_object_get(parent, key);
    return STATUS_OK;
}

int64_t members_count(const json_t *object, const char *path)
{
    uint64_t count = 0;

    doc_count(&count, object, path);
    return (int64_t)count;
}

json_t *members_time(int64_t ms)
{
    return json_string(timestamp_format(ms).text);
}
