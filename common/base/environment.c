#include "common/base/environment.h"

#include <stdio.h>

#include "common/base/file.h"
#include "common/base/limits.h"

#define SECRET_FILE_BYTES (64 * KIB)

const char *secret_variable(const char *name)
{
    const char *value = getenv(name);

    return value != NULL && value[0] != '\0' ? value : NULL;
}

/* The path is left out of messages: a secret is easily given in its place. */
status_t secret_from_file(buffer_t *secret, const char *path, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t text = {.secret = true};

    if (access(path, R_OK) != 0)
        return fault_errno(fault, STATUS_BAD_INPUT, "cannot open the file");
    TRY(file_read_text(&text, path, SECRET_FILE_BYTES, fault));
    size_t size = strcspn(buffer_text(&text), "\r\n");
    if (size == 0)
        return fault_input(fault, "the first line of %s is empty", path);
    buffer_append(secret, text.data, size);
    return buffer_check(secret, fault);
}

status_t secret_from_environment(buffer_t *secret, const char *name, fault_t *fault)
{
    const char *value = secret_variable(name);
    char file_variable[64];

    snprintf(file_variable, sizeof(file_variable), "%s_FILE", name);
    const char *path = secret_variable(file_variable);
    if (value != NULL)
        buffer_append_text(secret, value);
    else if (path != NULL)
        TRY_AT(secret_from_file(secret, path, fault), fault, "%s", file_variable);
    return buffer_check(secret, fault);
}
