/* What the simulator's tests share: a title that is planned and packed, and an audience for it.
 */
#ifndef BC_TESTS_SIM_FIXTURE_H
#define BC_TESTS_SIM_FIXTURE_H

#include "sim-net/sim/audience/audience.h"
#include "tests/harness/check.h"

/* A title that starts with this is planned to look ahead, and any other on lanes. */
#define FIXTURE_LOOK_AHEAD "# look-ahead\n"

/* Plans a title, given as YAML. */
bc_plan *fixture_plan(const char *yaml);
bc_plan *fixture_given_plan(const char *yaml, const char *plan_file);

/* Plans and packs one. Nothing is left on disk. */
bc_package *fixture_package(const char *yaml);
bc_package *fixture_encrypted_package(const char *yaml, const bc_key *key);

/* Two endings of 4 s each at 400 kbit/s, for a `network:` mapping. Lasts until the next call. */
const char *fixture_two_endings(const char *network);

/* Runs one viewing, which must not be corrupt, nor take more than its capacity. */
bc_sim_outcome fixture_view(const bc_sim_scenario *scenario, uint64_t index);

typedef struct fixture_totals {
    uint32_t stalled;
    uint32_t gave_up;
    double worst_share;  /* of the promise, that the measured delay came to */
    double mean_delay_s; /* measured */
    bc_stats sums;       /* of stall time, failed blocks and packet counts */
} fixture_totals;

/* The same for the first `count` viewings. */
fixture_totals fixture_run(const bc_sim_scenario *scenario, uint32_t count);

typedef struct fixture_event {
    int64_t at_ns;
    bc_event_type type;
    double position_s;
    double duration_s;
    const char *portion; /* valid for as long as the plan is */
} fixture_event;

typedef struct fixture_membership {
    int64_t at_ns;
    uint32_t lane;
    uint32_t object;
    bool join;
} fixture_membership;

/* A script's record of a viewing. Start with all zero. */
typedef struct fixture_log {
    fixture_event events[512];
    size_t event_count;
    fixture_membership memberships[512];
    size_t membership_count;
    char warning[512]; /* the latest */
    void *context;     /* for a test's own hooks */
} fixture_log;

bc_sim_script fixture_record(fixture_log *record);

size_t fixture_count_events(const fixture_log *record, bc_event_type type);

/* The index of the first event of a type, which there must be. */
size_t fixture_find_event(const fixture_log *record, bc_event_type type);

#endif
