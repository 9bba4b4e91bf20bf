/* What the simulator's stories share: a title that is planned and packed, and an audience for it.
 */
#ifndef BC_TESTS_SIM_STAGE_H
#define BC_TESTS_SIM_STAGE_H

#include "sim-net/sim/audience.h"
#include "tests/harness/check.h"

/* Plans a title, given as YAML. */
bc_plan *stage_plan(const char *yaml);

/* Plans and packs one. Nothing is left on disk. */
bc_package *stage_package(const char *yaml);

/* Two endings of 4 s each at 400 kbit/s, for a `network:` mapping. Lasts until the next call. */
const char *stage_two_endings(const char *network);

/* Runs one viewing, which must not be corrupt, nor hold more groups than its capacity. */
bc_sim_outcome stage_view(const bc_sim_scenario *scenario, uint64_t index);

typedef struct stage_totals {
    uint32_t stalled;
    uint32_t gave_up;
    double worst_share;  /* of the promise, that the measured delay came to */
    double mean_delay_s; /* measured */
    bc_stats sums;       /* of stall time, failed blocks and packet counts */
} stage_totals;

/* The same for the first `count` viewings. */
stage_totals stage_watch(const bc_sim_scenario *scenario, uint32_t count);

typedef struct stage_event {
    int64_t at_ns;
    bc_event_type type;
    double position_s;
    double duration_s;
    const char *portion; /* valid for as long as the plan is */
} stage_event;

typedef struct stage_move {
    int64_t at_ns;
    uint32_t lane;
    uint32_t object;
    bool join;
} stage_move;

/* A script's record of a viewing. Start with all zero. */
typedef struct stage_diary {
    stage_event events[512];
    size_t event_count;
    stage_move moves[512];
    size_t move_count;
    char warning[512]; /* the latest */
    void *story;       /* for a test's own hooks */
} stage_diary;

bc_sim_script stage_keep_diary(stage_diary *diary);

size_t stage_count_events(const stage_diary *diary, bc_event_type type);

/* The index of the first event of a type, which there must be. */
size_t stage_find_event(const stage_diary *diary, bc_event_type type);

#endif
