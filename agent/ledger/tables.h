/*
 * The tables that a store keeps beside the evidence: settings, tokens, jobs and what hosts report.
 * Nothing in them is sealed or exported.
 */
#ifndef RELEVI_LEDGER_TABLES_H
#define RELEVI_LEDGER_TABLES_H

#include "agent/ledger/ledger.h"

/* A transaction for the selected tenant. It neither checks the seal nor locks the tenant. */
MUST_CHECK status_t tables_begin(ledger_t *ledger, transaction_t kind, fault_t *fault);
/* The same for no tenant in particular. */
MUST_CHECK status_t tables_begin_shared(ledger_t *ledger, transaction_t kind, fault_t *fault);
/* Ends any transaction, and runs one SELECT for no tenant in particular, of one row at most. */
MUST_CHECK status_t tables_glance(ledger_t *ledger, const statement_t *statement, fault_t *fault);
/* Commits any write that appended no record. ledger_end() drops one. */
MUST_CHECK status_t tables_commit(ledger_t *ledger, fault_t *fault);

/*
 * Write this for `tenant = $1` when looking up records by anything but sequence or time. It keeps
 * PostgreSQL from walking the primary key instead; see postgres_schema.c.
 */
#define LOOK_UP_TENANT "tenant = CAST($1 AS NUMERIC)"

/* These also serve inside the transactions of ledger.h. */
value_t tables_tenant(const ledger_t *ledger);
MUST_CHECK status_t ledger_run(ledger_t *ledger, const statement_t *statement, fault_t *fault);

#endif
