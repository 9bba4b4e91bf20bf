/* Reading and writing numbers, times, rates, shares and sizes, the same in every locale. */
#ifndef BC_SUPPORT_UNITS_H
#define BC_SUPPORT_UNITS_H

#include <stdint.h>

#include "support/error.h"

/*
 * Each of these reads the whole text, or fails with BC_ERR_INPUT, quoting the text and giving
 * examples. Results are finite. Ranges, the sign included, are for the caller to check.
 */
bc_status bc_parse_number(const char *text, double *number, bc_error *error); /* 1.5, 1e3, 1/3 */
bc_status bc_parse_whole(const char *text, uint64_t *whole, bc_error *error); /* 12, 10_000 */
bc_status bc_parse_time(const char *text, double *time_s, bc_error *error);   /* 1h30m, 1:30 */
bc_status bc_parse_rate(const char *text, double *rate_bps, bc_error *error); /* 4M, 4 Mbit/s */
bc_status bc_parse_share(const char *text, double *share, bc_error *error);   /* 0.05, 5% */
bc_status bc_parse_size(const char *text, uint64_t *bytes, bc_error *error);  /* 64M, 4 MiB */

/* Lasts until the end of the statement: `printf("%s", bc_format_time(t).text)`. */
typedef struct bc_formatted {
    char text[40];
} bc_formatted;

/* For people, so rounded. A value that is not finite gives "-". */
bc_formatted bc_format_number(double number, int digits); /* that many significant digits */
bc_formatted bc_format_time(double time_s);               /* 20 ms, 85.71 s, 10m 05s, 1h 30m 00s */
bc_formatted bc_format_rate(double rate_bps);             /* 4.12 Mbit/s */
bc_formatted bc_format_share(double share);               /* 99.9% */
bc_formatted bc_format_size(uint64_t bytes);              /* 1.5 GB */

#endif
