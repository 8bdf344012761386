#include "common/base/timestamp.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

#include "common/base/text.h"

typedef struct {
    int year;
    int month;
    int day;
} date_t;

typedef enum {
    DATE_READ,
    DATE_UNREADABLE,
    DATE_AMBIGUOUS,
} date_reading_t;

static int64_t ms_on_clock(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

int64_t timestamp_now(void)
{
    return ms_on_clock(CLOCK_REALTIME);
}

int64_t timestamp_steady(void)
{
    return ms_on_clock(CLOCK_MONOTONIC);
}

static bool is_leap(int64_t year)
{
    return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
}

static int days_in_month(int year, int month)
{
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};

    return days[month - 1] + (month == 2 && is_leap(year));
}

/* timegm() and gmtime() would do, but they apply leap seconds when TZ names a "right/" zone. */
static int64_t days_since_1970(date_t date)
{
    int64_t years = date.year - 1;
    int64_t days = years * 365 + years / 4 - years / 100 + years / 400 - 719162;

    for (int month = 1; month < date.month; month++)
        days += days_in_month(date.year, month);
    return days + date.day - 1;
}

timestamp_text_t timestamp_format(int64_t ms)
{
    timestamp_text_t out;
    int64_t in_day = (ms % DAY_MS + DAY_MS) % DAY_MS;
    int64_t days = (ms - in_day) / DAY_MS;
    date_t date = {(int)(1970 + days / (days < 0 ? 366 : 365)) + 1, 1, 1};

    while (days_since_1970(date) > days)
        date.year--;
    days -= days_since_1970(date);
    while (date.month < 12 && days >= days_in_month(date.year, date.month))
        days -= days_in_month(date.year, date.month++);
    snprintf(out.text, sizeof(out.text), "%04d-%02u-%02uT%02u:%02u:%02u.%03uZ", date.year,
             (unsigned char)date.month, (unsigned char)(days + 1),
             (unsigned char)(in_day / HOUR_MS), (unsigned char)(in_day / MINUTE_MS % 60),
             (unsigned char)(in_day / 1000 % 60), (unsigned short)(in_day % 1000));
    return out;
}

/* Each take_ function moves `*at` past what it reads, and only if it returns true. */
static bool take_number(int *value, const char **at, size_t fewest, size_t most)
{
    size_t digits = strspn(*at, "0123456789");

    if (digits < fewest)
        return false;
    *value = 0;
    for (size_t i = 0; i < digits && i < most; i++)
        *value = *value * 10 + *(*at)++ - '0';
    return true;
}

static bool take_any(const char **at, const char *characters)
{
    if (**at == '\0' || strchr(characters, **at) == NULL)
        return false;
    (*at)++;
    return true;
}

static bool take_word(const char **at, const char *word)
{
    if (!text_starts_any_case(*at, span_of(word)))
        return false;
    *at += strlen(word);
    return true;
}

static bool take_month_name(int *month, const char **at)
{
    static const char *const names[] = {"january",   "february", "march",    "april",
                                        "may",       "june",     "july",     "august",
                                        "september", "october",  "november", "december"};
    size_t length = 0;

    while (((*at)[length] | 0x20) >= 'a' && ((*at)[length] | 0x20) <= 'z')
        length++;
    for (int i = 0; i < 12 && length >= 3; i++) {
        if (text_starts_any_case(names[i], (span_t){*at, length})) {
            *month = i + 1;
            *at += length;
            return true;
        }
    }
    return false;
}

static bool take_gap(const char **at)
{
    size_t length = strspn(*at, " ,.-/");

    *at += length;
    return length > 0;
}

static date_reading_t read_year_last(date_t *date, const char **at)
{
    if (take_month_name(&date->month, at))
        return take_gap(at) && take_number(&date->day, at, 1, 2) && take_gap(at) &&
                       take_number(&date->year, at, 4, 4)
                   ? DATE_READ
                   : DATE_UNREADABLE;
    if (!take_number(&date->day, at, 1, 2))
        return DATE_UNREADABLE;
    bool day_first = **at == '.';
    if (!take_gap(at))
        return DATE_UNREADABLE;
    if (take_month_name(&date->month, at))
        day_first = true;
    else if (!take_number(&date->month, at, 1, 2))
        return DATE_UNREADABLE;
    if (!take_gap(at) || !take_number(&date->year, at, 4, 4))
        return DATE_UNREADABLE;
    if (day_first || date->day > 12 || date->day == date->month)
        return DATE_READ;
    *date = (date_t){.year = date->year, .month = date->day, .day = date->month};
    return date->day > 12 ? DATE_READ : DATE_AMBIGUOUS;
}

static date_reading_t read_date(date_t *date, const char **at)
{
    size_t digits = strspn(*at, "0123456789");
    bool compact = digits == 8;

    if (digits != 4 && !compact)
        return read_year_last(date, at);
    return take_number(&date->year, at, 4, 4) && (compact || take_any(at, "-/.")) &&
                   take_number(&date->month, at, 1, 2) && (compact || take_any(at, "-/.")) &&
                   take_number(&date->day, at, 1, 2)
               ? DATE_READ
               : DATE_UNREADABLE;
}

