/* What a check owes its source and its copy when either fails, with lines still waiting. */
#include "tests/unit/support/unit.h"

#include "verifier/check/check.h"

enum {
    LINE_COUNT = 200
};

typedef struct {
    uint64_t copied;
    uint64_t refused; /* the number of the one line that the copy fails at, or 0 */
} copy_t;

static status_t send_then_fail(const sink_t *sink, fault_t *error)
{
    for (uint64_t number = 1; number <= LINE_COUNT; number++)
        TRY(sink->line(sink->context, span_of("{}"), number, error));
    return fault_input(error, "the source broke off");
}

static status_t stream_naming_place(void *self, const sink_t *sink, fault_t *error)
{
    (void)self;
    TRY_AT(sink_flush(sink, send_then_fail(sink, error), error), error, "its lines");
    return STATUS_OK;
}

static status_t copy_line(void *context, span_t text, uint64_t number, fault_t *error)
{
    copy_t *copy = context;

    (void)text;
    assert_int_equal(number, ++copy->copied);
    return number == copy->refused ? fault_failed(error, "the copy failed") : STATUS_OK;
}

static status_t stream_plainly(void *self, const sink_t *sink, fault_t *error)
{
    (void)self;
    return send_then_fail(sink, error);
}

static status_t check_into(copy_t *copy, const source_t *source)
{
    SCOPED(verdict_free) verdict_t verdict = {0};

    return check_source_into(&verdict, source, &(check_options_t){.trust_own_keys = true},
                             &(sink_t){copy, .line = copy_line}, fault);
}

TEST(a_source_that_fails_is_followed_to_that_point)
{
    copy_t copy = {0};

    assert_fault(check_into(&copy, &(source_t){NULL, stream_plainly}), STATUS_BAD_INPUT,
                 "the source broke off");
    assert_int_equal(copy.copied, LINE_COUNT);
}

TEST(a_copy_that_fails_once_ends_the_check_there)
{
    for (uint64_t refused = 1; refused <= LINE_COUNT; refused++) {
        copy_t copy = {.refused = refused};

        assert_fault(check_into(&copy, &(source_t){NULL, stream_naming_place}), STATUS_FAILED,
                     "its lines: the copy failed");
        assert_int_equal(copy.copied, refused);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_source_that_fails_is_followed_to_that_point),
        cmocka_unit_test(a_copy_that_fails_once_ends_the_check_there),
    };

    return cmocka_run_group_tests_name("check", tests, NULL, NULL);
}
