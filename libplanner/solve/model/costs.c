#include "libplanner/solve/model/costs.h"

#include <math.h>

#include "support/array.h"

#define SAMPLE_RATIO 1.5 /* wide enough that the steps barely perturb a slope */

/* No code does better than the best single block at the whole risk, plus the length of a burst. */
static bc_status find_least(bc_costs *costs)
{
    bc_timing timing = costs->problem->timing;
    timing.network.burst_s = 0;
    bc_repair *repair = bc_repair_create(&timing);
    if (!repair)
        return BC_ERR_MEMORY;
    bc_cost empty = bc_timing_cost(&timing, 0, &(bc_code){0});
    costs->grace_s = empty.hold_s - empty.ready_s;
    costs->least_fixed_s = empty.hold_s + costs->problem->timing.network.burst_s;
    double slope = INFINITY;
    for (uint32_t symbols = 1; symbols <= BC_MAX_BLOCK_SYMBOLS; symbols++) {
        bc_code code = {.source_symbols = symbols};
        uint32_t size_bytes = bc_code_block_media_bytes(&code, timing.symbol_bytes);
        if (!bc_repair_choose(repair, size_bytes, 1 - timing.network.confidence, &code))
            continue;
        double hold_s = bc_timing_cost(&timing, size_bytes, &code).hold_s;
        slope = fmin(slope, (hold_s - empty.hold_s) * timing.bitrate_bps / (8.0 * size_bytes));
    }
    if (isfinite(slope))
        costs->least_slope = slope;
    bc_repair_destroy(repair);
    return BC_OK;
}

/* Where no code meets the risk, the samples continue at slope 1 / r; bc_problem_cut() reports it.
 */
void bc_costs_sample(bc_costs *costs, double risk)
{
    const bc_problem *problem = costs->problem;
    costs->risk = risk;
    double largest_s = 0;
    for (uint32_t portion = 0; portion < problem->title->portion_count; portion++)
        largest_s = fmax(largest_s, bc_problem_portion_load_s(problem, portion));
    double hold_s = bc_problem_cost(problem, 0, risk).hold_s;
    costs->holds_s[0] = isfinite(hold_s) ? hold_s : costs->least_fixed_s;
    double load_s = 4 * 8.0 * problem->timing.symbol_bytes / problem->timing.bitrate_bps;
    uint32_t i = 1;
    for (; i < BC_COST_SAMPLES && (i < 2 || costs->loads_s[i - 1] < largest_s); i++) {
        double least_s =
            costs->holds_s[i - 1] + (load_s - costs->loads_s[i - 1]) / problem->timing.channel_rate;
        hold_s = bc_problem_cost(problem, load_s, risk).hold_s;
        costs->loads_s[i] = load_s;
        costs->holds_s[i] = isfinite(hold_s) ? fmax(hold_s, least_s) : least_s;
        load_s *= SAMPLE_RATIO;
    }
    costs->sample_count = i;
}

bc_status bc_costs_init(bc_costs *costs, const bc_problem *problem, double risk)
{
    double slope = 1 / problem->timing.channel_rate;
    *costs = (bc_costs){.problem = problem,
                        .least_slope = slope,
                        .loads_s = {0, 1},
                        .holds_s = {0, slope},
                        .sample_count = 2};
    if (problem->timing.network.ideal)
        return BC_OK;
    BC_TRY(find_least(costs));
    bc_costs_sample(costs, risk);
    return BC_OK;
}

/* The start of the interval that holds `value`. The first and last run on without end. */
static uint32_t find_interval(const bc_costs *costs, const double *samples, double value)
{
    uint32_t low = 0, high = costs->sample_count - 2;
    while (low < high) {
        uint32_t middle = (low + high + 1) / 2;
        if (samples[middle] <= value)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

static double slope_of(const bc_costs *costs, uint32_t i)
{
    return (costs->holds_s[i + 1] - costs->holds_s[i]) /
           (costs->loads_s[i + 1] - costs->loads_s[i]);
}

double bc_costs_hold_s(const bc_costs *costs, double load_s)
{
    uint32_t i = find_interval(costs, costs->loads_s, load_s);
    return costs->holds_s[i] + (load_s - costs->loads_s[i]) * slope_of(costs, i);
}

double bc_costs_slope(const bc_costs *costs, double load_s)
{
    return slope_of(costs, find_interval(costs, costs->loads_s, load_s));
}

double bc_costs_load_s(const bc_costs *costs, double hold_s)
{
    uint32_t i = find_interval(costs, costs->holds_s, hold_s);
    return costs->loads_s[i] + (hold_s - costs->holds_s[i]) / slope_of(costs, i);
}
