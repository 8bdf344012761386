/* The settings that there are, and how one value's text is read. For settings.c. */
#ifndef RELEVI_HOST_SETTING_H
#define RELEVI_HOST_SETTING_H

#include "common/json/doc.h"

typedef enum {
    SETTING_VERSION,
    SETTING_NAME,
    SETTING_PATH,
    SETTING_SWITCH,
    SETTING_DURATION,
    SETTING_MIB,
    SETTING_SOCKET,
    SETTING_URL,
    SETTING_SERVER,
} setting_type_t;

enum {
    SETTING_LIST = 1,
    SETTING_BY_NAME = 2,     /* a mapping from names to values of the type */
    SETTING_APPLICATION = 4, /* may be given for one application */
    SETTING_NOT_SHARED = 8,  /* beside "applications" it would mean nothing */
};

typedef struct {
    const char *name;
    setting_type_t type;
    unsigned flags;
} setting_t;

/* Ends with a NULL name. */
extern const setting_t setting_table[];

MUST_CHECK status_t setting_find(const setting_t **setting, const char *name, fault_t *fault);
/* A relative path starts from `base`, or from the working folder if that is NULL. */
MUST_CHECK status_t setting_parse(json_t **value, setting_type_t type, const char *text,
                                  const char *base, fault_t *fault);

#endif
