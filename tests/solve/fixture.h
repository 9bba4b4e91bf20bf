/* Small problems built in memory, and a check of every plan that comes out of them. */
#ifndef BC_TESTS_SOLVE_FIXTURE_H
#define BC_TESTS_SOLVE_FIXTURE_H

#include "libplanner/optimiser.h"
#include "support/random.h"

#define FIXTURE_PORTIONS 26
#define FIXTURE_CLIENTS  8
#define FIXTURE_STEPS    8

/* A value: it may be copied, and has nothing to free. */
typedef struct fixture {
    uint32_t channels;
    double channel_rate;
    const bc_network *network; /* NULL for the ideal one */
    bc_choice_mode choice;
    double durations_s[FIXTURE_PORTIONS]; /* of portions a, b, c... up to the first 0 */
    struct fixture_client {
        char path[FIXTURE_STEPS + 1]; /* a letter for each portion */
        uint32_t capacity;
        double weight;
    } clients[FIXTURE_CLIENTS];  /* up to the first with no capacity */
    const bc_curve_point *curve; /* of portion a */
    uint32_t curve_count;
    double bitrate_bps; /* 0 for 4 Mbit/s */
} fixture;

uint32_t fixture_portion_count(const fixture *f);
uint32_t fixture_client_count(const fixture *f);

/* Portions in random orders, or with `forks` a root and a leaf for each client, on two lanes. */
fixture fixture_random(bc_random *random, uint32_t most_portions, uint32_t most_spare, bool forks);

/* A fixture as a problem. It points into itself, so it must not be moved. */
typedef struct fixture_problem {
    bc_problem problem;
    bc_title title;
    bc_repair *repair;
    char names[FIXTURE_PORTIONS][2];
    bc_title_portion portions[FIXTURE_PORTIONS];
    bc_title_client clients[FIXTURE_CLIENTS];
    uint32_t paths[FIXTURE_CLIENTS][FIXTURE_STEPS];
} fixture_problem;

void fixture_problem_init(fixture_problem *built, const fixture *f);
void fixture_problem_clear(fixture_problem *built);

/* Optimises, and checks the plan if there is one. */
bc_status fixture_run(const fixture *f, const bc_control *control, bc_plan **plan,
                      bc_solve_stats *stats, bc_error *error);

/* These must succeed. */
bc_plan *fixture_plan(const fixture *f, bc_method method);
bc_solve_stats fixture_solve(const fixture *f, bc_method method);

#endif
