/* Reading numbers with units. */
#include "support/units.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/text.h"

#define DIGITS "0123456789"

enum {
    MOST_DIGITS = 400,
    LONGEST_WORD = 15,
    MOST_EXPONENT = 9999,
};

/* A place in the text being read. */
typedef struct scanner {
    const char *at;
    bool ambiguous; /* it met a number such as 1,500 */
} scanner;

/* A number without its point, so that strtod() rounds it once and the locale has no say. */
typedef struct decimal {
    char digits[MOST_DIGITS + 1];
    size_t count;
    int exponent;
} decimal;

typedef struct unit {
    const char *names; /* in lower case, each between bars */
    double factor;
    int exponent;
} unit;

static const unit time_units[] = {
    {"|d|day|days|", 86400, 0},
    {"|h|hr|hrs|hour|hours|", 3600, 0},
    {"|m|min|mins|minute|minutes|", 60, 0},
    {"|s|sec|secs|second|seconds|", 1, 0},
    {"|ms|msec|millisecond|milliseconds|", 1, -3},
    {"|us|\xC2\xB5s|\xCE\xBCs|usec|microsecond|microseconds|", 1, -6},
};
enum {
    SECONDS = 3 /* in time_units */
};

static const struct {
    const char *name;
    unit scale;
} prefixes[] = {
    {"ki", {NULL, 0x1p10, 0}}, {"mi", {NULL, 0x1p20, 0}}, {"gi", {NULL, 0x1p30, 0}},
    {"ti", {NULL, 0x1p40, 0}}, {"k", {NULL, 1, 3}},       {"m", {NULL, 1, 6}},
    {"g", {NULL, 1, 9}},       {"t", {NULL, 1, 12}},      {"", {NULL, 1, 0}},
};
static const unit plain = {NULL, 1, 0};

static bool take(scanner *scan, const char *text)
{
    size_t length = strlen(text);
    if (strncmp(scan->at, text, length) != 0)
        return false;
    scan->at += length;
    return true;
}

static void skip_spaces(scanner *scan)
{
    while (bc_text_space_bytes(scan->at))
        scan->at += bc_text_space_bytes(scan->at);
}

static bool at_end(scanner *scan)
{
    skip_spaces(scan);
    return *scan->at == '\0';
}

static double scan_sign(scanner *scan)
{
    skip_spaces(scan);
    if (take(scan, "-") || take(scan, "\xE2\x88\x92"))
        return -1;
    take(scan, "+");
    return 1;
}

static bool scan_digits(scanner *scan, decimal *number)
{
    size_t count = strspn(scan->at, DIGITS);
    if (count > MOST_DIGITS - number->count)
        return false;
    memcpy(number->digits + number->count, scan->at, count);
    number->count += count;
    scan->at += count;
    return true;
}

/* The length of the separator at `at`, if just three digits follow it. */
static size_t group_separator(const char *at)
{
    size_t length = *at == ',' || *at == '_' || *at == '\'' ? 1 : bc_text_space_bytes(at);
    return length && strspn(at + length, DIGITS) == 3 ? length : 0;
}

static bool scan_integer_part(scanner *scan, decimal *number)
{
    if (!scan_digits(scan, number))
        return false;
    if (number->count == 0 || number->count > 3 || number->digits[0] == '0')
        return true;
    if (*scan->at == ',' && group_separator(scan->at) && scan->at[4] != ',' && scan->at[4] != '.') {
        scan->ambiguous = true;
        return false;
    }
    while (group_separator(scan->at)) {
        scan->at += group_separator(scan->at);
        if (!scan_digits(scan, number))
            return false;
    }
    return true;
}

static bool scan_fraction(scanner *scan, decimal *number)
{
    bool comma = *scan->at == ',' && number->count && strspn(scan->at + 1, DIGITS);
    if (*scan->at != '.' && !comma)
        return true;
    scan->at++;
    number->exponent = -(int)strspn(scan->at, DIGITS);
    return scan_digits(scan, number);
}

