/* Reading and writing the members of the documents that the fleet's tables hold. */
#ifndef RELEVI_FLEET_MEMBERS_H
#define RELEVI_FLEET_MEMBERS_H

#include "agent/ledger/database.h"
#include "common/json/doc.h"

enum {
    MEMBERS_VERSION = 1
};

/* Parses a row's body, which must have this version. */
MUST_CHECK status_t members_parse(json_t **body, const value_t *column, fault_t *fault);
/* The object that `parent` has under `key`, which is added if it is missing. */
MUST_CHECK status_t members_reach(json_t **child, json_t *parent, const char *key, fault_t *fault);
/* 0 if it is missing. */
int64_t members_count(const json_t *object, const char *path);
/* A new string, as doc_set() takes it. */
json_t *members_time(int64_t ms);

#endif
