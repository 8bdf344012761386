/*
 * Gathers what a pipeline named into a request.
 *
 * `inputs` has a list for each flag that was given, under the flag's name. The items are texts,
 * {name, value} for flags of the form NAME=VALUE, or for people also the objects of people.h.
 */
#ifndef RELEVI_COLLECT_COLLECT_H
#define RELEVI_COLLECT_COLLECT_H

#include "agent/signer/collect/pipeline.h"
#include "agent/signer/request.h"
#include "agent/signer/secrets/screen.h"
#include "common/base/timestamp.h"

/* Decides how much the CI's variables may fill in. */
typedef enum {
    COLLECT_REPORTS,   /* nothing */
    COLLECT_EXECUTION, /* the run and job; the rest is as it was decided */
    COLLECT_DECISION,  /* also the requester and the source */
} collect_purpose_t;

/*
 * `ledger_folder` is absolute. Its files belong to no component and make no checkout dirty.
 * `*masked` is the number of secrets that were masked in logs.
 */
MUST_CHECK status_t collect_request(request_t *request, size_t *masked, const json_t *inputs,
                                    collect_purpose_t purpose, const char *ledger_folder,
                                    fault_t *fault);

/* The parts of collect_request(), a file each. */
typedef struct {
    request_t *request;
    const json_t *inputs;
    collect_purpose_t purpose;
    const char *ledger_folder;
    pipeline_t pipeline;
    json_t *attached_paths; /* absolute, as the keys of an object */
    bool used_standard_input;
    secrets_t secrets;
    size_t masked;
} collecting_t;

MUST_CHECK status_t collect_people(collecting_t *collecting, fault_t *fault);
MUST_CHECK status_t collect_facts(collecting_t *collecting, fault_t *fault);
MUST_CHECK status_t collect_attachments(collecting_t *collecting, fault_t *fault);
MUST_CHECK status_t collect_components(collecting_t *collecting, fault_t *fault);
MUST_CHECK status_t collect_source(collecting_t *collecting, fault_t *fault);

/* Keeps the file at `path` as an artifact; a log is masked first. */
MUST_CHECK status_t collect_attachment(digest_t *hash, collecting_t *collecting, const char *type,
                                       const char *path, fault_t *fault);
/* Sets a component's digest to the commit at `path`, if its files are that commit's. */
MUST_CHECK status_t collect_commit(json_t *component, const collecting_t *collecting,
                                   const char *path, fault_t *fault);
/* Reads a time as people write it, and refuses one that is still to come. */
MUST_CHECK status_t collect_past_time(timestamp_text_t *time, const char *text, fault_t *fault);

/* The one value of a flag, or NULL. */
const char *inputs_text(const json_t *inputs, const char *flag);

#endif
