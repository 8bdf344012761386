/* The folder that holds a ledger's generated keys and, with SQLite, the ledger itself. */
#ifndef RELEVI_LEDGER_FOLDER_H
#define RELEVI_LEDGER_FOLDER_H

#include "common/base/buffer.h"

#define FOLDER_DEFAULT ".relevi"

/* For a ledger kept elsewhere: $RELEVI_FOLDER or the default, absolute. It may be missing. */
MUST_CHECK status_t folder_beside(char **folder, fault_t *fault);
/* Creates it if it is missing, private and kept out of git. */
MUST_CHECK status_t folder_prepare(const char *folder, fault_t *fault);

#endif
