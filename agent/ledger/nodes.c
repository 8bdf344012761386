/* The stored hashes of the tree's full subtrees, which spare a scan for any root or proof. */
#include "agent/ledger/internal.h"

#include <inttypes.h>

enum {
    MOST_KEPT = 16384,
    RECENT_LEAVES = 32,
};

#define LEVEL(span)                                                                                \
    "SELECT span, start, hash FROM nodes WHERE tenant = $1 AND span = " span " AND start >= $3"
#define AND_LEVEL(span) " UNION ALL " LEVEL(span)

/* Each of these gives span, start and hash. */
static const char level_from[] = LEVEL("$2") " ORDER BY start LIMIT " READ_AHEAD;
/* The siblings of leaf $3 and of its ancestors, up to a span of $2: a proof in one round trip. */
static const char siblings[] =
    "WITH RECURSIVE levels (width) AS ("
    "  SELECT CAST(1 AS BIGINT) UNION ALL SELECT width * 2 FROM levels WHERE width * 2 <= $2) "
    "SELECT width, place, (SELECT hash FROM nodes WHERE tenant = $1 AND span = width AND "
    "start = place) FROM (SELECT width, ($3 / width + 1 - $3 / width % 2 * 2) * width AS place "
    "FROM levels) AS wanted";
/*
 * The small subtrees from leaf $3 on: the proofs of all recent records in one round trip. Asked
 * for `span IN (...)`, PostgreSQL may walk all of the tenant's nodes.
 */
static const char recent[] = LEVEL("1") AND_LEVEL("2") AND_LEVEL("4") AND_LEVEL("8") AND_LEVEL("16")
    AND_LEVEL("$2") " LIMIT " READ_AHEAD;

static digest_t key_of(uint64_t span, uint64_t start)
{
    digest_t key = {0};

    memcpy(key.bytes, (const uint64_t[]){span, start}, 2 * sizeof(uint64_t));
    return key;
}

static status_t keep_node(void *context, const value_t *columns, fault_t *fault)
{
    digest_t key = key_of((uint64_t)columns[0].integer, (uint64_t)columns[1].integer);

    /* SQLite's columns take any type, and what is no integer would read as 0. */
    if (columns[0].type != VALUE_INTEGER || columns[1].type != VALUE_INTEGER ||
        columns[2].bytes.size != DIGEST_SIZE)
        return STATUS_OK;
    return digest_map_put(context, &key, columns[2].bytes.data, fault);
}

static bool recall(subtree_t *subtree, const ledger_t *ledger)
{
    digest_t key = key_of(subtree->count, subtree->from);
    const digest_t *hash = digest_map_find(&ledger->nodes, &key);

    if (hash != NULL)
        subtree->hash = *hash;
    return hash != NULL;
}

static void make_room(ledger_t *ledger)
{
    if (ledger->nodes.count > MOST_KEPT)
        digest_map_free(&ledger->nodes);
    ledger->nodes.value_size = sizeof(digest_t);
}

static status_t read_nodes(ledger_t *ledger, const char *sql, uint64_t span, uint64_t start,
                           fault_t *fault)
{
    value_t values[] = {ledger->tenant, value_integer((int64_t)span),
                        value_integer((int64_t)start)};

    make_room(ledger);
    return ledger_run(
        ledger, &(statement_t){sql, values, COUNT_OF(values), keep_node, &ledger->nodes}, fault);
}

/* Unless the subtree's hash was read before, `sql` reads it, with others that will be wanted. */
static status_t get(subtree_t *subtree, ledger_t *ledger, const char *sql, uint64_t span,
                    uint64_t start, fault_t *fault)
{
    if (recall(subtree, ledger))
        return STATUS_OK;
    TRY(read_nodes(ledger, sql, span, start, fault));
    if (!recall(subtree, ledger))
        return fault_damaged(fault, "the tree has lost a node over record %" PRIu64, subtree->from);
    return STATUS_OK;
}

