/* A directory's listing and, after a form feed, a component's excludes, one to a line. */
#include "common/evidence/listing.h"
#include "common/base/pattern.h"
#include "common/evidence/excludes.h"
#include "tests/fuzz/support/fuzz.h"

/* A listing has one spelling, or one directory would have two digests. */
static void require_same_text(listing_t *listing, span_t text)
{
    SCOPED(buffer_free) buffer_t again = {0};

    listing_sort(listing);
    REQUIRE_OK(listing_write(&again, listing, fault));
    REQUIRE(span_equal(buffer_span(&again), text));
    for (size_t i = 1; i < listing_count(listing); i++)
        REQUIRE(strcmp(listing_at(listing, i - 1)->path, listing_at(listing, i)->path) != 0);
}

static void require_excludes_agree(const json_t *excludes, span_t path)
{
    SCOPED(buffer_free) buffer_t inside = {0};

    buffer_append_span(&inside, path);
    buffer_append_text(&inside, "/file");
    if (excludes_match(excludes, path, false))
        REQUIRE(excludes_match(excludes, path, true) && excludes_cover(excludes, path));
    if (excludes_match(excludes, path, true))
        REQUIRE(excludes_cover(excludes, buffer_span(&inside)));
}

static void require_quoted_matches_only_itself(span_t path, span_t other)
{
    SCOPED(buffer_free) buffer_t quoted = {0};

    for (size_t i = 0; i < path.size; i++) {
        if (strchr("*?\\", path.data[i]) != NULL)
            buffer_append_char(&quoted, '\\');
        buffer_append_char(&quoted, path.data[i]);
    }
    REQUIRE(pattern_matches(buffer_span(&quoted), path, PATTERN_EXACT_CASE));
    REQUIRE(pattern_matches(buffer_span(&quoted), other, PATTERN_EXACT_CASE) ==
            span_equal(path, other));
}

FUZZ_TARGET(input)
{
    SCOPED(listing_free) listing_t listing = {0};
    json_auto_t *excludes = json_array();
    span_t text = fuzz_take(&input, "\f");

    if (!ACCEPTED(listing_parse(&listing, text, fault)))
        return;
    require_same_text(&listing, text);
    while (input.size > 0 && json_array_size(excludes) < 4) {
        span_t pattern = fuzz_take(&input, "\n");

        json_array_append_new(excludes, json_stringn(pattern.data, pattern.size));
    }
    for (size_t i = 0; i < listing_count(&listing); i++) {
        span_t path = span_of(listing_at(&listing, i)->path);

        require_excludes_agree(excludes, path);
        require_quoted_matches_only_itself(path, span_of(listing_at(&listing, 0)->path));
    }
}
