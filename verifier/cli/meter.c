#include "verifier/cli/meter.h"

#include <inttypes.h>
#include <stdio.h>

#include "common/base/text.h"
#include "common/base/timestamp.h"
#include "verifier/check/progress.h"

#define ERASE_LINE "\r\033[K"

enum {
    SHORTEST_PAUSE_MS = 100
};

static _Thread_local bool is_shown;
static _Thread_local int64_t shown_at;

static void show(uint64_t done, uint64_t total)
{
    int64_t now = timestamp_steady();

    if (is_shown && now - shown_at < SHORTEST_PAUSE_MS)
        return;
    is_shown = true;
    shown_at = now;
    if (total > 0 && total >= done)
        fprintf(stderr, ERASE_LINE "Checked %" PRIu64 " of %" PRIu64 " records", done, total);
    else
        fprintf(stderr, ERASE_LINE "Checked %" PRIu64 " records", done);
}

void meter_clear(void)
{
    if (is_shown)
        fputs(ERASE_LINE, stderr);
    is_shown = false;
}

void meter_enable(void)
{
    static const progress_listener_t listener = {show, meter_clear};

    if (isatty(STDERR_FILENO) && !text_equal(getenv("TERM"), "dumb"))
        progress_listen(&listener);
}
