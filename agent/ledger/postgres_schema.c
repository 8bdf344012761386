#include "agent/ledger/schema.h"

#include "common/base/macros.h"

/* ENABLE ALWAYS, because session_replication_role would switch an ordinary trigger off. */
#define GUARD(table, name, events, function)                                                       \
    "CREATE TRIGGER " name " BEFORE " events " EXECUTE FUNCTION " function "();\n"                 \
    "ALTER TABLE " table " ENABLE ALWAYS TRIGGER " name ";\n"

#define APPEND_ONLY(table)                                                                         \
    GUARD(table, "append_only", "UPDATE OR DELETE OR TRUNCATE ON " table, "refuse")                \
    "REVOKE UPDATE, DELETE, TRUNCATE ON " table " FROM CURRENT_USER;\n"

#define PRUNE_ONLY(table)                                                                          \
    GUARD(table, "append_only", "UPDATE OR TRUNCATE ON " table, "refuse")                          \
    GUARD(table, "prune_only", "DELETE ON " table " FOR EACH ROW", "refuse_unless_pruned")         \
    "REVOKE UPDATE, TRUNCATE ON " table " FROM CURRENT_USER;\n"

/* Names sort by their bytes, as in SQLite, whatever the database's locale. */
#define NAME "TEXT COLLATE \"C\""

/*
 * Misled by statistics, or with none, the planner would walk the primary key or some other column's
 * index to find a record. So each look-up can use one index only: the index is partial, which rules
 * it out unless its column is compared, and has the tenant as LOOK_UP_TENANT spells it, which the
 * primary key cannot match.
 */
#define LOOK_UP(name, column)                                                                      \
    "CREATE INDEX records_by_" name " ON records (" column ", (tenant::numeric), sequence)"        \
    " WHERE " column " IS NOT NULL;\n"

/* A tenant that is newer than the statistics would count as one row, which any plan may scan. */
#define IGNORE_TENANT_SIZES(table) "ALTER TABLE " table " ALTER tenant SET STATISTICS 0;\n"

