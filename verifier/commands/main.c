#include "verifier/commands/commands.h"

static const command_t program = {
    .name = "relevi-verify",
    .summary = "Check release evidence offline.",
    .subcommands =
        (const command_t *const[]){
            &verify_check_command,
            &verify_packet_command,
            &verify_replay_command,
            &verify_timeline_command,
            &verify_report_command,
            &verify_canon_command,
            NULL,
        },
};

int main(int argc, char **argv)
{
    return command_main(&program, argc, argv);
}
