/*
 * The folder that checks may write to. HEX stands for a target's name or a sticker's path:
 *
 *     target-HEX/SEQUENCE.json     a change that is not acknowledged: {version, report, atMs}
 *     target-HEX/SEQUENCE.unsent   one that never will be, left for people to read
 *     target-HEX/state.json        {version, sequence, seen: {STICKER: {status, packetId}}}
 *     sticker-HEX/newer.tar.gz     see newer.h
 */
#ifndef RELEVI_HOST_SPOOL_H
#define RELEVI_HOST_SPOOL_H

#include "common/json/doc.h"

#define SPOOL_DEFAULT_PATH "/var/lib/relevi-agent/spool"
#define SPOOL_TARGET "target"
#define SPOOL_STICKER "sticker"
#define SPOOL_UNSENT ".unsent"

/* Appends SPOOL/KIND-HEX/FILE. */
MUST_CHECK status_t spool_path(buffer_t *path, const json_t *settings, const char *kind,
                               const char *name, const char *file, fault_t *fault);

/* Starts as {0}. */
typedef struct {
    buffer_t path; /* ends with a slash */
    bool is_open;
    int fd;
    buffer_t waiting; /* of uint64_t: the sequences that name files in it, in order */
} spool_folder_t;

/* Creates it, waits for other agents to leave it, and removes what a crash left behind. */
MUST_CHECK status_t spool_folder_open(spool_folder_t *folder, const json_t *settings,
                                      const char *kind, const char *name, fault_t *fault);
void spool_folder_close(spool_folder_t *folder);

/* `name` is "state" or a sequence. `*value` stays NULL if the file is missing or damaged. */
MUST_CHECK status_t spool_read(json_t **value, const spool_folder_t *folder, const char *name,
                               fault_t *fault);
/* Adds the version. On success it is on disk. */
MUST_CHECK status_t spool_write(const spool_folder_t *folder, const char *name, json_t *value,
                                fault_t *fault);
MUST_CHECK status_t spool_remove(const spool_folder_t *folder, const char *name, fault_t *fault);
MUST_CHECK status_t spool_set_aside(const spool_folder_t *folder, const char *name, fault_t *fault);

#endif
