#include "agent/signer/export.h"

#include "agent/ledger/stream.h"
#include "agent/signer/operations.h"
#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "common/evidence/packet.h"
#include "common/json/jcs.h"

typedef struct {
    signer_t *signer;
    ledger_part_t part;
    json_t *scope;   /* as the manifest states it */
    buffer_t others; /* of uint64_t, for `part.also` */
} export_t;

static void export_free(export_t *export)
{
    json_decref(export->scope);
    buffer_free(&export->others);
}

static status_t compose_scope(json_t **scope, const ledger_query_t *query, fault_t *fault)
{
    timestamp_text_t from = timestamp_format(query->from_ms != NULL ? *query->from_ms : 0);
    timestamp_text_t to = timestamp_format(query->to_ms != NULL ? *query->to_ms : 0);

    return doc_pack(scope, fault, "{ss* ss* ss* ss*}", "release", query->release, "environment",
                    query->environment, "from", query->from_ms != NULL ? from.text : NULL, "to",
                    query->to_ms != NULL ? to.text : NULL);
}

static status_t sign_manifest(record_t *manifest, const export_t *export, inventory_t *inventory,
                              fault_t *fault)
{
    json_auto_t *content = NULL;
    json_auto_t *held = NULL;
    tree_head_t head;

    TRY(ledger_head(&head, export->signer->ledger, fault));
    TRY(tree_head_compose(&content, &head, fault));
    TRY(doc_set(content, "scope", json_incref(export->scope), fault));
    TRY(inventory_finish(&held, inventory, fault));
    TRY(doc_merge(content, held, fault));
    return signer_sign(manifest, export->signer, TYPE_MANIFEST, content, fault);
}

static status_t stream(void *self, const sink_t *sink, fault_t *fault)
{
    const export_t *export = self;
    SCOPED(inventory_free) inventory_t inventory = {0};
    SCOPED(record_free) record_t manifest = {0};
    SCOPED(buffer_free) buffer_t text = {0};

    TRY(ledger_stream_part(&inventory, export->signer->ledger, &export->part, sink, fault));
    TRY(sign_manifest(&manifest, export, &inventory, fault));
    TRY(jcs_write_indented(&text, manifest.envelope, fault));
    return sink->manifest(sink->context, buffer_span(&text), fault);
}

/* A misspelt name would otherwise give a valid bundle that shows nothing. */
static status_t check_known(ledger_t *ledger, const ledger_query_t *query, const char *what,
                            const char *name, fault_t *fault)
{
    SCOPED(record_free) record_t record = {0};

    if (name == NULL)
        return STATUS_OK;
    TRY(ledger_find(&record, ledger, query, fault));
    if (record.envelope == NULL)
        return fault_input(fault, "the ledger has no %s %s; see `relevi list`", what, name);
    return STATUS_OK;
}

static status_t add_other_release(void *context, const record_t *packet, fault_t *fault)
{
    export_t *export = context;
    ledger_query_t query = {.release_id = doc_text(packet->content, "abPromotion.otherRelease.id"),
                            .packets_only = true};
    SCOPED(record_free) record_t other = {0};

    if (record_is(packet, TYPE_AB_PROMOTION) && query.release_id != NULL)
        TRY(ledger_find(&other, export->signer->ledger, &query, fault));
    if (other.envelope != NULL)
        buffer_append(&export->others, &other.sequence, sizeof(other.sequence));
    return buffer_check(&export->others, fault);
}

static status_t narrow(export_t *export, const export_options_t *options, fault_t *fault)
{
    ledger_t *ledger = export->signer->ledger;
    ledger_query_t scope = *options->scope;

    TRY(check_known(ledger, &(ledger_query_t){.release = scope.release}, "release", scope.release,
                    fault));
    TRY(check_known(ledger, &(ledger_query_t){.environment = scope.environment}, "environment",
                    scope.environment, fault));
    if (!options->other_releases)
        return STATUS_OK;
    scope.type = TYPE_AB_PROMOTION;
    TRY(ledger_each(ledger, &scope, 0, add_other_release, export, fault));
    return doc_set(export->scope, "otherReleases", json_true(), fault);
}

static status_t send_checked(verdict_t *verdict, export_t *export, const export_options_t *options,
                             const sink_t *sink, fault_t *fault)
{
    check_options_t checks = {
        .trust_own_keys = true, .since = options->since, .keep_marks = options->keep_marks};

    export->part.also = BUFFER_ITEMS(&export->others, uint64_t);
    export->part.also_count = BUFFER_COUNT(&export->others, uint64_t);
    if (options->since != NULL)
        doc_count(&export->part.cut, options->since->content, "treeSize");
    TRY(check_source_into(verdict, &(source_t){export, stream}, &checks, sink, fault));
    return verdict_require_valid(verdict, fault);
}

status_t operation_export(verdict_t *verdict, signer_t *signer, const export_options_t *options,
                          const sink_t *sink, fault_t *fault)
{
    const ledger_query_t *scope = options->scope;
    SCOPED(export_free) export_t export = {signer, {scope}};

    TRY(signer_begin(signer, TRANSACTION_READ, fault));
    TRY(compose_scope(&export.scope, scope != NULL ? scope : &(ledger_query_t){0}, fault));
    if (scope != NULL)
        TRY(narrow(&export, options, fault));
    return send_checked(verdict, &export, options, sink, fault);
}

static status_t gather_listings(digest_map_t *listings, const record_t *packet, fault_t *fault)
{
    digest_t hash;

    DOC_EACH (component, doc_get(packet->content, "release.components"))
        if (text_equal(component_kind(component), KIND_DIRECTORY) &&
            digest_parse(&hash, doc_text(component, "digest")))
            TRY(digest_map_put(listings, &hash, NULL, fault));
    return STATUS_OK;
}

status_t export_deployment(signer_t *signer, const record_t *packet, const char *target,
                           const sink_t *sink, fault_t *fault)
{
    SCOPED(digest_map_free) digest_map_t listings = {0};
    SCOPED(verdict_free) verdict_t verdict = {0};
    ledger_query_t scope = {.sequence = &packet->sequence};
    SCOPED(export_free)
    export_t export = {signer, {&scope, .packets_only = true, .attachments = &listings}};

    TRY(signer_begin(signer, TRANSACTION_READ, fault));
    TRY(gather_listings(&listings, packet, fault));
    TRY(add_other_release(&export, packet, fault));
    TRY(doc_pack(&export.scope, fault, "{ss sO so*}", "target", target, "release",
                 doc_get(packet->content, "release.name"), "otherReleases",
                 export.others.size > 0 ? json_true() : NULL));
    return send_checked(&verdict, &export, &(export_options_t){0}, sink, fault);
}
