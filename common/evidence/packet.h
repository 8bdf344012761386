/* The content of a decision, deployment, rollback or A/B promotion. */
#ifndef RELEVI_EVIDENCE_PACKET_H
#define RELEVI_EVIDENCE_PACKET_H

#include "common/evidence/record.h"

#define KIND_IMAGE "image"
#define KIND_FILE "file"
#define KIND_DIRECTORY "directory"
#define KIND_GIT "git"

/* The members that its writer composes; the chain and inputsHash are not looked at. */
MUST_CHECK status_t packet_check_shape(const json_t *content, fault_t *fault);
/* All that one packet can show by itself: its shape, inputsHash and policy hash. STATUS_NO. */
MUST_CHECK status_t packet_check(const record_t *packet, fault_t *fault);
/* The members that a receipt shares with a decision: verdict, facts, artifacts, policy. STATUS_NO.
 */
MUST_CHECK status_t packet_check_evaluation(const json_t *content, fault_t *fault);

MUST_CHECK status_t packet_inputs_hash(digest_t *hash, const json_t *content, fault_t *fault);
/* Equal for two lists, in any order, that a host would accept the same things for. */
MUST_CHECK status_t packet_components_hash(digest_t *hash, const json_t *components,
                                           fault_t *fault);
/* The same, without relatedDigests: an image has those only when it was named by its tag. */
MUST_CHECK status_t packet_named_components_hash(digest_t *hash, const json_t *components,
                                                 fault_t *fault);
/* Equal for a decision and a packet that may rest on it: release, environment and verdict. */
MUST_CHECK status_t packet_grounds_hash(digest_t *hash, const json_t *content, fault_t *fault);

bool packet_allows(const json_t *content);
/* By name, address and action. Verifying does not hold a packet's list against its decision's. */
bool packet_lists_approver(const json_t *content, const json_t *approver);
/* "Name <email>", or the name alone. `unnamed` stands for a name that is not text. */
void packet_append_person(buffer_t *out, const json_t *person, const char *unnamed);
/* A deployment, rollback or A/B promotion whose status is "succeeded". */
bool packet_went_live(const record_t *record);
const char *component_kind(const json_t *component);

/* Calls `visit` for each attachment that a record names: artifacts and directory listings. */
MUST_CHECK status_t packet_each_attachment(const json_t *content,
                                           status_t (*visit)(void *context, const digest_t *hash,
                                                             fault_t *fault),
                                           void *context, fault_t *fault);

#endif
