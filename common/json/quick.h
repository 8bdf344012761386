/* A short cut past jansson's parser, which costs as much for a packet as its signature does. */
#ifndef RELEVI_JSON_QUICK_H
#define RELEVI_JSON_QUICK_H

#include <jansson.h>

#include "common/base/buffer.h"

/* Without INT_AS_REAL jansson refuses 100000000000000000000, the canonical spelling of 1e20. */
#define PARSE_FLAGS                                                                                \
    (JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL)

/*
 * The very value that json_loadb() gives with PARSE_FLAGS, or NULL. NULL refuses nothing: it leaves
 * the text, and every error message, to jansson. tests/fuzz/json.c holds the two together.
 */
json_t *quick_parse(span_t text);

#endif
