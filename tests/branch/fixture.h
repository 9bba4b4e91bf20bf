/* Titles with choice at the branch, written out or drawn at random, and their plans. */
#ifndef BC_TESTS_BRANCH_FIXTURE_H
#define BC_TESTS_BRANCH_FIXTURE_H

#include "libplanner/optimiser.h"
#include "support/text.h"
#include "tests/harness/check.h"

#define FIXTURE_BITRATE_BPS 200e3 /* low, so that simulated walks take few packets */

typedef struct fixture {
    bc_title *title;
    bc_repair *repair;
    bc_problem problem;
    bc_control control; /* quick, unless a test changes it */
    bc_plan *plan;      /* the latest, or NULL */
    bc_solve_stats stats;
    bc_error error;
} fixture;

/* The YAML of a title, but for `choice` and `start`, which is the portion "a". */
fixture fixture_from(const char *format, ...) BC_PRINTF(1, 2);

/*
 * Up to seven portions with random links, so with cycles and self-loops. `choose_by` runs from 0 to
 * longer than the portion, and some portions have a variable rate. Most can be planned.
 */
fixture fixture_at_random(uint64_t seed, const char *network);

void fixture_clear(fixture *self);

bc_status fixture_plan(fixture *self, uint32_t channels);
bc_status fixture_plan_for_delay(fixture *self, double target_delay_s);

/* The number of channels that the latest error says would do, or 0 if it names none. */
uint32_t fixture_channels_asked(const fixture *self);

/* Plans with `spare` channels more than the planner asks for. False if no number would do. */
bool fixture_plan_as_asked(fixture *self, uint32_t spare);

#endif
