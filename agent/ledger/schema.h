/* The stores' tables. Script N takes a schema from version N to N + 1; once released, it is fixed.
 */
#ifndef RELEVI_LEDGER_SCHEMA_H
#define RELEVI_LEDGER_SCHEMA_H

extern const char *const sqlite_migrations[];
extern const int sqlite_schema_version;
extern const char *const postgres_migrations[];
extern const int postgres_schema_version;

#endif
