#include "libplanner/branch/cost_table.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/units.h"

#define LEAST_IDEAL_S 1e-6 /* the paper's model has no floor of its own */
#define SPARE_BYTES   2    /* each end of a segment moves to a whole byte */

/* Buckets split each power of two, from 2^-24 s to 2^24 s, into 256. */
#define BUCKET_BITS    8
#define BUCKET_COUNT   (48 << BUCKET_BITS)
#define LEAST_BUCKET_S 0x1p-24

/* Positive floats sort as their bits do, so the leading bits are a coarse logarithm. */
static uint32_t bucket_of(double time_s)
{
    const float times_s[2] = {(float)BC_MAX(time_s, LEAST_BUCKET_S), (float)LEAST_BUCKET_S};
    uint32_t bits[2];
    memcpy(bits, times_s, sizeof bits);
    return BC_MIN((bits[0] - bits[1]) >> (FLT_MANT_DIG - 1 - BUCKET_BITS), BUCKET_COUNT - 1);
}

static bc_status index_steps(bc_cost_table *costs)
{
    costs->by_load = bc_array_new(BUCKET_COUNT, sizeof *costs->by_load);
    costs->by_hold = bc_array_new(BUCKET_COUNT, sizeof *costs->by_hold);
    if (!costs->by_load || !costs->by_hold)
        return BC_ERR_MEMORY;
    for (uint32_t bucket = 0, load = 0, hold = 0; bucket < BUCKET_COUNT; bucket++) {
        while (load < costs->step_count && bucket_of(costs->steps[load].load_s) < bucket)
            load++;
        while (hold < costs->step_count && bucket_of(costs->steps[hold].hold_s) < bucket)
            hold++;
        costs->by_load[bucket] = load;
        costs->by_hold[bucket] = hold;
    }
    return BC_OK;
}

static bc_status tabulate(bc_cost_table *costs, const bc_problem *problem, double margin)
{
    double longest_s = 0;
    for (uint32_t p = 0; p < problem->title->portion_count; p++)
        longest_s = fmax(longest_s, bc_problem_portion_load_s(problem, p));

    size_t room = 0;
    bc_download_size step = {0, 0};
    double load_s =
        (bc_repair_smallest_segment_bytes(problem->repair) - SPARE_BYTES) * costs->byte_s;
    do {
        bc_cost cost = bc_problem_cost(problem, load_s + SPARE_BYTES * costs->byte_s, costs->risk);
        if (!isfinite(cost.hold_s))
            break;
        if (!bc_array_reserve(&costs->steps, &room, costs->step_count + 1, sizeof step))
            return BC_ERR_MEMORY;
        step = (bc_download_size){load_s, fmax(step.hold_s, cost.hold_s * (1 + margin))};
        costs->steps[costs->step_count++] = step;
        load_s = fmax(load_s * BC_COST_STEP_RATIO, load_s + costs->steps[0].load_s / 4);
    } while (step.load_s < longest_s);
    return index_steps(costs);
}

bc_status bc_cost_table_init(bc_cost_table *costs, const bc_problem *problem, double risk,
                             double margin, bc_error *error)
{
    const bc_timing *timing = &problem->timing;
    *costs = (bc_cost_table){.risk = risk,
                             .channel_rate = timing->channel_rate,
                             .least = {LEAST_IDEAL_S * timing->channel_rate, LEAST_IDEAL_S}};
    if (timing->network.ideal)
        return BC_OK;

    costs->turnaround_s = bc_timing_hold_after_ready_s(&timing->network);
    costs->byte_s = 8 / timing->bitrate_bps;
    if (tabulate(costs, problem, margin) != BC_OK) {
        bc_cost_table_clear(costs);
        return bc_fail_memory(error);
    }
    if (costs->step_count == 0)
        return bc_fail(error, BC_ERR_INFEASIBLE,
                       "no block of at most %u packets gets through %s loss often enough; lower "
                       "network.loss or network.confidence",
                       bc_repair_max_block_symbols(problem->repair),
                       bc_format_share(timing->network.loss).text);
    costs->least = costs->steps[0];
    return BC_OK;
}

void bc_cost_table_clear(bc_cost_table *costs)
{
    free(costs->steps);
    free(costs->by_load);
    free(costs->by_hold);
    *costs = (bc_cost_table){0};
}

bc_download_size bc_cost_table_fit(const bc_cost_table *costs, double load_s, double window_s)
{
    if (!costs->steps) {
        double fitting_s = window_s * costs->channel_rate;
        if (load_s <= fitting_s * (1 + BC_ROUNDING))
            return (bc_download_size){load_s, load_s / costs->channel_rate};
        return window_s < costs->least.hold_s ? (bc_download_size){0, 0}
                                              : (bc_download_size){fitting_s, window_s};
    }

    /* Find the first step that carries all of the load, or takes too long. */
    double most_hold_s = (window_s + costs->turnaround_s) * (1 + BC_ROUNDING);
    uint32_t low =
        BC_MIN(costs->by_load[bucket_of(load_s)], costs->by_hold[bucket_of(most_hold_s)]);
    while (low < costs->step_count && costs->steps[low].load_s < load_s &&
           costs->steps[low].hold_s <= most_hold_s)
        low++;
    if (low < costs->step_count && costs->steps[low].hold_s <= most_hold_s)
        return (bc_download_size){load_s, costs->steps[low].hold_s};
    return low > 0 ? costs->steps[low - 1] : (bc_download_size){0, 0};
}
