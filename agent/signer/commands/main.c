#include "agent/signer/commands/commands.h"

#include <openssl/crypto.h>

static const command_t program = {
    .name = "relevi",
    .summary = "Decide on releases, and sign what went where, who approved and why.",
    .details = "Example:\n"
               "  relevi init\n"
               "  relevi decide --release shop-1.0 --env prod --dir site=./public \\\n"
               "      --target web-1 --requester 'Pipeline <ci@example.com>'\n"
               "  relevi record deployment --release shop-1.0 --env prod\n"
               "  relevi export -o evidence.tar.gz",
    .options = {ledger_options},
    .subcommands =
        (const command_t *const[]){
            &init_command,      &key_command,    &policy_command,
            &decide_command,    &record_command, &sign_command,
            &authorize_command, &replay_command, &list_command,
            &show_command,      &verify_command, &timeline_command,
            &report_command,    &attest_command, &checkpoint_command,
            &export_command,    &import_command, &settings_command,
            &prune_command,     &token_command,  NULL,
        },
};

int main(int argc, char **argv)
{
    /* Freeing OpenSSL's tables at the exit would be a thirtieth of a decision's time. */
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
    return command_main(&program, argc, argv);
}
