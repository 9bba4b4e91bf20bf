/* cmocka, with the headers it needs first and the assertions it lacks. */
#ifndef BC_TESTS_CHECK_H
#define BC_TESTS_CHECK_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <branchcast/status.h>

/* Unlike cmocka's own failures, this one is known not to return, so the analyzer follows it. */
_Noreturn void check_failed(const char *file, int line, const char *what);
void check_near(double actual, double expected, double tolerance, const char *file, int line);
void check_at_most(double actual, double limit, const char *file, int line);
void check_contains(const char *text, const char *part, const char *file, int line);

#define require(condition) ((condition) ? (void)0 : check_failed(__FILE__, __LINE__, #condition))
#define assert_ok(call)    require((call) == BC_OK)

#define assert_near(actual, expected, tolerance)                                                   \
    check_near(actual, expected, tolerance, __FILE__, __LINE__)
#define assert_at_most(actual, limit) check_at_most(actual, limit, __FILE__, __LINE__)
#define assert_contains(text, part)   check_contains(text, part, __FILE__, __LINE__)

#endif
