/* Limits that more than one module enforces. docs/limits.md states them for users. */
#ifndef RELEVI_BASE_LIMITS_H
#define RELEVI_BASE_LIMITS_H

#include <stddef.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#define LIMIT_RECORD_BYTES (16 * MIB)
/* Half the readers' limit leaves room for a copy that was saved with more white space. */
#define LIMIT_SIGNED_BYTES (LIMIT_RECORD_BYTES / 2)
#define LIMIT_ATTACHMENT_BYTES (256 * MIB)
#define LIMIT_DOCUMENT_BYTES (256 * MIB)
#define LIMIT_SETTINGS_BYTES (1 * MIB) /* keys, trust files, policies, configuration */
#define LIMIT_NAME_BYTES 255

#endif
