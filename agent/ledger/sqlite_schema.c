#include "agent/ledger/schema.h"

#include "common/base/macros.h"

#define REFUSE "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;\n"

/* INSERT OR REPLACE deletes without firing a delete trigger, so an insert must not collide. */
#define APPEND_ONLY(table, collides)                                                               \
    "CREATE TRIGGER " table "_no_update BEFORE UPDATE ON " table " " REFUSE                        \
    "CREATE TRIGGER " table "_no_delete BEFORE DELETE ON " table " " REFUSE                        \
    "CREATE TRIGGER " table "_no_replace BEFORE INSERT ON " table " WHEN " collides " " REFUSE

#define HAS_ROW(table, condition)                                                                  \
    "EXISTS (SELECT 1 FROM " table " WHERE tenant = NEW.tenant AND " condition ")"

/* An attachment may go only with the retention record that names it. */
#define PRUNE_ONLY(table)                                                                          \
    "DROP TRIGGER IF EXISTS " table "_no_delete;\n"                                                \
    "CREATE TRIGGER " table "_no_delete BEFORE DELETE ON " table " WHEN NOT EXISTS (\n"            \
    "  SELECT 1 FROM pruned JOIN records USING (tenant, sequence)\n"                               \
    "  WHERE tenant = OLD.tenant AND pruned.hash = OLD.hash AND type = 'retention' AND\n"          \
    "  sequence = (SELECT max(sequence) FROM records WHERE tenant = OLD.tenant)) " REFUSE

/* clang-format off */
#define TABLES_OF_2(create) \
    create " pruned (\n" \
    "  tenant INTEGER NOT NULL, hash BLOB NOT NULL, sequence INTEGER NOT NULL,\n" \
    "  PRIMARY KEY (tenant, hash, sequence)) WITHOUT ROWID;\n" \
    create " settings (\n" \
    "  tenant INTEGER NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL,\n" \
    "  PRIMARY KEY (tenant, name));\n" \
    create " tokens (\n" \
    "  hash BLOB PRIMARY KEY, tenant INTEGER NOT NULL, id TEXT NOT NULL, name TEXT NOT NULL,\n" \
    "  created_ms INTEGER NOT NULL, revoked_ms INTEGER, body TEXT NOT NULL);\n" \
    create " jobs (\n" \
    "  id TEXT PRIMARY KEY, tenant INTEGER NOT NULL, kind TEXT NOT NULL, status TEXT NOT NULL,\n" \
    "  created_ms INTEGER NOT NULL, alive_ms INTEGER NOT NULL, body TEXT NOT NULL);\n" \
    create " job_parts (\n" \
    "  job TEXT NOT NULL, part INTEGER NOT NULL, body BLOB NOT NULL, PRIMARY KEY (job, part));\n" \
    create " hosts (\n" \
    "  tenant INTEGER NOT NULL, name TEXT NOT NULL, body TEXT NOT NULL,\n" \
    "  PRIMARY KEY (tenant, name));\n" \
    create " stickers (\n" \
    "  tenant INTEGER NOT NULL, id TEXT NOT NULL, target_id TEXT NOT NULL,\n" \
    "  target_name TEXT NOT NULL, release_id TEXT NOT NULL, position INTEGER NOT NULL,\n" \
    "  body TEXT NOT NULL, PRIMARY KEY (tenant, id));\n"

const char *const sqlite_migrations[] = {
    "CREATE TABLE tenants (\n"
    "  tenant INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, name TEXT, seal TEXT);\n"

    /* `body` is the record. The columns between `sequence` and it only serve look-ups. */
    "CREATE TABLE records (\n"
    "  tenant INTEGER NOT NULL, sequence INTEGER NOT NULL, id TEXT NOT NULL, type TEXT NOT NULL,\n"
    "  created_ms INTEGER NOT NULL, promotion_id TEXT, release_id TEXT, release_name TEXT,\n"
    "  environment TEXT, role TEXT NOT NULL, idempotency TEXT, hash BLOB NOT NULL,\n"
    "  body TEXT NOT NULL, PRIMARY KEY (tenant, sequence), UNIQUE (tenant, id));\n"
    "CREATE INDEX records_by_type ON records (tenant, type, sequence);\n"
    "CREATE INDEX records_by_time ON records (tenant, created_ms);\n"
    "CREATE INDEX records_by_promotion ON records (tenant, promotion_id, sequence);\n"
    "CREATE INDEX records_by_release_id ON records (tenant, release_id, sequence);\n"
    "CREATE INDEX records_by_release ON records (tenant, release_name, sequence);\n"
    "CREATE INDEX records_by_environment ON records (tenant, environment, sequence);\n"
    "CREATE INDEX records_by_idempotency ON records (tenant, idempotency, sequence)\n"
    "  WHERE idempotency IS NOT NULL;\n"
    APPEND_ONLY("records",
        "NEW.sequence <> (SELECT coalesce(max(sequence) + 1, 0) FROM records"
        " WHERE tenant = NEW.tenant) OR " HAS_ROW("records", "id = NEW.id")
        " OR EXISTS (SELECT 1 FROM records WHERE rowid = NEW.rowid)")

    "CREATE TABLE nodes (\n"
    "  tenant INTEGER NOT NULL, span INTEGER NOT NULL, start INTEGER NOT NULL,\n"
    "  hash BLOB NOT NULL, PRIMARY KEY (tenant, span, start)) WITHOUT ROWID;\n"
    APPEND_ONLY("nodes", HAS_ROW("nodes", "span = NEW.span AND start = NEW.start"))

    "CREATE TABLE attachments (\n"
    "  tenant INTEGER NOT NULL, hash BLOB NOT NULL, body BLOB NOT NULL,\n"
    "  PRIMARY KEY (tenant, hash));\n"
    APPEND_ONLY("attachments", HAS_ROW("attachments", "hash = NEW.hash")
        " OR EXISTS (SELECT 1 FROM attachments WHERE rowid = NEW.rowid)")

    "CREATE TABLE links (\n"
    "  tenant INTEGER NOT NULL, sequence INTEGER NOT NULL, hash BLOB NOT NULL,\n"
    "  PRIMARY KEY (tenant, sequence, hash)) WITHOUT ROWID;\n"
    APPEND_ONLY("links", HAS_ROW("links", "sequence = NEW.sequence AND hash = NEW.hash"))

    "CREATE TABLE key_locators (\n"
    "  tenant INTEGER NOT NULL, ref TEXT NOT NULL, locator TEXT NOT NULL,\n"
    "  PRIMARY KEY (tenant, ref));\n",

    TABLES_OF_2("CREATE TABLE")
    APPEND_ONLY("pruned", HAS_ROW("pruned", "hash = NEW.hash AND sequence = NEW.sequence"))
    "CREATE INDEX links_by_hash ON links (tenant, hash, sequence);\n"
    PRUNE_ONLY("attachments")
    PRUNE_ONLY("links")
    "CREATE UNIQUE INDEX tokens_by_name ON tokens (tenant, name) WHERE revoked_ms IS NULL;\n"
    "CREATE INDEX stickers_by_target ON stickers (tenant, target_id, position);\n"
    "CREATE INDEX stickers_by_position ON stickers (tenant, position);\n",
};
/* clang-format on */

const char sqlite_stand_ins[] = TABLES_OF_2("CREATE TEMP TABLE");
const int sqlite_schema_version = COUNT_OF(sqlite_migrations);
