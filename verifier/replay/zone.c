#include "verifier/replay/zone.h"

#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <time.h>

#include "common/policy/facts.h"

/* TZ's value for a file. It is named whole, since libc takes a zone that it cannot find for UTC. */
typedef struct {
    char text[PATH_MAX];
} zone_setting_t;

/* A capital comes first, which leaves out "localtime", "posix/" and the leap seconds of "right/".
 */
static bool locate(zone_setting_t *setting, const char *zone)
{
    const char *folder = getenv("TZDIR");
    char magic[4];

    if (zone[0] < 'A' || zone[0] > 'Z' || strchr(zone, '.') != NULL ||
        snprintf(setting->text, sizeof(setting->text), ":%s/%s",
                 folder != NULL && folder[0] == '/' ? folder : "/usr/share/zoneinfo",
                 zone) >= (int)sizeof(setting->text))
        return false;
    SCOPED(descriptor_close) int fd = open(setting->text + 1, O_RDONLY | O_CLOEXEC);
    return fd >= 0 && read(fd, magic, sizeof(magic)) == sizeof(magic) &&
           memcmp(magic, "TZif", sizeof(magic)) == 0;
}

bool zone_exists(const char *zone)
{
    zone_setting_t setting;

    return locate(&setting, zone);
}

static status_t read_offset_alone(long *minutes, const zone_setting_t *setting, int64_t ms,
                                  fault_t *fault)
{
    const char *before = getenv("TZ");
    SCOPED(memory_free) char *saved = before != NULL ? strdup(before) : NULL;
    time_t seconds = (time_t)(ms / 1000);
    struct tm local;

    if ((before != NULL && saved == NULL) || setenv("TZ", setting->text, 1) != 0)
        return fault_memory(fault);
    tzset();
    bool converted = localtime_r(&seconds, &local) != NULL;
    int restored = saved != NULL ? setenv("TZ", saved, 1) : unsetenv("TZ");
    tzset();
    if (!converted || restored != 0)
        return fault_failed(fault, "cannot read the time zone in %s", setting->text + 1);
    *minutes = local.tm_gmtoff / 60;
    return STATUS_OK;
}

static status_t read_offset(long *minutes, const zone_setting_t *setting, int64_t ms,
                            fault_t *fault)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

    pthread_mutex_lock(&lock);
    status_t status = read_offset_alone(minutes, setting, ms, fault);
    pthread_mutex_unlock(&lock);
    return status;
}

status_t zone_add_offsets(size_t *added, json_t *facts, const json_t *gates, int64_t ms,
                          fault_t *fault)
{
    DOC_EACH (gate, (json_t *)gates) {
        const char *zone = doc_text_or(gate, "zone", "UTC");
        zone_setting_t setting;
        long minutes = 0;

        if (strcmp(zone, "UTC") == 0 || json_object_get(doc_get(facts, "zones"), zone) != NULL ||
            !locate(&setting, zone))
            continue;
        TRY(read_offset(&minutes, &setting, ms, fault));
        TRY(facts_put(facts, "zones", zone, json_real((double)minutes), fault));
        (*added)++;
    }
    return STATUS_OK;
}