/* clang-format off */
const char *const postgres_migrations[] = {
    /* IF NOT EXISTS would need the right to create one even so. */
    "DO $$ BEGIN IF to_regnamespace('relevi') IS NULL THEN CREATE SCHEMA relevi; END IF; END $$;\n"
    "CREATE TABLE schema_version (version BIGINT NOT NULL);\n"
    "INSERT INTO schema_version VALUES (0);\n"

    "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$\n"
    "BEGIN RAISE EXCEPTION 'the ledger is append-only'; END $$;\n"

    /* The record must be this transaction's own, so a faked one breaks the seal. */
    "CREATE FUNCTION refuse_unless_pruned() RETURNS trigger LANGUAGE plpgsql\n"
    "SET search_path = pg_catalog, pg_temp AS $$ BEGIN\n"
    "  IF NOT EXISTS (SELECT 1 FROM relevi.pruned JOIN (\n"
    "      SELECT sequence, type, xmin AS writer FROM relevi.records\n"
    "      WHERE tenant = OLD.tenant ORDER BY sequence DESC LIMIT 1) AS newest USING (sequence)\n"
    "      WHERE tenant = OLD.tenant AND hash = OLD.hash AND type = 'retention'\n"
    "      AND writer = pg_current_xact_id()::xid)\n"
    "  THEN RAISE EXCEPTION 'the ledger is append-only'; END IF;\n"
    "  RETURN OLD;\n"
    "END $$;\n"

    "CREATE TABLE tenants (\n"
    "  tenant BIGINT PRIMARY KEY, id " NAME " NOT NULL UNIQUE, name " NAME ", seal TEXT);\n"
    "CREATE UNIQUE INDEX tenants_by_id ON tenants (lower(id));\n"

    /* `body` is the record, as TEXT because JSONB would not keep its bytes. */
    "CREATE TABLE records (\n"
    "  tenant BIGINT NOT NULL, sequence BIGINT NOT NULL, id " NAME " NOT NULL,\n"
    "  type " NAME " NOT NULL, created_ms BIGINT NOT NULL, promotion_id " NAME ",\n"
    "  release_id " NAME ", release_name " NAME ", environment " NAME ", role TEXT NOT NULL,\n"
    "  idempotency " NAME ", hash BYTEA NOT NULL, body TEXT NOT NULL,\n"
    "  PRIMARY KEY (tenant, sequence));\n"
    "CREATE UNIQUE INDEX records_by_id ON records (id, (tenant::numeric)) WHERE id IS NOT NULL;\n"
    "CREATE INDEX records_by_time ON records (tenant, created_ms) WHERE created_ms IS NOT NULL;\n"
    LOOK_UP("type", "type")
    LOOK_UP("promotion", "promotion_id")
    LOOK_UP("release_id", "release_id")
    LOOK_UP("release", "release_name")
    LOOK_UP("environment", "environment")
    LOOK_UP("idempotency", "idempotency")
    IGNORE_TENANT_SIZES("records")
    APPEND_ONLY("records")

    "CREATE TABLE nodes (\n"
    "  tenant BIGINT NOT NULL, span BIGINT NOT NULL, start BIGINT NOT NULL,\n"
    "  hash BYTEA NOT NULL, PRIMARY KEY (tenant, span, start));\n"
    APPEND_ONLY("nodes")

    "CREATE TABLE attachments (\n"
    "  tenant BIGINT NOT NULL, hash BYTEA NOT NULL, body BYTEA NOT NULL,\n"
    "  PRIMARY KEY (tenant, hash));\n"
    PRUNE_ONLY("attachments")

    "CREATE TABLE links (\n"
    "  tenant BIGINT NOT NULL, sequence BIGINT NOT NULL, hash BYTEA NOT NULL,\n"
    "  PRIMARY KEY (tenant, sequence, hash));\n"
    "CREATE INDEX links_by_hash ON links (tenant, hash, sequence) WHERE hash IS NOT NULL;\n"
    IGNORE_TENANT_SIZES("links")
    PRUNE_ONLY("links")

    "CREATE TABLE pruned (\n"
    "  tenant BIGINT NOT NULL, hash BYTEA NOT NULL, sequence BIGINT NOT NULL,\n"
    "  PRIMARY KEY (tenant, hash, sequence));\n"
    APPEND_ONLY("pruned")

    "CREATE TABLE key_locators (\n"
    "  tenant BIGINT NOT NULL, ref TEXT NOT NULL, locator TEXT NOT NULL,\n"
    "  PRIMARY KEY (tenant, ref));\n"
    "CREATE TABLE settings (\n"
    "  tenant BIGINT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL,\n"
    "  PRIMARY KEY (tenant, name));\n"
    "CREATE TABLE tokens (\n"
    "  hash BYTEA PRIMARY KEY, tenant BIGINT NOT NULL, id TEXT NOT NULL, name " NAME " NOT NULL,\n"
    "  created_ms BIGINT NOT NULL, revoked_ms BIGINT, body TEXT NOT NULL);\n"
    "CREATE UNIQUE INDEX tokens_by_name ON tokens (tenant, name) WHERE revoked_ms IS NULL;\n"
    "CREATE TABLE jobs (\n"
    "  id " NAME " PRIMARY KEY, tenant BIGINT NOT NULL, kind TEXT NOT NULL, status TEXT NOT NULL,\n"
    "  created_ms BIGINT NOT NULL, alive_ms BIGINT NOT NULL, body TEXT NOT NULL);\n"
    "CREATE TABLE job_parts (\n"
    "  job " NAME " NOT NULL, part BIGINT NOT NULL, body BYTEA NOT NULL, PRIMARY KEY (job, part));\n"
    "CREATE TABLE hosts (\n"
    "  tenant BIGINT NOT NULL, name " NAME " NOT NULL, body TEXT NOT NULL,\n"
    "  PRIMARY KEY (tenant, name));\n"
    "CREATE TABLE stickers (\n"
    "  tenant BIGINT NOT NULL, id " NAME " NOT NULL, target_id " NAME " NOT NULL,\n"
    "  target_name " NAME " NOT NULL, release_id " NAME " NOT NULL, position BIGINT NOT NULL,\n"
    "  body TEXT NOT NULL, PRIMARY KEY (tenant, id));\n"
    "CREATE INDEX stickers_by_target ON stickers (tenant, target_id, position);\n"
    "CREATE INDEX stickers_by_position ON stickers (tenant, position);\n"

    /* What the role that relevi runs as may do, and no more. */
    "CREATE PROCEDURE admit(application name) LANGUAGE plpgsql\n"
    "SET search_path = relevi, pg_temp AS $$\n"
    "BEGIN EXECUTE format('\n"
    "  GRANT USAGE ON SCHEMA relevi TO %1$I;\n"
    "  GRANT SELECT ON ALL TABLES IN SCHEMA relevi TO %1$I;\n"
    "  GRANT INSERT ON records, nodes, pruned, tenants, tokens TO %1$I;\n"
    "  GRANT UPDATE (seal) ON tenants TO %1$I;\n"
    "  GRANT UPDATE (revoked_ms) ON tokens TO %1$I;\n"
    "  GRANT INSERT, DELETE ON attachments, links TO %1$I;\n"
    "  GRANT INSERT, UPDATE, DELETE ON key_locators, settings, jobs, job_parts, hosts, stickers\n"
    "    TO %1$I', application);\n"
    "END $$;\n"
    "REVOKE ALL ON PROCEDURE admit FROM PUBLIC;\n",
};
/* clang-format on */

const int postgres_schema_version = COUNT_OF(postgres_migrations);
