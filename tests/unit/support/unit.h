/* cmocka, with assertions for status_t and fault_t. */
#ifndef RELEVI_TESTS_UNIT_H
#define RELEVI_TESTS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/json/doc.h"

/* Pass this to the function under test. */
extern fault_t *const fault;

void unit_expect(status_t status, status_t expected, const char *message, const char *file,
                 int line);

#define assert_ok(call) unit_expect(call, STATUS_OK, NULL, __FILE__, __LINE__)
/* The exact status, and a message that has `message` in it. */
#define assert_fault(call, status, message) unit_expect(call, status, message, __FILE__, __LINE__)

/* The value of text that must be JSON. */
json_t *unit_json(const char *text);

#define TEST(name) static void name(void **state __attribute__((unused)))

#endif
