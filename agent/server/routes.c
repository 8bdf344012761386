/* Who may do what. */
#include "agent/server/handlers.h"

#include "agent/server/fleet/routes.h"
#include "agent/server/jobs/jobs.h"
#include "agent/server/page/page.h"
#include "agent/signer/actions/authorize.h"
#include "agent/signer/as_of.h"
#include "agent/signer/calls/calls.h"
#include "agent/signer/retention/prune.h"
#include "agent/signer/retention/settings.h"
#include "common/base/limits.h"

const shape_t route_id_shape[] = {{"id", SHAPE_TEXT}, {0}};
const shape_t route_page_shape[] = {CALL_PAGING, {0}};

static const shape_t chain_shape[] = {{"id", SHAPE_TEXT}, CALL_PAGING, {0}};

static const shape_t download_shape[] = {
    {"id", SHAPE_TEXT},
    {"format", SHAPE_TEXT, SHAPE_OPTIONAL, NULL, (const char *const[]){"json", "pdf", NULL}},
    {0},
};

/* A tool belongs to no environment, so nothing would hold such a token to its limit. */
static status_t admit_action(exchange_t *exchange, fault_t *fault)
{
    if (!doc_has(exchange->grant, "environments"))
        return STATUS_OK;
    return fault_forbidden(fault,
                           "token %s is limited to environments; actions need one that is not",
                           doc_text(exchange->grant, "name"));
}

/* clang-format off */
static const route_t reading_routes[] = {
    {&list_call, ROLES_EVIDENCE, serve_records},
    {ROUTE_CALL("GET", "evidence-packets", call_list_shape), ROLES_EVIDENCE, serve_packets},
    {&show_call, ROLES_EVIDENCE},
    {ROUTE_CALL("GET", "evidence-packets/{id}/verify", route_id_shape), ROLES_EVIDENCE, serve_packet_verdict},
    {ROUTE_CALL("GET", "evidence-packets/{id}/download", download_shape), ROLES_EVIDENCE,
     serve_packet_download, .flags = ROUTE_HEAVY},
    {&attachment_call, ROLES_EVIDENCE, serve_attachment},
    {ROUTE_CALL("GET", "releases/{id}/evidence-chain", chain_shape), ROLES_EVIDENCE, serve_chain},
    {ROUTE_CALL("GET", "releases/{id}/evidence-chain/verify", route_id_shape), ROLES_EVIDENCE,
     serve_chain_verdict},
    {ROUTE_CALL("GET", "bundle", call_export_shape), ROLES_EVIDENCE, serve_bundle, .flags = ROUTE_HEAVY},
    {&export_call, ROLES_EVIDENCE, serve_bundle, .flags = ROUTE_HEAVY, .body_limit = MIB},
    {&checkpoint_call, ROLES_EVIDENCE, .flags = ROUTE_HEAVY, .body_limit = MIB},
    {&audit_call, ROLES_EVIDENCE, .flags = ROUTE_HEAVY},
    {&policy_show_call, ROLES_EVIDENCE},
    {&settings_show_call, ROLES_EVIDENCE},
    {&trust_call, ROLES_EVIDENCE, .flags = ROUTE_HEAVY},
    {&key_current_call, ROLES_EVIDENCE},
    {&key_list_call, ROLES_EVIDENCE},
    {0},
};

static const route_t writing_routes[] = {
    {&decide_call, ROLE_PIPELINE, .admit = access_admit_packet, .flags = ROUTE_GROUPED},
    {&dry_run_call, ROLE_PIPELINE | ROLES_MANAGE, .admit = access_admit_packet},
    {&deployment_call, ROLE_PIPELINE, .admit = access_admit_packet, .flags = ROUTE_GROUPED},
    {&rollback_call, ROLE_PIPELINE, .admit = access_admit_packet, .flags = ROUTE_GROUPED},
    {&ab_promotion_call, ROLE_PIPELINE, .admit = access_admit_packet, .flags = ROUTE_GROUPED},
    {&sign_call, ROLE_PIPELINE, .admit = access_admit_packet, .flags = ROUTE_GROUPED},
    {&authorize_call, ROLE_PIPELINE, .admit = admit_action},
    {&replay_call, ROLE_PIPELINE | ROLES_MANAGE, .admit = access_admit_parent},
    {&attest_call, ROLE_PIPELINE | ROLES_MANAGE, .admit = access_admit_attestation},

    {&policy_set_call, ROLES_MANAGE},
    {&settings_set_call, ROLE_OWNER},
    {&prune_call, ROLE_OWNER, .flags = ROUTE_HEAVY},

    {&key_rotate_call, ROLE_OWNER},
    {&key_recover_call, ROLE_OWNER},
    {&key_revoke_call, ROLE_OWNER},
    {&token_list_call, ROLE_OWNER},
    {&token_create_call, ROLE_OWNER},
    {&token_revoke_call, ROLE_OWNER},
    {0},
};
/* clang-format on */

const route_t *const route_tables[] = {
    writing_routes,  reading_routes, fleet_routes, report_routes,
    timeline_routes, about_routes,   page_routes,  NULL,
};
