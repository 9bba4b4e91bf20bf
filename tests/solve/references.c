/* The titles in tests/titles, against delays that were found independently. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <branchcast/planner.h>

#include "tests/harness/check.h"

typedef struct tally {
    int titles;
    int equal;
    int proven;
    double worst;   /* the greatest ratio of delay to reference */
    double weakest; /* and the least of bound to delay */
} tally;

static bc_summary plan_file(const char *path, bc_method method)
{
    bc_title *title = NULL;
    bc_solution *solution = NULL;
    bc_planner_settings settings;
    bc_summary summary;
    bc_error error;
    bc_planner_settings_init(&settings, sizeof settings);
    settings.method = method;
    assert_ok(bc_title_read(path, &title, &error));
    assert_ok(bc_plan_title(title, &settings, &solution, &error));
    bc_solution_summary(solution, &summary, sizeof summary);
    bc_solution_destroy(solution);
    bc_title_destroy(title);
    return summary;
}

/* Plans each title of a folder whose name starts with `prefix`. */
static tally plan_folder(const char *folder, const char *prefix, bc_method method)
{
    const char *source = getenv("BC_SOURCE");
    char path[4096], line[128];
    require(source);
    snprintf(path, sizeof path, "%s/tests/titles/%s/reference.tsv", source, folder);
    FILE *references = fopen(path, "r");
    require(references);
    tally t = {.weakest = 1};
    while (fgets(line, sizeof line, references)) {
        int name_length = (int)strcspn(line, "\t");
        double reference_s = strtod(line + name_length, NULL);
        if (strncmp(line, prefix, strlen(prefix)) != 0)
            continue;
        snprintf(path, sizeof path, "%s/tests/titles/%s/%.*s.json", source, folder, name_length,
                 line);
        bc_summary summary = plan_file(path, method);
        double ratio = summary.weighted_delay_s / reference_s;
        assert_at_most(summary.lower_bound_s, reference_s * (1 + 1e-6));
        t.titles++;
        t.weakest = fmin(t.weakest, summary.lower_bound_s / summary.weighted_delay_s);
        t.equal += ratio > 1 - 1e-6 && ratio < 1 + 1e-6;
        t.proven += summary.optimal;
        t.worst = ratio > t.worst ? ratio : t.worst;
    }
    fclose(references);
    return t;
}

static void exact_proves_every_small_title(void **state)
{
    (void)state;
    tally t = plan_folder("small", "", BC_METHOD_EXACT);
    require(t.titles == 52 && t.equal == 52 && t.proven == 52);
}

static void search_finds_nearly_every_optimum(void **state)
{
    (void)state;
    tally t = plan_folder("small", "", BC_METHOD_SEARCH);
    require(t.equal >= 51);
    assert_at_most(t.worst, 1.02);
}

static void five_endings_are_proven_on_forty_channels(void **state)
{
    (void)state;
    tally t = plan_folder("large", "fig7", BC_METHOD_AUTO);
    require(t.equal == 2 && t.proven == 2);
}

static void search_comes_close_to_its_bound_on_large_titles(void **state)
{
    (void)state;
    const char *const names[] = {"table2-q64", "fig13"};
    for (int i = 0; i < 2; i++) {
        tally t = plan_folder("large", names[i], BC_METHOD_SEARCH);
        assert_int_equal(t.titles, 1);
        assert_at_most(t.worst, 1.005);
        assert_at_most(0.95, t.weakest);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exact_proves_every_small_title),
        cmocka_unit_test(search_finds_nearly_every_optimum),
        cmocka_unit_test(five_endings_are_proven_on_forty_channels),
        cmocka_unit_test(search_comes_close_to_its_bound_on_large_titles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
