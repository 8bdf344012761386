/* The stores' tables. Script N makes version N + 1 of version N; once released, it is fixed. */
#ifndef RELEVI_LEDGER_SCHEMA_H
#define RELEVI_LEDGER_SCHEMA_H

extern const char *const sqlite_migrations[];
extern const int sqlite_schema_version;
/* Empty temporary tables for those that an older file lacks. A rollback drops them. */
extern const char sqlite_stand_ins[];
extern const char *const postgres_migrations[];
extern const int postgres_schema_version;

#endif