static void scan_exponent(scanner *scan, decimal *number)
{
    if (*scan->at != 'e' && *scan->at != 'E')
        return;
    const char *digit = scan->at + 1 + (scan->at[1] == '-' || scan->at[1] == '+');
    const char *end = digit + strspn(digit, DIGITS);
    if (digit == end)
        return;
    int exponent = 0;
    for (; digit < end; digit++)
        exponent = BC_MIN(exponent * 10 + (*digit - '0'), MOST_EXPONENT);
    number->exponent += scan->at[1] == '-' ? -exponent : exponent;
    scan->at = end;
}

static bool scan_decimal(scanner *scan, decimal *number)
{
    *number = (decimal){0};
    skip_spaces(scan);
    if (!scan_integer_part(scan, number) || !scan_fraction(scan, number) || number->count == 0)
        return false;
    scan_exponent(scan, number);
    return true;
}

static double value_of(const decimal *number, const unit *scale)
{
    char text[MOST_DIGITS + 16];
    snprintf(text, sizeof text, "%se%d", number->digits, number->exponent + scale->exponent);
    return strtod(text, NULL) * scale->factor;
}

/* The letters of a unit, in lower case. */
static void scan_word(scanner *scan, char word[LONGEST_WORD + 1])
{
    skip_spaces(scan);
    size_t length = 0;
    while (length < LONGEST_WORD && !strchr(DIGITS ".,|", *scan->at) &&
           !bc_text_space_bytes(scan->at))
        word[length++] = bc_text_lower(*scan->at++);
    word[length] = '\0';
}

static bool is_among(const char *word, const char *names)
{
    char barred[LONGEST_WORD + 3];
    snprintf(barred, sizeof barred, "|%s|", word);
    return strstr(names, barred) != NULL;
}

/* [hours:]minutes:seconds[.fraction] */
static bool scan_clock(scanner *scan, double *time_s)
{
    *time_s = 0;
    for (int field = 0; field < 3; field++) {
        decimal number = {0};
        if (!scan_digits(scan, &number) || number.count == 0)
            return false;
        bool last = !take(scan, ":");
        if (last && !scan_fraction(scan, &number))
            return false;
        double value = value_of(&number, &plain);
        if (field > 0 && value >= 60)
            return false;
        *time_s = *time_s * 60 + value;
        if (last)
            return true;
    }
    return false;
}

/* Terms with falling units. The last may leave its unit out, as in 1h30. */
static bool scan_terms(scanner *scan, double *time_s)
{
    *time_s = 0;
    size_t next = 0;
    do {
        decimal number;
        char word[LONGEST_WORD + 1];
        if (!scan_decimal(scan, &number))
            return false;
        scan_word(scan, word);
        if (!*word && (next > SECONDS || !at_end(scan)))
            return false;
        if (!*word && next == 0)
            next = SECONDS;
        while (*word && next < BC_COUNT(time_units) && !is_among(word, time_units[next].names))
            next++;
        if (next == BC_COUNT(time_units))
            return false;
        *time_s += value_of(&number, &time_units[next++]);
    } while (!at_end(scan));
    return true;
}

/* A number, a prefix such as k or Mi, and one of `names`. */
static bool scan_prefixed(scanner *scan, const char *names, double *value)
{
    decimal number;
    char word[LONGEST_WORD + 1];
    if (!scan_decimal(scan, &number))
        return false;
    scan_word(scan, word);
    for (size_t i = 0; i < BC_COUNT(prefixes); i++) {
        size_t length = strlen(prefixes[i].name);
        if (strncmp(word, prefixes[i].name, length) == 0 && is_among(word + length, names)) {
            *value = value_of(&number, &prefixes[i].scale);
            return true;
        }
    }
    return false;
}

static bc_status refuse(const scanner *scan, const char *text, const char *expected,
                        bc_error *error)
{
    if (scan->ambiguous)
        return bc_fail(error, BC_ERR_INPUT,
                       "the comma in \"%s\" is ambiguous; write a point for decimals, and nothing "
                       "between thousands",
                       bc_text_excerpt(text).text);
    return bc_fail(error, BC_ERR_INPUT, "\"%s\" is not %s", bc_text_excerpt(text).text, expected);
}

