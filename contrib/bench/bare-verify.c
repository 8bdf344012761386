/*
 * The ceiling for verification: `bare-verify PUBLIC_KEY_HEX THREADS < records.jsonl`. It loads each
 * record's signed message and Ed25519 signature, and then times libsodium alone on them.
 * Prints how many were valid, and the seconds.
 */
#include <pthread.h>
#include <sodium.h>
#include <stdatomic.h>
#include <stdio.h>

#include "common/crypto/digest.h"
#include "contrib/bench/clock.h"

enum {
    MOST_THREADS = 1024
};

typedef struct {
    unsigned char message[DIGEST_HEX_SIZE];
    unsigned char signature[crypto_sign_BYTES];
} signed_t;

typedef struct {
    unsigned char key[crypto_sign_PUBLICKEYBYTES];
    buffer_t items;
    atomic_size_t next;
    atomic_size_t valid;
} work_t;

static const char *after(const char *text, const char *label)
{
    const char *found = strstr(text, label);

    return found != NULL ? found + strlen(label) : "";
}

/* The history maker writes canonical lines, so the members are found without parsing. */
static bool add_line(work_t *work, const char *line)
{
    const char *hash = after(line, "},\"contentHash\":\"sha256:");
    const char *signature = after(hash, "\"signature\":\"");
    signed_t item;

    if (strlen(hash) < sizeof(item.message) ||
        sodium_base642bin(item.signature, sizeof(item.signature), signature,
                          strcspn(signature, "\""), NULL, NULL, NULL,
                          sodium_base64_VARIANT_ORIGINAL) != 0)
        return false;
    memcpy(item.message, hash, sizeof(item.message));
    buffer_append(&work->items, &item, sizeof(item));
    return true;
}

static bool load(work_t *work, const char *key)
{
    bool is_good = sodium_init() >= 0 && sodium_hex2bin(work->key, sizeof(work->key), key,
                                                        strlen(key), NULL, NULL, NULL) == 0;
    char *line = NULL;
    size_t size = 0;

    while (is_good && getline(&line, &size, stdin) > 0)
        is_good = add_line(work, line);
    free(line);
    return is_good;
}

static void *verify_some(void *shared)
{
    work_t *work = shared;
    const signed_t *items = BUFFER_ITEMS(&work->items, signed_t);

    for (size_t i; (i = work->next++) < BUFFER_COUNT(&work->items, signed_t);)
        work->valid += crypto_sign_verify_detached(items[i].signature, items[i].message,
                                                   sizeof(items[i].message), work->key) == 0;
    return NULL;
}

int main(int count, char **words)
{
    static work_t work;
    pthread_t threads[MOST_THREADS];
    long wanted = count == 3 ? strtol(words[2], NULL, 10) : 0;

    if (wanted < 1 || wanted > MOST_THREADS || !load(&work, words[1])) {
        fputs("usage: bare-verify PUBLIC_KEY_HEX THREADS < records.jsonl\n", stderr);
        return STATUS_BAD_INPUT;
    }
    double start = clock_seconds();
    for (long i = 0; i < wanted; i++)
        if (pthread_create(&threads[i], NULL, verify_some, &work) != 0)
            return STATUS_FAILED;
    for (long i = 0; i < wanted; i++)
        pthread_join(threads[i], NULL);
    printf("%zu %.6f\n", (size_t)work.valid, clock_seconds() - start);
    return STATUS_OK;
}
