/* The fewest channels that meet a delay. More channels never hurt, so this is a bisection. */
#include <math.h>

#include "libplanner/sizing.h"
#include "support/units.h"

/* A delay that falls by less than this share when the channels are doubled has levelled off. */
#define LEVELLED_OFF 0.005

typedef struct bracket {
    bc_planner *planner;
    double channel_rate;
    uint32_t too_few; /* the most channels known to miss the target */
    double missed_s;  /* their delay, or INFINITY if they are too few for any plan */
    bc_run *enough;   /* the fewest known to meet it, if it has a plan */
} bracket;

static bc_status try_channels(bracket *range, uint32_t channels, bool quick)
{
    bc_run run = {.channels = channels, .channel_rate = range->channel_rate, .quick = quick};
    BC_TRY(bc_run_solve(range->planner, &run));
    double delay_s = bc_run_delay_s(&run);
    if (delay_s <= range->planner->settings.target_delay_s * (1 + 1e-9)) {
        bc_run_move(range->enough, &run);
    } else {
        range->too_few = channels;
        range->missed_s = delay_s;
    }
    bc_run_clear(&run);
    return BC_OK;
}

/* Delay falls about exponentially with channels, so its logarithm is interpolated. */
static double estimate(const bracket *range, double channels, double delay_s)
{
    double fall = log(range->missed_s / delay_s);
    double needed = log(range->missed_s / range->planner->settings.target_delay_s);
    return range->too_few + (channels - range->too_few) * needed / fall;
}

static bc_status fail_out_of_reach(const bracket *range, double previous_s)
{
    const bc_planner *planner = range->planner;
    bool by_channels = range->missed_s < previous_s * (1 - LEVELLED_OFF);
    return bc_fail(planner->error, BC_ERR_INFEASIBLE,
                   "%s: a delay of %s is out of reach: it is %s with %u channels, and %s; give the "
                   "clients more capacity, raise channel_rate%s, or accept a longer delay",
                   planner->title->file, bc_format_time(planner->settings.target_delay_s).text,
                   bc_format_time(range->missed_s).text, range->too_few,
                   by_channels ? "the limit on channels leaves too little room"
                               : "more no longer help",
                   planner->network.ideal ? "" : ", lower the network's allowances");
}

/* Adds channels until they are enough: at most twice as many each time. */
static bc_status grow_bracket(bracket *range)
{
    bc_planner *planner = range->planner;
    double target_s = planner->settings.target_delay_s;
    uint32_t channels = planner->title->portion_count;
    for (int level = 0;;) {
        uint32_t previous = range->too_few;
        double previous_s = range->missed_s;
        BC_TRY(try_channels(range, channels, true));
        if (range->enough->plan)
            return BC_OK;
        if (bc_planner_is_stopped(planner))
            return bc_fail(planner->error, BC_ERR_CANCELLED,
                           "stopped before any plan met a delay of %s; %u channels gave %s",
                           bc_format_time(target_s).text, channels,
                           bc_format_time(range->missed_s).text);
        /* One flat stretch may only mean that several tied portions each need a channel. */
        level = range->missed_s < previous_s * (1 - LEVELLED_OFF) ? 0 : level + 1;
        if (level == 2 || channels == BC_MAX_CHANNELS)
            return fail_out_of_reach(range, previous_s);

        double next = 2.0 * channels;
        if (level == 0 && isfinite(previous_s))
            next = fmin(next, fmax(estimate(range, previous, previous_s), 1.25 * channels));
        channels = (uint32_t)fmin(ceil(next), BC_MAX_CHANNELS);
    }
}

static bc_status shrink_bracket(bracket *range)
{
    for (int round = 0; !bc_planner_is_stopped(range->planner); round++) {
        /* A plan may leave channels unused, and then that many fewer are enough. */
        uint32_t enough = range->enough->plan->segment_count;
        if (enough <= range->too_few + 1)
            break;
        double next = (range->too_few + enough) / 2.0;
        if (round % 3 < 2 && isfinite(range->missed_s))
            next = estimate(range, enough, bc_run_delay_s(range->enough));
        next = fmin(fmax(ceil(next), range->too_few + 1), enough - 1);
        BC_TRY(try_channels(range, (uint32_t)next, true));
    }
    return BC_OK;
}

/* Full effort may meet the target with channels on which a quick run missed it. */
static bc_status try_fewer(bracket *range)
{
    bc_planner *planner = range->planner;
    while (!bc_planner_is_stopped(planner)) {
        uint32_t fewer = range->enough->plan->segment_count - 1;
        if (fewer < planner->title->portion_count)
            break;
        BC_TRY(try_channels(range, fewer, false));
        if (range->enough->plan->segment_count > fewer)
            break;
    }
    return BC_OK;
}

bc_status bc_size_check_target(const bc_planner *planner)
{
    double least_s = bc_timing_least_overhead_s(&planner->network);
    if (planner->settings.target_delay_s > least_s)
        return BC_OK;
    return bc_title_fail(
        planner->title, planner->title->network_line, planner->error, BC_ERR_INFEASIBLE,
        "a delay of %s is out of reach: on this network, joining, jitter and "
        "decoding alone take %s",
        bc_format_time(planner->settings.target_delay_s).text, bc_format_time(least_s).text);
}

bc_status bc_size_for_delay(bc_planner *planner, double channel_rate, bc_run *best)
{
    BC_TRY(bc_size_check_target(planner));
    *best = (bc_run){.channel_rate = channel_rate};
    if (planner->title->choice == BC_CHOICE_AT_BRANCH)
        return bc_run_solve(planner, best);
    bracket range = {planner, channel_rate, planner->title->portion_count - 1, INFINITY, best};
    BC_TRY(grow_bracket(&range));
    BC_TRY(shrink_bracket(&range));
    return try_fewer(&range);
}
