#include "common/json/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

enum {
    ROUND_TRIP_DIGITS = 17,
    LONGEST_PLAIN = 21,
    MOST_LEADING_ZEROS = 5
};

#define LARGEST_SAFE_INTEGER 9007199254740991.0

/* digits * 10^exponent */
typedef struct {
    uint64_t digits;
    int exponent;
} decimal_t;

static decimal_t round_to(double number, int precision)
{
    char text[48];
    decimal_t decimal = {0};
    const char *at = text;

    snprintf(text, sizeof(text), "%.*e", precision - 1, number);
    for (; *at != 'e'; at++)
        if (*at >= '0' && *at <= '9')
            decimal.digits = decimal.digits * 10 + (uint64_t)(*at - '0');
    decimal.exponent = (int)strtol(at + 1, NULL, 10) - (precision - 1);
    return decimal;
}

static bool reads_back(decimal_t decimal, double number)
{
    char text[48];

    snprintf(text, sizeof(text), "%" PRIu64 "e%d", decimal.digits, decimal.exponent);
    return strtod(text, NULL) == number;
}

static decimal_t shortest(double number)
{
    for (int precision = 1; precision < ROUND_TRIP_DIGITS; precision++) {
        decimal_t decimal = round_to(number, precision);

        if (reads_back(decimal, number))
            return decimal;
        /* Above a power of two the gap doubles, so the farther neighbour may still read back. */
        decimal.digits++;
        if (reads_back(decimal, number))
            return decimal;
    }
    return round_to(number, ROUND_TRIP_DIGITS);
}

static void append_decimal(buffer_t *out, decimal_t decimal)
{
    static const char zeros[] = "000000000000000000000";
    char digits[24];

    for (; decimal.digits % 10 == 0; decimal.digits /= 10)
        decimal.exponent++;
    int count = snprintf(digits, sizeof(digits), "%" PRIu64, decimal.digits);
    int point = count + decimal.exponent;

    if (point > LONGEST_PLAIN || point < -MOST_LEADING_ZEROS)
        buffer_printf(out, "%c%s%se%+d", digits[0], count > 1 ? "." : "", digits + 1, point - 1);
    else if (point >= count)
        buffer_printf(out, "%s%.*s", digits, point - count, zeros);
    else if (point > 0)
        buffer_printf(out, "%.*s.%s", point, digits, digits + point);
    else
        buffer_printf(out, "0.%.*s%s", -point, zeros, digits);
}

static void append_count(buffer_t *out, uint64_t count)
{
    char digits[ROUND_TRIP_DIGITS];
    size_t at = sizeof(digits);

    do
        digits[--at] = (char)('0' + count % 10);
    while ((count /= 10) > 0);
    buffer_append(out, digits + at, sizeof(digits) - at);
}

void number_append(buffer_t *out, double number)
{
    if (number < 0)
        buffer_append_char(out, '-');
    if (fabs(number) <= LARGEST_SAFE_INTEGER && number == floor(number))
        append_count(out, (uint64_t)fabs(number));
    else
        append_decimal(out, shortest(fabs(number)));
}
