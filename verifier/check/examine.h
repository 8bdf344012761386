/* The part of checking a line that needs no other line, so that any thread can do it ahead. */
#ifndef RELEVI_CHECK_EXAMINE_H
#define RELEVI_CHECK_EXAMINE_H

#include "common/evidence/record.h"
#include "verifier/check/scratch.h"

/*
 * Only what passed is noted, and {0} means that nothing did. Whatever is not noted is checked in
 * its turn, so problems are found, worded and ordered in one place.
 */
typedef struct {
    record_t record;
    bool content_passed;        /* record_check_content() */
    bool packet_passed;         /* packet_check() */
    const public_key_t *signer; /* the key with which record_check_signature() passed */
    scratch_t scratch;          /* holds the record, unless it is empty */
} examined_t;

typedef struct {
    const public_key_t *key; /* a guess at the key in force, or NULL */
    bool is_transient;       /* nothing will refer to the record's values after examined_free() */
} examine_options_t;

/* Replaces what `examined` held. */
void examine_line(examined_t *examined, span_t text, const examine_options_t *options);
void examined_free(examined_t *examined);

#endif
