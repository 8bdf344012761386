/* The whole ledger as a source, which also holds the store's derived data against its records. */
#include "agent/ledger/internal.h"

#include "common/base/text.h"

typedef struct {
    ledger_t *ledger;
    tree_t tree;
    digest_map_t rows;
    bool found_damage;
    fault_t damage;
} audit_t;

static status_t audit_record(audit_t *audit, span_t text, fault_t *fault)
{
    SCOPED(record_free) record_t record = {0};

    TRY(record_parse(&record, text, fault));
    if (!text_equal(record.tenant_id, ledger_tenant_id(audit->ledger)))
        return fault_damaged(fault, "the stored tenant is not that of the records");
    TRY(columns_audit(&audit->rows, audit->ledger, &record, fault));
    return tree_add_leaf(&audit->tree, &record.hash, fault);
}

/* Damage is held back to the end, so that the check still sees every record. */
static status_t audit_line(void *context, span_t text, uint64_t number, fault_t *fault)
{
    audit_t *audit = context;

    (void)number;
    if (audit->found_damage)
        return STATUS_OK;
    status_t status = audit_record(audit, text, fault);
    if (status != STATUS_NO)
        return status;
    audit->found_damage = true;
    audit->damage = *fault;
    return STATUS_OK;
}

static void audit_free(audit_t *audit)
{
    tree_free(&audit->tree);
    digest_map_free(&audit->rows);
}

/* An index that lacks a record hides it from look-ups, as an edited column would. */
static status_t audit_indexes(ledger_t *ledger, fault_t *fault)
{
    const char *sql = ledger->database->check_indexes;
    SCOPED(buffer_free) buffer_t answer = {0};

    if (sql == NULL)
        return STATUS_OK;
    TRY(ledger_run(ledger, &(statement_t){sql, NULL, 0, row_append_bytes, &answer}, fault));
    if (!text_equal(buffer_text(&answer), "ok"))
        return fault_damaged(fault, "the store's indexes disagree with its records");
    return STATUS_OK;
}

static status_t stream(void *self, const sink_t *sink, fault_t *fault)
{
    ledger_t *ledger = self;
    SCOPED(audit_free)
    audit_t audit = {.ledger = ledger, .tree = {.on_subtree = nodes_audit, .context = ledger}};
    SCOPED(inventory_free) inventory_t inventory = {0};
    const sink_t pair[] = {*sink, {&audit, .line = sink->line != NULL ? audit_line : NULL}};
    sink_t both = sink_tee(pair);

    TRY(both.manifest(both.context, buffer_span(&ledger->seal), fault));
    TRY(ledger_stream(&inventory, ledger, NULL, 0, &both, fault));
    if (audit.found_damage)
        return fault_damaged(fault, "%s", audit.damage.message);
    return sink->line != NULL ? audit_indexes(ledger, fault) : STATUS_OK;
}

source_t ledger_source(ledger_t *ledger)
{
    return (source_t){ledger, stream};
}
