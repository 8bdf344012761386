/* The commands of relevi-verify, one to a file. */
#ifndef RELEVI_VERIFIER_COMMANDS_H
#define RELEVI_VERIFIER_COMMANDS_H

#include "verifier/cli/command.h"

extern const command_t verify_canon_command;
extern const command_t verify_check_command;
extern const command_t verify_packet_command;
extern const command_t verify_replay_command;
extern const command_t verify_report_command;
extern const command_t verify_timeline_command;

#endif
