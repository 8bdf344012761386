#include "agent/server/wording.h"

#include <stdio.h>

#include "common/base/buffer.h"

/* The first that fits is used. */
static const char *const phrases[][2] = {
    {"--allow-override", "`override`"},
    {"--any-outcome", "`anyOutcome`"},
    {"--attach sbom=FILE", "the artifact type `sbom`"},
    {"--env limits", "`environments` limits"},
    {"--env", "`environment`"},
    {"--expires", "`expires`"},
    {"--from", "`from`"},
    {"--image, --dir, --file or --git", "`components`"},
    {"--junit", "junit artifact"},
    {"--last", "`last`"},
    {"--other-release NAME", "`otherRelease`"},
    {"--other-release", "`otherRelease`"},
    {"--override REASON", "a reason in `override`"},
    {"--override", "`override`"},
    {"--requester 'Name <email>'", "`requester`"},
    {"--requester", "`requester`"},
    {"--role", "`role`"},
    {"--scan", "scan artifact"},
    {"--since", "`since`"},
    {"--target", "`target`"},
    {"--to", "`to`"},
    {"--traffic PERCENT", "`trafficPercent`"},
};

/* Appends the text at `at`, up to where the next phrase may start, and gives that place. */
static const char *append_next(buffer_t *out, const char *at)
{
    bool starts_word = out->size == 0 || at[-1] == ' ';

    for (size_t i = 0; starts_word && i < COUNT_OF(phrases); i++) {
        size_t size = strlen(phrases[i][0]);

        if (strncmp(at, phrases[i][0], size) == 0 && strchr(" :;,", at[size]) != NULL) {
            buffer_append_text(out, phrases[i][1]);
            return at + size;
        }
    }
    buffer_append_char(out, *at);
    return at + 1;
}

void wording_suit(fault_t *fault, const char *user_agent)
{
    SCOPED(buffer_free) buffer_t reworded = {0};

    if (user_agent != NULL && span_starts_with(span_of(user_agent), span_of("relevi/")))
        return;
    for (const char *at = fault->message; *at != '\0' && !reworded.failed;)
        at = append_next(&reworded, at);
    if (!reworded.failed && reworded.size < sizeof(fault->message))
        snprintf(fault->message, sizeof(fault->message), "%s", buffer_text(&reworded));
}
