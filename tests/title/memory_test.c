/* Failing each of our allocations in turn gives an error; a sanitizer build also finds leaks. */
#include <stdlib.h>
#include <string.h>

#include "libplanner/solution.h"
#include "tests/harness/check.h"

static long countdown = -1;

static bool should_fail(void)
{
    return countdown >= 0 && countdown-- == 0;
}

/* The linker's --wrap dictates these names. */
#define WRAP(type, name, parameters, ...)                                                          \
    type real_##name parameters __asm__("__real_" #name);                                          \
    type wrap_##name parameters __asm__("__wrap_" #name);                                          \
    type wrap_##name parameters                                                                    \
    {                                                                                              \
        return should_fail() ? NULL : real_##name(__VA_ARGS__);                                    \
    }

WRAP(void *, malloc, (size_t size), size)
WRAP(void *, calloc, (size_t count, size_t size), count, size)
WRAP(void *, realloc, (void *old, size_t size), old, size)
WRAP(char *, strdup, (const char *text), text)

static void running_out_of_memory_is_an_error(void **state)
{
    (void)state;
    static const char text[] = "server: {channels: 3}\nstart: a\n"
                               "portions: {a: {duration: 9, next: [b]}, b: &end {duration: 5}}\n"
                               "clients: [{name: c, capacity: 2}]";
    long failures = 0;
    for (long turn = 0; countdown < 0; turn += 1 + turn / 100) {
        bc_title *title;
        bc_solution *solution = NULL;
        bc_error error;
        countdown = turn;
        bc_status status = bc_title_parse(text, strlen(text), "t", &title, &error);
        if (status == BC_OK)
            status = bc_plan_title(title, NULL, &solution, &error);
        if (status != BC_OK) {
            require(status == BC_ERR_MEMORY && !solution);
            assert_contains(error.message, "out of memory");
            failures++;
        }
        bc_solution_destroy(solution);
        bc_title_destroy(title);
    }
    countdown = -1;
    require(failures > 30);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(running_out_of_memory_is_an_error)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
