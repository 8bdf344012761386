/* relevi-agent's commands, and what they share. */
#ifndef RELEVI_HOST_COMMANDS_H
#define RELEVI_HOST_COMMANDS_H

#include "agent/host/report.h"
#include "verifier/cli/command.h"

extern const command_t agent_apply_command;
extern const command_t agent_check_command;
extern const command_t agent_status_command;
extern const command_t agent_watch_command;

/* options.c */
extern const option_t agent_options[];
extern const option_t engine_options[];
extern const option_t server_options[];
extern const option_t reporting_options[];
/* The configuration file, with the flags laid over it. See settings.h. */
MUST_CHECK status_t options_load(json_t **settings, const arguments_t *arguments, fault_t *fault);

/* findings.c: prints those of one application and component; NULL is "of none". */
void findings_print(const report_t *report, const char *application, const char *component);
/* What one of the report's applications is, and the findings on its sticker. */
void findings_print_heading(const report_t *report, const json_t *application);

#endif
