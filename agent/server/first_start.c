/* Makes a ledger, its key and the owner's token, or finishes a first start that was cut short. */
#include "agent/server/server.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "agent/ledger/folder.h"
#include "agent/signer/operations.h"
#include "agent/signer/token.h"
#include "common/base/atomic_file.h"
#include "common/base/file.h"

#define OWNER "owner"

/* It may be there already. Whatever else is wrong with it shows when it is opened. */
static status_t create_ledger(const char *folder, fault_t *fault)
{
    SCOPED(signer_free) signer_t signer = {0};
    SCOPED(record_free) record_t record = {0};
    status_t status =
        operation_init(&record, &signer, ALGORITHM_ED25519, &(place_t){folder}, fault);

    return status == STATUS_BAD_INPUT ? STATUS_OK : status;
}

/* One that an unfinished start made was never announced. */
static status_t revoke_unannounced(const char *folder, fault_t *fault)
{
    SCOPED(signer_free) signer_t signer = {0};
    json_auto_t *grant = NULL;

    TRY(ledger_open(&signer.ledger, folder, false, fault));
    status_t status = token_revoke(&grant, signer.ledger, OWNER, fault);
    return status == STATUS_BAD_INPUT ? STATUS_OK : status;
}

/* The token goes to a file, because whatever a server prints ends up in a log. */
static status_t create_token(buffer_t *token_path, const char *folder, fault_t *fault)
{
    SCOPED(signer_free) signer_t signer = {0};
    SCOPED(buffer_free) buffer_t secret = {.secret = true};
    json_auto_t *wanted = NULL;
    json_auto_t *grant = NULL;

    TRY(ledger_open(&signer.ledger, folder, false, fault));
    TRY(doc_pack(&wanted, fault, "{ss ss}", "name", OWNER, "role", OWNER));
    TRY(token_create(&grant, &secret, &signer, wanted, fault));
    buffer_append_char(&secret, '\n');
    buffer_printf(token_path, "%s/owner.token", folder);
    TRY(buffer_check(&secret, fault));
    TRY(buffer_check(token_path, fault));
    return atomic_file_write(token_path->data, buffer_span(&secret), 0600, fault);
}

static bool is_missing(const char *path)
{
    return access(path, F_OK) != 0 && errno == ENOENT;
}

static status_t create_all(buffer_t *token_path, const char *folder, const char *mark, int fd,
                           fault_t *fault)
{
    if (ftruncate(fd, 1) != 0 || fsync(fd) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot write", mark);
    TRY(file_sync_parent(mark, fault));
    TRY(create_ledger(folder, fault));
    TRY(revoke_unannounced(folder, fault));
    return create_token(token_path, folder, fault);
}

/*
 * The file `mark` is there until all is done, and its lock keeps out a server that starts beside
 * us. It is empty until the work begins, so an empty one beside a ledger means that another did it
 * all.
 */
static status_t create_once(buffer_t *token_path, const char *folder, const char *ledger,
                            const char *mark, fault_t *fault)
{
    struct stat about;

    TRY(folder_prepare(folder, fault));
    SCOPED(descriptor_close) int fd = open(mark, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (fd < 0 || flock(fd, LOCK_EX) != 0 || fstat(fd, &about) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot create", mark);
    if (about.st_nlink == 0)
        return STATUS_OK;
    if (about.st_size > 0 || is_missing(ledger))
        TRY(create_all(token_path, folder, mark, fd, fault));
    if (unlink(mark) != 0)
        return fault_errno(fault, STATUS_FAILED, "%s: cannot remove", mark);
    return file_sync_parent(mark, fault);
}

status_t server_start_first(buffer_t *token_path, const char *location, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t ledger = {0};
    SCOPED(buffer_free) buffer_t mark = {0};

    if (strstr(location, "://") != NULL)
        return STATUS_OK;
    buffer_printf(&ledger, "%s/ledger.sqlite", location);
    buffer_printf(&mark, "%s/first-start.unfinished", location);
    TRY(buffer_check(&ledger, fault));
    TRY(buffer_check(&mark, fault));
    if (is_missing(ledger.data) || access(mark.data, F_OK) == 0)
        return create_once(token_path, location, ledger.data, mark.data, fault);
    return STATUS_OK;
}
