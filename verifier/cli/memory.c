/*
 * A program ends, with status 3, at the first allocation that fails, whichever library made it.
 * Going on is not safe: OpenSSL then calls a good signature bad, jansson drops members, and
 * libarchive crashes or exits with 1, which here means "no". Ending is, since every write is made
 * to survive SIGKILL.
 *
 * The linker takes this file for any program that calls malloc(), and its libraries follow. The
 * work is still done by the C library's allocator, or by one that is preloaded.
 */
#include "verifier/cli/memory.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <sys/uio.h>

#include "common/base/fault.h"
#include "common/base/limits.h"

#define LARGE_BYTES (16 * MIB)

static _Thread_local unsigned allowances;

void memory_begin_claimed_sizes(void)
{
    allowances++;
}

void memory_end_claimed_sizes(void)
{
    allowances--;
}

/* A sanitizer has an allocator of its own, which ends the program too. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define IS_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define IS_SANITIZED
#endif
#endif

#ifndef IS_SANITIZED

static void *or_end(void *memory, size_t size)
{
    static char reason[] = ": out of memory; raise the limit, or free some, and try again\n";
    char *name = program_invocation_short_name;

    if (memory != NULL || size == 0 || (size >= LARGE_BYTES && allowances > 0))
        return memory;
    (void)!writev(STDERR_FILENO, (struct iovec[]){{name, strlen(name)}, {reason, strlen(reason)}},
                  2);
    _exit(STATUS_FAILED);
}

static void *look_up(void *_Atomic *known, const char *name)
{
    void *function = atomic_load_explicit(known, memory_order_relaxed);

    if (function == NULL)
        *known = function = dlsym(RTLD_NEXT, name);
    return function;
}

void *malloc(size_t size)
{
    static void *_Atomic known;
    void *(*next)(size_t) = look_up(&known, "malloc");

    return or_end(next(size), size);
}

void *calloc(size_t nmemb, size_t size)
{
    static void *_Atomic known;
    void *(*next)(size_t, size_t) = look_up(&known, "calloc");
    size_t total;

    return or_end(next(nmemb, size),
                  __builtin_mul_overflow(nmemb, size, &total) ? SIZE_MAX : total);
}

void *realloc(void *ptr, size_t size)
{
    static void *_Atomic known;
    void *(*next)(void *, size_t) = look_up(&known, "realloc");

    return or_end(next(ptr, size), size);
}

#endif