bc_status bc_parse_number(const char *text, double *number, bc_error *error)
{
    scanner scan = {.at = text};
    decimal digits;
    double value = scan_sign(&scan);
    value *= scan_decimal(&scan, &digits) ? value_of(&digits, &plain) : NAN;
    skip_spaces(&scan);
    if (take(&scan, "/"))
        value /= scan_decimal(&scan, &digits) ? value_of(&digits, &plain) : NAN;
    if (!at_end(&scan) || !isfinite(value))
        return refuse(&scan, text, "a finite number, such as 2 or 0.5", error);
    *number = value;
    return BC_OK;
}

bc_status bc_parse_whole(const char *text, uint64_t *whole, bc_error *error)
{
    scanner scan = {.at = text};
    decimal number;
    bool valid = scan_sign(&scan) > 0 && scan_decimal(&scan, &number) && at_end(&scan);
    uint64_t value = 0;
    for (int i = 0; valid && i < (int)number.count + BC_MAX(number.exponent, 0); i++) {
        unsigned digit = i < (int)number.count ? (unsigned)(number.digits[i] - '0') : 0;
        if (i >= (int)number.count + number.exponent)
            valid = digit == 0;
        else if (value > (UINT64_MAX - digit) / 10)
            return bc_fail(error, BC_ERR_INPUT, "\"%s\" is too large", bc_text_excerpt(text).text);
        else
            value = value * 10 + digit;
    }
    if (!valid)
        return refuse(&scan, text, "a whole number without a sign, such as 12", error);
    *whole = value;
    return BC_OK;
}

bc_status bc_parse_time(const char *text, double *time_s, bc_error *error)
{
    scanner scan = {.at = text};
    double sign = scan_sign(&scan), value = 0;
    take(&scan, "PT"); /* ISO 8601 */
    bool valid = strchr(text, ':') ? scan_clock(&scan, &value) : scan_terms(&scan, &value);
    if (!valid || !at_end(&scan) || !isfinite(value))
        return refuse(&scan, text, "a time, such as 90s, 20ms, 1h30m or 1:30", error);
    *time_s = sign * value;
    return BC_OK;
}

bc_status bc_parse_rate(const char *text, double *rate_bps, bc_error *error)
{
    if (strstr(text, "B/s") || strstr(text, "Bps"))
        return bc_fail(error, BC_ERR_INPUT,
                       "\"%s\" may mean bytes; give the rate in bits, as in 4 Mbit/s",
                       bc_text_excerpt(text).text);
    scanner scan = {.at = text};
    double sign = scan_sign(&scan), value = 0;
    if (!scan_prefixed(&scan, "||bit|bits|bps|b/s|bit/s|bits/s|bit/sec|bits/sec|", &value) ||
        !at_end(&scan) || !isfinite(value))
        return refuse(&scan, text, "a bit rate, such as 800k, 4M or 4 Mbit/s", error);
    *rate_bps = sign * value;
    return BC_OK;
}

bc_status bc_parse_share(const char *text, double *share, bc_error *error)
{
    static const unit percent = {NULL, 1, -2};
    scanner scan = {.at = text};
    decimal number;
    double sign = scan_sign(&scan), value = NAN;
    if (scan_decimal(&scan, &number)) {
        skip_spaces(&scan);
        value = value_of(&number, take(&scan, "%") ? &percent : &plain);
    }
    if (!at_end(&scan) || !isfinite(value))
        return refuse(&scan, text, "a share, such as 0.05 or 5%", error);
    *share = sign * value;
    return BC_OK;
}

bc_status bc_parse_size(const char *text, uint64_t *bytes, bc_error *error)
{
    scanner scan = {.at = text};
    double value = 0;
    if (!scan_prefixed(&scan, "||b|byte|bytes|", &value) || !at_end(&scan) || value >= 0x1p63)
        return refuse(&scan, text, "a size, such as 1500, 64M or 4 MiB", error);
    *bytes = (uint64_t)round(value);
    return BC_OK;
}