static int read_fraction(const char **at)
{
    int ms = 0;

    for (int scale = 100; **at >= '0' && **at <= '9'; scale /= 10)
        ms += scale * (*(*at)++ - '0');
    return ms;
}

static bool read_clock(int64_t *ms, const char **at)
{
    int hour = 0;
    int minute = 0;
    int second = 0;

    if (!take_number(&hour, at, 1, 2) || !take_any(at, ":") || !take_number(&minute, at, 2, 2) ||
        (take_any(at, ":") && !take_number(&second, at, 2, 2)))
        return false;
    int fraction = take_any(at, ".,") ? read_fraction(at) : 0;
    *at += strspn(*at, " ");
    bool afternoon = take_word(at, "pm");
    if (afternoon || take_word(at, "am")) {
        if (hour < 1 || hour > 12)
            return false;
        hour = hour % 12 + (afternoon ? 12 : 0);
    }
    *ms = hour * HOUR_MS + minute * MINUTE_MS + second * 1000 + fraction;
    return hour < 24 && minute < 60 && second <= 60;
}

static bool read_offset(written_time_t *time, const char **at)
{
    int hours = 0;
    int minutes = 0;

    *at += strspn(*at, " ");
    time->has_offset = **at != '\0';
    if (!time->has_offset || take_word(at, "z") || take_word(at, "utc") || take_word(at, "gmt"))
        return true;
    int sign = **at == '-' ? -1 : 1;
    if (!take_any(at, "+-") || !take_number(&hours, at, 2, 2))
        return false;
    take_any(at, ":");
    take_number(&minutes, at, 2, 2);
    time->offset_ms = sign * (hours * HOUR_MS + minutes * MINUTE_MS);
    return hours < 24 && minutes < 60;
}

status_t timestamp_parse_written(written_time_t *time, const char *text, fault_t *fault)
{
    const char *at = text + strspn(text, " ");
    date_t date = {0};
    int64_t clock_ms = 0;
    date_reading_t reading = read_date(&date, &at);

    *time = (written_time_t){.has_time = at[strspn(at, " ")] != '\0'};
    if (reading == DATE_AMBIGUOUS)
        return fault_input(fault, "\"%s\" is ambiguous (day or month first?); write YYYY-MM-DD",
                           text);
    if (time->has_time && !(take_any(&at, "Tt") || take_gap(&at)))
        reading = DATE_UNREADABLE;
    if (reading != DATE_READ ||
        (time->has_time && (!read_clock(&clock_ms, &at) || !read_offset(time, &at))) ||
        at[strspn(at, " ")] != '\0')
        return fault_input(fault, "\"%s\" is not a date; write 2026-03-31 or 2026-03-31T14:30:00Z",
                           text);
    if (date.year < 1 || date.month < 1 || date.month > 12 || date.day < 1 ||
        date.day > days_in_month(date.year, date.month))
        return fault_input(fault, "\"%s\" is not a day in the calendar", text);
    time->wall_ms = days_since_1970(date) * DAY_MS + clock_ms;
    return STATUS_OK;
}

int64_t written_time_first(const written_time_t *time)
{
    return time->wall_ms - time->offset_ms;
}

int64_t written_time_last(const written_time_t *time)
{
    return written_time_first(time) + (time->has_time ? 0 : DAY_MS - 1);
}

/* In `form`, 0 stands for any digit. Letters match in either case. */
static bool take_form(const char **at, const char *form)
{
    size_t i = 0;

    for (; form[i] != '\0'; i++) {
        char found = (*at)[i];

        if (form[i] == '0' ? found < '0' || found > '9' : text_lower(found) != text_lower(form[i]))
            return false;
    }
    *at += i;
    return true;
}

bool timestamp_parse(int64_t *ms, const char *text)
{
    const char *at = text;
    written_time_t time;
    fault_t ignored;

    if (text == NULL || !take_form(&at, "0000-00-00T00:00:00"))
        return false;
    if (take_form(&at, ".0"))
        at += strspn(at, "0123456789");
    if (!take_form(&at, "Z") && !take_form(&at, "+00:00") && !take_form(&at, "-00:00"))
        return false;
    if (*at != '\0' || timestamp_parse_written(&time, text, &ignored) != STATUS_OK)
        return false;
    *ms = written_time_first(&time);
    return true;
}

status_t duration_parse(int64_t *ms, const char *text, fault_t *fault)
{
    static const char units[] = "smhd";
    static const int64_t unit_ms[] = {1000, MINUTE_MS, HOUR_MS, DAY_MS};
    const char *at = text;
    int amount = 0;

    *ms = 0;
    for (size_t parts = 0; parts < 4 && take_number(&amount, &at, 1, 7); parts++) {
        if (!take_any(&at, units))
            break;
        *ms += amount * unit_ms[strchr(units, at[-1]) - units];
        if (*at == '\0')
            return STATUS_OK;
    }
    return fault_input(fault, "\"%s\" is not a length of time; write 90s, 15m, 2h or 7d", text);
}
