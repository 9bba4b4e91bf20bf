/*
 * The relaxation bounds the channels of all nodes but the start. Its best prices are sought with
 * the volume algorithm (Barahona and Anbil, 2000): a subgradient method that steps from the best
 * point so far, along a running average of subgradients. Growth then ties the start's channels to
 * the delay.
 */
#include "libplanner/branch/bound.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/branch/growth.h"
#include "libplanner/branch/relaxation.h"
#include "support/array.h"

#define MOST_ITERATIONS 6000
#define AVERAGING       0.02 /* the weight of the newest subgradient */
#define FIRST_STEP      0.1  /* as a share of the step that would reach the plan's channels */
#define LEAST_STEP      1e-5
#define STEP_GROWTH     1.1 /* after a gain */
#define STEP_DECAY      0.66
#define DECAY_AFTER     40 /* iterations with no gain */
#define ROUNDING        1e-6

typedef struct ascent {
    size_t size;
    double *best; /* prices */
    double *trial;
    double *excess;
    double *direction;
} ascent;

/* Returns false if no price can move, so that the best are optimal. */
static bool step_prices(const ascent *run, double gain)
{
    double norm = 0;
    for (size_t i = 0; i < run->size; i++) {
        if (run->best[i] > 0 || run->direction[i] > 0)
            norm += run->direction[i] * run->direction[i];
    }
    for (size_t i = 0; norm > 0 && i < run->size; i++)
        run->trial[i] = fmax(0, run->best[i] + gain * run->direction[i] / norm);
    return norm > 0;
}

static double maximise(bc_branch_relaxation *relaxation, const ascent *run, double ceiling,
                       uint64_t iterations)
{
    double best = bc_branch_relaxation_evaluate(relaxation, run->best, run->direction);
    double step = FIRST_STEP;
    uint32_t failures = 0;
    for (uint64_t i = 0; i < iterations && step > LEAST_STEP && best < ceiling - 1 + 2 * ROUNDING;
         i++) {
        if (!step_prices(run, step * (ceiling - best)))
            break;
        double value = bc_branch_relaxation_evaluate(relaxation, run->trial, run->excess);
        for (size_t j = 0; j < run->size; j++)
            run->direction[j] += AVERAGING * (run->excess[j] - run->direction[j]);
        if (value > best) {
            best = value;
            memcpy(run->best, run->trial, run->size * sizeof *run->best);
            step = fmin(step * STEP_GROWTH, 1);
            failures = 0;
        } else if (++failures % DECAY_AFTER == 0) {
            step *= STEP_DECAY;
        }
    }
    return best;
}

/* The fewest channels of all portions but the start, which is known to be at most `ceiling`. */
static bc_status bound_others(const bc_graph *graph, double delay_s, uint32_t ceiling,
                              uint64_t most_work, uint32_t *channels)
{
    bc_branch_relaxation *relaxation = bc_branch_relaxation_create(graph, delay_s);
    size_t size = relaxation ? bc_branch_relaxation_size(relaxation) : 0;
    double *vectors = relaxation ? bc_array_new(4 * size, sizeof *vectors) : NULL;
    bc_status status = vectors ? BC_OK : BC_ERR_MEMORY;
    if (status == BC_OK) {
        ascent run = {size, vectors, vectors + size, vectors + 2 * size, vectors + 3 * size};
        uint64_t iterations =
            BC_MIN(MOST_ITERATIONS, most_work / bc_branch_relaxation_work(relaxation));
        double segments =
            maximise(relaxation, &run, ceiling - bc_graph_unreached(graph), iterations);
        *channels = bc_graph_unreached(graph) + (uint32_t)ceil(segments - ROUNDING);
    }
    free(vectors);
    bc_branch_relaxation_destroy(relaxation);
    return status;
}

/* No class waits longer than this in a plan with this weighted delay. */
static double longest_wait_s(const bc_graph *graph, uint32_t class_index, double delay_s)
{
    const bc_graph_node *start = &graph->nodes[0];
    double share = graph->classes[class_index].share;
    double ample_s = start->load_s;
    for (uint32_t link = 0; link < start->next_count; link++)
        ample_s += graph->nodes[start->next[link]].load_s;
    return share > 0 ? delay_s / share : ample_s / graph->problem->timing.channel_rate;
}

bc_status bc_bound_branches(const bc_graph *graph, const bc_branch_bound_request *request,
                            bc_solve_stats *stats)
{
    double load_s = graph->nodes[0].load_s;
    double overhead_s = bc_timing_least_overhead_s(&graph->problem->timing.network);
    uint32_t start_channels = 1;
    for (uint32_t i = 0; i < graph->class_count; i++) {
        bc_growth opening = {.graph = graph,
                             .lanes = graph->classes[i].capacity,
                             .lead_s = longest_wait_s(graph, i, request->delay_s) - overhead_s};
        uint32_t segments = bc_growth_segments(&opening, load_s, request->used_channels);
        start_channels = BC_MAX(start_channels, segments);
    }
    uint32_t others = 0;
    BC_TRY(bound_others(graph, longest_wait_s(graph, 0, request->delay_s),
                        request->used_channels - start_channels, request->most_work, &others));
    stats->least_channels = start_channels + others;
    assert(stats->least_channels <= request->used_channels);

    stats->lower_bound_s = overhead_s;
    for (uint32_t i = 0; i < graph->class_count; i++) {
        bc_growth opening = {.graph = graph, .lanes = graph->classes[i].capacity};
        double lead_s = bc_growth_least_lead_s(opening, load_s, request->channels - others);
        stats->lower_bound_s += graph->classes[i].share * lead_s;
    }
    return BC_OK;
}
