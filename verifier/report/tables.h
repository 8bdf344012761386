/* Every table that a report or a timeline has. */
#ifndef RELEVI_REPORT_TABLES_H
#define RELEVI_REPORT_TABLES_H

#include "verifier/report/table.h"

/* tables_overview.c */
extern const table_t problems_table;
extern const table_t keys_table;
extern const table_t exception_counts_table;
extern const table_t exceptions_table;
extern const table_t environments_table;
extern const table_t releases_table;
extern const table_t components_table;
extern const table_t running_at_start_table;
extern const table_t running_table;
extern const table_t record_table;
extern const table_t integrity_table;

/* tables_entries.c */
extern const table_t history_table;
extern const table_t deployments_table;
extern const table_t drift_table;
extern const table_t changes_table;
extern const table_t gates_table;
extern const table_t approvers_table;
extern const table_t claimed_approvers_table;
extern const table_t artifacts_table;
extern const table_t logs_table;

/* tables_timeline.c, for CSV alone */
extern const table_t snapshots_table;
extern const table_t state_table;
extern const table_t difference_table;

#endif
