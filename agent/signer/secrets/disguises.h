/* The encodings under which a log may hold a secret. */
#ifndef RELEVI_SECRETS_DISGUISES_H
#define RELEVI_SECRETS_DISGUISES_H

#include "agent/signer/secrets/search.h"

enum {
    NOTHING = -1,
    DISGUISE_COUNT = 4
};

/* Reads the unit at `at`: returns its size, and what it stands for, which may be NOTHING. */
typedef size_t (*reader_t)(int *meaning, const search_t *search, size_t at);

typedef struct {
    reader_t read;
    char signs[2];   /* the bytes that it may start with */
    bool only_known; /* a shape would run on into the next line */
} disguise_t;

/* In the order in which they are taken off. */
extern const disguise_t disguises[DISGUISE_COUNT];

#endif
