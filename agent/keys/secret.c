#include "agent/keys/secret.h"

#include <malloc.h>
#include <openssl/crypto.h>

#include "common/base/text.h"

static const struct {
    const char *noun;
    const char *variable;
    const char *incoming_variable;
} kinds[] = {
    [SECRET_PASSPHRASE] = {"passphrase", "RELEVI_KEY_PASSPHRASE", "RELEVI_NEW_KEY_PASSPHRASE"},
    [SECRET_PIN] = {"PIN", "RELEVI_KEY_PIN", "RELEVI_NEW_KEY_PIN"},
};

static status_t ask(buffer_t *secret, const char *noun, const char *owner,
                    const key_dialog_t *dialog, fault_t *fault)
{
    SCOPED(buffer_free) buffer_t prompt = {0};

    buffer_printf(&prompt, "Enter the %s for %s: ", noun, owner);
    TRY(buffer_check(&prompt, fault));
    return dialog->ask(secret, prompt.data, fault);
}

status_t secret_obtain(buffer_t *secret, secret_kind_t kind, const char *owner,
                       const key_access_t *access, fault_t *fault)
{
    const char *variable =
        access->is_incoming ? kinds[kind].incoming_variable : kinds[kind].variable;

    TRY(secret_from_environment(secret, variable, fault));
    if (secret->size == 0 && access->is_incoming)
        TRY(secret_from_environment(secret, kinds[kind].variable, fault));
    if (secret->size == 0 && access->dialog != NULL)
        TRY(ask(secret, kinds[kind].noun, owner, access->dialog, fault));
    if (secret->size == 0)
        return fault_input(fault, "needs a %s; set %s or %s_FILE", kinds[kind].noun, variable,
                           variable);
    return STATUS_OK;
}

const char *secret_hint(const buffer_t *secret)
{
    bool is_padded = text_trim(buffer_span(secret)).size != secret->size;

    return is_padded ? "; what was given starts or ends with white space" : "";
}

static void *allocate(size_t size, const char *file, int line)
{
    (void)file, (void)line;
    return size > 0 ? malloc(size) : NULL;
}

static void release(void *memory, const char *file, int line)
{
    (void)file, (void)line;
    if (memory != NULL)
        explicit_bzero(memory, malloc_usable_size(memory));
    free(memory);
}

static void *reallocate(void *memory, size_t size, const char *file, int line)
{
    size_t held = memory != NULL ? malloc_usable_size(memory) : 0;
    void *moved = allocate(size, file, line);

    if (moved != NULL && held > 0)
        memcpy(moved, memory, held < size ? held : size);
    if (moved != NULL || size == 0)
        release(memory, file, line);
    return moved;
}

void secret_wipe_openssl_memory(void)
{
    CRYPTO_set_mem_functions(allocate, reallocate, release);
}
