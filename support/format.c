/* Writing numbers with units, for people. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "support/array.h"
#include "support/units.h"

#define DIGITS "0123456789"

bc_formatted bc_format_number(double number, int digits)
{
    bc_formatted result = {"-"};
    if (!isfinite(number))
        return result;
    char local[sizeof result.text];
    if (fabs(number) >= pow(10, digits) - 0.5 && fabs(number) < 1e15)
        snprintf(local, sizeof local, "%.0f", number);
    else
        snprintf(local, sizeof local, "%.*g", BC_MIN(digits, 17), number == 0 ? 0.0 : number);
    /* Whatever is not part of a number is the locale's decimal point. */
    size_t before = strspn(local, DIGITS "+-e");
    const char *after = local + before + strcspn(local + before, DIGITS);
    snprintf(result.text, sizeof result.text, "%.*s%s%s", (int)before, local, *after ? "." : "",
             after);
    return result;
}

static bc_formatted with_unit(double number, int digits, const char *name)
{
    bc_formatted result = bc_format_number(number, digits);
    size_t length = strlen(result.text);
    if (isfinite(number))
        snprintf(result.text + length, sizeof result.text - length, "%s", name);
    return result;
}

bc_formatted bc_format_time(double time_s)
{
    double size_s = fabs(time_s);
    if (size_s >= 1e-6 && size_s < 0.99995)
        return with_unit(time_s * 1e3, 4, " ms");
    if (!(size_s >= 120 && size_s < 1e12))
        return with_unit(time_s, 4, " s");
    bc_formatted result;
    long long whole = llround(size_s);
    const char *sign = time_s < 0 ? "-" : "";
    if (whole < 3600)
        snprintf(result.text, sizeof result.text, "%s%lldm %02llds", sign, whole / 60, whole % 60);
    else
        snprintf(result.text, sizeof result.text, "%s%lldh %02lldm %02llds", sign, whole / 3600,
                 whole / 60 % 60, whole % 60);
    return result;
}

static bc_formatted in_thousands(double number, const char *const names[5])
{
    size_t step = 0;
    for (; step < 4 && fabs(number) >= 999.5; step++)
        number /= 1000;
    return with_unit(number, 3, names[step]);
}

bc_formatted bc_format_rate(double rate_bps)
{
    static const char *const names[] = {" bit/s", " kbit/s", " Mbit/s", " Gbit/s", " Tbit/s"};
    return in_thousands(rate_bps, names);
}

bc_formatted bc_format_share(double share)
{
    /* A confidence of 99.999% must not read as certainty. */
    return with_unit(share * 100, share > 0.999 && share < 1 ? 9 : 3, "%");
}

bc_formatted bc_format_size(uint64_t bytes)
{
    static const char *const names[] = {" B", " kB", " MB", " GB", " TB"};
    return in_thousands((double)bytes, names);
}
