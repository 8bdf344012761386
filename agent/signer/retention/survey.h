/* What a ledger's records say about its attachments: who names them, and which are still needed. */
#ifndef RELEVI_RETENTION_SURVEY_H
#define RELEVI_RETENTION_SURVEY_H

#include "common/crypto/digest_map.h"
#include "common/evidence/record.h"

typedef struct {
    record_t settings;     /* the latest settings_change */
    digest_map_t named;    /* attachment -> the time of the newest record that names it */
    digest_map_t listings; /* release, or components -> where the listings are in `digests` */
    digest_map_t places;   /* environment, target and application -> what went there last */
    digest_map_t awaited;  /* release and environment -> the release, until deployed or denied */
    buffer_t digests;
} survey_t;

void survey_init(survey_t *survey);
void survey_free(survey_t *survey);
/* A ledger_visitor_t, for every record in order. */
MUST_CHECK status_t survey_add(void *context, const record_t *record, fault_t *fault);
/* Adds to the set `needed` the listings of what is deployed, or allowed to be. */
MUST_CHECK status_t survey_list_needed(digest_map_t *needed, const survey_t *survey,
                                       fault_t *fault);

#endif
