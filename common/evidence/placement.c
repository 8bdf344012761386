#include "common/evidence/placement.h"

#include "common/base/pattern.h"

bool placement_reaches(const json_t *content, const char *target, const char *environment)
{
    const json_t *targets = doc_get(content, "environment.targets");

    if (environment != NULL && !doc_text_is(content, "environment.name", environment))
        return false;
    if (json_array_size(targets) > 0)
        return doc_find(targets, "name", target) != NULL;
    return environment != NULL;
}

bool placement_is_named(const char *release, const char *pattern)
{
    return pattern == NULL ||
           pattern_matches(span_of(pattern), span_of(release), PATTERN_EXACT_CASE);
}
