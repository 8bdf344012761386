/*
 * One tenant's append-only ledger. Everything but open and close happens inside a transaction.
 *
 * Each write ends with a seal: the tree's size and root, signed by the current key. It is checked
 * before anything is added or exported, so someone who can edit the store but cannot sign never
 * gets a changed history signed for them. Damage is reported as STATUS_NO, "ledger.damaged".
 */
#ifndef RELEVI_LEDGER_LEDGER_H
#define RELEVI_LEDGER_LEDGER_H

#include "agent/ledger/database.h"
#include "common/bundle/stream.h"
#include "common/crypto/uuid.h"
#include "common/evidence/manifest.h"

typedef struct ledger ledger_t;

/* `location` is a folder or a postgres:// URL. `create` is for ledger_begin_new(). */
MUST_CHECK status_t ledger_open(ledger_t **ledger, const char *location, bool create,
                                fault_t *fault);
/* Whatever was not committed is dropped. */
void ledger_close(ledger_t **ledger);
bool ledger_is_postgres(const char *location);
/* See folder.h. */
const char *ledger_folder(const ledger_t *ledger);
/* For messages; it holds no password. */
const char *ledger_label(const ledger_t *ledger);
/*
 * Whether its PostgreSQL role could switch off the triggers that guard the records, as an owner or
 * a superuser can. Never so with SQLite, which has no roles. It ends any transaction.
 */
MUST_CHECK status_t ledger_role_can_alter(bool *can, ledger_t *ledger, fault_t *fault);

/* `tenant` is a name or a UUID. */
MUST_CHECK status_t ledger_identify_tenant(uuid_text_t *id, const char *tenant, fault_t *fault);
/* Whose ledger later transactions are on. NULL, as at first, is the store's only tenant. */
MUST_CHECK status_t ledger_select_tenant(ledger_t *ledger, const char *tenant, fault_t *fault);

typedef struct {
    const char *id;
    const char *name;   /* may be NULL */
    bool beside_others; /* otherwise the store must be empty */
} new_tenant_t;

/* Checks the seal. */
MUST_CHECK status_t ledger_begin(ledger_t *ledger, transaction_t kind, fault_t *fault);
/* A read that checks nothing, to list or diagnose a ledger that may be damaged. */
MUST_CHECK status_t ledger_begin_unchecked(ledger_t *ledger, fault_t *fault);
/* A write that starts a tenant's ledger, and selects it; refused if there is one. */
MUST_CHECK status_t ledger_begin_new(ledger_t *ledger, const new_tenant_t *tenant, fault_t *fault);
/* Whether the store would not begin the transaction, as one of a later schema does. */
bool ledger_was_refused(const ledger_t *ledger);
/* Stores `seal`, which must cover all that was appended, and makes the write durable. */
MUST_CHECK status_t ledger_commit(ledger_t *ledger, const record_t *seal, fault_t *fault);
/* Within a write: ledger_undo() drops all since the last mark, which must hold no key_change. */
MUST_CHECK status_t ledger_mark(ledger_t *ledger, fault_t *fault);
MUST_CHECK status_t ledger_undo(ledger_t *ledger, fault_t *fault);
/* Ends a read, or drops a write. */
void ledger_end(ledger_t *ledger);

const char *ledger_tenant_id(const ledger_t *ledger);
/* NULL if it has none. */
const char *ledger_tenant_name(const ledger_t *ledger);
/* These three follow each append. They need a transaction that checked the seal. */
uint64_t ledger_size(const ledger_t *ledger);
MUST_CHECK status_t ledger_head(tree_head_t *head, ledger_t *ledger, fault_t *fault);
const public_key_t *ledger_current_key(const ledger_t *ledger);

/* Members left zero match everything. */
typedef struct {
    const char *id;
    const char *type;
    const char *promotion_id;
    const char *release_id;
    const char *release;
    const char *environment;
    const char *idempotency;
    const uint64_t *sequence;
    uint64_t from_sequence;
    const int64_t *from_ms; /* both inclusive */
    const int64_t *to_ms;
    bool packets_only;
    bool went_live;   /* see packet_went_live() */
    bool from_oldest; /* where only some matches are wanted, take the oldest, not the newest */
} ledger_query_t;

typedef status_t (*ledger_visitor_t)(void *context, const record_t *record, fault_t *fault);

/* The newest match, proved to be under the seal. `record->envelope` is NULL if there is none. */
MUST_CHECK status_t ledger_find(record_t *record, ledger_t *ledger, const ledger_query_t *query,
                                fault_t *fault);
/* The same, not verified. */
MUST_CHECK status_t ledger_peek(record_t *record, ledger_t *ledger, const ledger_query_t *query,
                                fault_t *fault);
/* The matches in order, or only the `newest` of them if that is not 0. They are not verified. */
MUST_CHECK status_t ledger_each(ledger_t *ledger, const ledger_query_t *query, uint64_t newest,
                                ledger_visitor_t visit, void *context, fault_t *fault);
/* STATUS_NO unless this very record is under the seal. */
MUST_CHECK status_t ledger_prove(ledger_t *ledger, const record_t *record, fault_t *fault);

/* Stores the next record and its tree nodes. */
MUST_CHECK status_t ledger_append(ledger_t *ledger, const record_t *record, fault_t *fault);

/* Storing the same bytes again is harmless. */
MUST_CHECK status_t ledger_put_attachment(ledger_t *ledger, const digest_t *hash, span_t bytes,
                                          fault_t *fault);
/* Ties a record to an attachment that it names, if the ledger holds that attachment. */
MUST_CHECK status_t ledger_link_attachment(ledger_t *ledger, uint64_t sequence,
                                           const digest_t *hash, fault_t *fault);
/* Appends the attachment's bytes, having checked their hash. */
MUST_CHECK status_t ledger_get_attachment(buffer_t *bytes, bool *found, ledger_t *ledger,
                                          const digest_t *hash, fault_t *fault);

/* Where a private key is kept: a setting, not evidence. Appends nothing if it is not known. */
MUST_CHECK status_t ledger_get_locator(buffer_t *locator, ledger_t *ledger, const digest_t *ref,
                                       fault_t *fault);
MUST_CHECK status_t ledger_put_locator(ledger_t *ledger, const digest_t *ref, const char *locator,
                                       fault_t *fault);

/*
 * Streams a bundle's lines and attachments, and tallies them. With a `scope`: its matches, the
 * whole chains of their releases, and every key_change; no omitted range then crosses `cut`.
 */
MUST_CHECK status_t ledger_stream(inventory_t *inventory, ledger_t *ledger,
                                  const ledger_query_t *scope, uint64_t cut, const sink_t *sink,
                                  fault_t *fault);
/* The whole ledger and its seal, for CHECK_LEDGER. It also audits the look-up columns and nodes. */
source_t ledger_source(ledger_t *ledger);

#endif
