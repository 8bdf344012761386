#include "agent/ledger/folder.h"

#include "agent/keys/secret.h"
#include "common/base/atomic_file.h"
#include "common/base/file.h"

#define FIRST_IGNORED "/.gitignore\n/ledger.sqlite*\n/keys/\n"
#define IGNORED FIRST_IGNORED "/owner.token\n"

status_t folder_beside(char **folder, fault_t *fault)
{
    const char *given = secret_variable("RELEVI_FOLDER");
    const char *name = given != NULL ? given : FOLDER_DEFAULT;
    SCOPED(buffer_free) buffer_t path = {0};

    if ((*folder = realpath(name, NULL)) != NULL)
        return STATUS_OK;
    SCOPED(memory_free) char *here = realpath(".", NULL);
    if (name[0] != '/' && here == NULL)
        return fault_errno(fault, STATUS_FAILED, "cannot resolve the working folder");
    if (name[0] != '/')
        buffer_printf(&path, "%s/", here);
    buffer_append_text(&path, name);
    TRY(buffer_check(&path, fault));
    *folder = TAKE(path.data);
    return STATUS_OK;
}

/* One that its owner has edited is left alone. */
static bool is_missing_or_outdated(const char *ignore)
{
    SCOPED(buffer_free) buffer_t text = {0};
    fault_t unused;

    return access(ignore, F_OK) != 0 ||
           (file_read(&text, ignore, sizeof(IGNORED), &unused) == STATUS_OK &&
            span_equal(buffer_span(&text), span_of(FIRST_IGNORED)));
}

status_t folder_prepare(const char *folder, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t ignore = {0};

    TRY(file_make_folder(folder, 0700, fault));
    buffer_printf(&ignore, "%s/.gitignore", folder);
    TRY(buffer_check(&ignore, fault));
    if (!is_missing_or_outdated(ignore.data))
        return STATUS_OK;
    return atomic_file_write(ignore.data, span_of(IGNORED), 0644, fault);
}
