/* Titles with choice at the branch, written out or drawn at random, and their plans. */
#ifndef BC_TESTS_BRANCH_STORIES_H
#define BC_TESTS_BRANCH_STORIES_H

#include "libplanner/optimiser.h"
#include "support/text.h"
#include "tests/harness/check.h"

#define STORY_BITRATE_BPS 200e3 /* low, so that simulated walks take few packets */

typedef struct story {
    bc_title *title;
    bc_repair *repair;
    bc_problem problem;
    bc_control control; /* quick, unless a test changes it */
    bc_plan *plan;      /* the latest, or NULL */
    bc_solve_stats stats;
    bc_error error;
} story;

/* The YAML of a title, but for `choice` and `start`, which is the portion "a". */
story story_from(const char *format, ...) BC_PRINTF(1, 2);

/*
 * Up to seven portions with random links, so with cycles and self-loops. `choose_by` runs from 0 to
 * longer than the portion, and some portions have a variable rate. Most can be planned.
 */
story story_at_random(uint64_t seed, const char *network);

void story_clear(story *self);

bc_status story_plan(story *self, uint32_t channels);
bc_status story_plan_for_delay(story *self, double target_delay_s);

/* The number of channels that the latest error says would do, or 0 if it names none. */
uint32_t story_channels_asked(const story *self);

/* Plans with `spare` channels more than the planner asks for. False if no number would do. */
bool story_plan_as_asked(story *self, uint32_t spare);

#endif
