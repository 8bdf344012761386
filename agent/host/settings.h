/*
 * The agent's settings: a JSON object with the configuration file's names, in which every path is
 * absolute, every list is an array and every duration is in milliseconds.
 */
#ifndef RELEVI_HOST_SETTINGS_H
#define RELEVI_HOST_SETTINGS_H

#include "common/evidence/trust.h"
#include "common/json/doc.h"

#define SETTINGS_DEFAULT_PATH "/etc/relevi/agent.yaml"
#define SETTINGS_ONLY_APPLICATION "default"

/*
 * A NULL path gives the defaults. "applications" is always an array of one or more, each with its
 * "name" and "sticker". The commands mark those that they were not asked about as "skipped".
 */
MUST_CHECK status_t settings_read(json_t **settings, const char *path, fault_t *fault);
/* Sets one value from its text, as the file would. An item of a list is added to it. */
MUST_CHECK status_t settings_set(json_t *object, const char *name, const char *text,
                                 fault_t *fault);
/* Adds an application, with the settings' own target and environment. */
MUST_CHECK status_t settings_add_application(json_t **application, json_t *settings,
                                             const char *name, fault_t *fault);
/* Reads the files that `holder`, the settings or a store's entry, lists as "trust". */
MUST_CHECK status_t settings_load_trust(trust_t *trust, const json_t *holder, fault_t *fault);
/* Only that there are some, and that they exist. */
MUST_CHECK status_t settings_check_trust(const json_t *holder, fault_t *fault);
/* The cap for a bundle that comes from outside, in MiB; 0 if there is none. */
uint64_t settings_cap(const json_t *settings);

/* Links are kept, so a path through "current" follows each new release. NULL: the working folder.
 */
MUST_CHECK status_t settings_make_path(json_t **path, const char *text, const char *base,
                                       fault_t *fault);

#endif
