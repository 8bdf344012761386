/* Instants, as milliseconds since 1970 in UTC. Nothing here reads a locale or a time zone. */
#ifndef RELEVI_BASE_TIMESTAMP_H
#define RELEVI_BASE_TIMESTAMP_H

#include <stdbool.h>
#include <stdint.h>

#include "common/base/fault.h"

#define MINUTE_MS INT64_C(60000)
#define HOUR_MS (60 * MINUTE_MS)
#define DAY_MS (24 * HOUR_MS)

typedef struct {
    char text[40];
} timestamp_text_t;

/* A date, perhaps with a time and an offset, as someone wrote it. */
typedef struct {
    int64_t wall_ms; /* the reading on the wall, as if it were UTC */
    int64_t offset_ms;
    bool has_time;
    bool has_offset;
} written_time_t;

int64_t timestamp_now(void);
/* Milliseconds on a clock that is never set, for waits and durations. */
int64_t timestamp_steady(void);
/* 2026-05-22T09:01:01.000Z */
timestamp_text_t timestamp_format(int64_t ms);
/* Strict RFC 3339, for times inside evidence. False for NULL. */
bool timestamp_parse(int64_t *ms, const char *text);

/*
 * Times that people type: 2026-03-31, 2026/3/31, 20260331, 31.03.2026, 31 March 2026, Mar 31, 2026,
 * each with an optional time and offset. 01/02/2026 is refused as ambiguous.
 */
MUST_CHECK status_t timestamp_parse_written(written_time_t *time, const char *text, fault_t *fault);
/* The first and last instants that it covers (a date is a whole day); UTC unless it says. */
int64_t written_time_first(const written_time_t *time);
int64_t written_time_last(const written_time_t *time);

/* "90s", "15m", "2h", "7d", or a run of them such as "1h30m". */
MUST_CHECK status_t duration_parse(int64_t *ms, const char *text, fault_t *fault);

#endif
