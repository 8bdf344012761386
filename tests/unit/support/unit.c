#include "tests/unit/support/unit.h"

static fault_t last_fault;
fault_t *const fault = &last_fault;

void unit_expect(status_t status, status_t expected, const char *message, const char *file,
                 int line)
{
    if (status == expected && (message == NULL || strstr(fault->message, message) != NULL))
        return;
    print_error("expected status %d (%s), got %d (%s)\n", expected, message != NULL ? message : "",
                status, status != STATUS_OK ? fault->message : "");
    _fail(file, line);
}

json_t *unit_json(const char *text)
{
    json_t *value = NULL;

    assert_ok(doc_parse(&value, span_of(text), fault));
    return value;
}