static status_t get_next(subtree_t *subtree, ledger_t *ledger, uint64_t from, uint64_t end,
                         uint64_t size, fault_t *fault)
{
    *subtree = (subtree_t){.from = from, .count = tree_span(from, end)};
    /* A left child is a sibling on the path to `end`; a right one, to the leaf before it. */
    bool is_left = (from & subtree->count) == 0;

    return get(subtree, ledger, siblings, size, is_left ? end : from - 1, fault);
}

status_t nodes_get(subtree_t *subtree, ledger_t *ledger, uint64_t from, uint64_t end,
                   fault_t *fault)
{
    return get_next(subtree, ledger, from, end, end - from, fault);
}

/* Adds stored subtrees to `tree` until it has `end` leaves, of the ledger's `size`. */
static status_t extend(tree_t *tree, ledger_t *ledger, uint64_t end, uint64_t size, fault_t *fault)
{
    while (tree->size < end) {
        subtree_t subtree;

        TRY(get_next(&subtree, ledger, tree->size, end, size, fault));
        TRY(tree_add_subtree(tree, &subtree, fault));
    }
    return STATUS_OK;
}

status_t nodes_load(tree_t *tree, ledger_t *ledger, uint64_t size, fault_t *fault)
{
    return extend(tree, ledger, size, size, fault);
}

status_t nodes_put(void *context, const subtree_t *subtree, fault_t *fault)
{
    static const char sql[] =
        "INSERT INTO nodes (tenant, span, start, hash) VALUES ($1, $2, $3, $4)";
    ledger_t *ledger = context;
    digest_t key = key_of(subtree->count, subtree->from);

    make_room(ledger);
    TRY(digest_map_put(&ledger->nodes, &key, &subtree->hash, fault));
    return ledger_run(ledger,
                      &(statement_t){sql,
                                     VALUES(ledger->tenant, value_integer((int64_t)subtree->count),
                                            value_integer((int64_t)subtree->from),
                                            value_bytes(&subtree->hash, DIGEST_SIZE)),
                                     .is_posted = true},
                      fault);
}

status_t nodes_audit(void *context, const subtree_t *subtree, fault_t *fault)
{
    subtree_t stored = *subtree;

    TRY(get(&stored, context, level_from, subtree->count, subtree->from, fault));
    if (!digest_equal(&stored.hash, &subtree->hash))
        return fault_damaged(fault, "a stored tree node disagrees with record %" PRIu64,
                             subtree->from);
    return STATUS_OK;
}

/* Writes that share a commit each rest on another of the records that came just before. */
static status_t read_recent(ledger_t *ledger, uint64_t leaf, uint64_t size, fault_t *fault)
{
    uint64_t from = size > RECENT_LEAVES ? size - RECENT_LEAVES : 0;

    if (!ledger->is_marked || leaf < from || leaf >= size ||
        recall(&(subtree_t){.from = leaf, .count = 1}, ledger))
        return STATUS_OK;
    return read_nodes(ledger, recent, RECENT_LEAVES, from - from % RECENT_LEAVES, fault);
}

status_t ledger_prove(ledger_t *ledger, const record_t *record, fault_t *fault)
{
    SCOPED(tree_free) tree_t tree = {0};
    tree_head_t head;
    digest_t root;

    TRY(ledger_head(&head, ledger, fault));
    status_t status = record_check_content(record, fault);
    if (status == STATUS_NO)
        return fault_damaged(fault, "record %" PRIu64 ": %s", record->sequence, fault->message);
    TRY(status);
    TRY(read_recent(ledger, record->sequence, head.size, fault));
    TRY(extend(&tree, ledger, record->sequence < head.size ? record->sequence : 0, head.size,
               fault));
    TRY(tree_add_leaf(&tree, &record->hash, fault));
    TRY(extend(&tree, ledger, head.size, head.size, fault));
    TRY(tree_root(&root, &tree, fault));
    if (!digest_equal(&root, &head.root))
        return fault_damaged(fault, "record %" PRIu64 " is not the one that was sealed",
                             record->sequence);
    return STATUS_OK;
}
