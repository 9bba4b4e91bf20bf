#include "libplanner/solve/exact/packet_plan.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/exact/branching.h"
#include "libplanner/solve/finish/exact_costs.h"
#include "support/array.h"

#define FEW_PACKETS 150
#define REFINE_WORK (10 * BC_WORK_MS)
#define PRECISION   2e-3
#define BETTER      (1 - 2e-7)
#define MOST_PROBES 16

typedef struct packet_planner {
    bc_envelopes *envelopes;
    bc_solver *solver;
    bc_channel_range *counts; /* for each portion: the most segments that a path alone gave it */
    bool *is_fixed;           /* for each portion: the plan has its cuts */
    double *delays_s;         /* for each cohort */
    bc_candidate plan;
    bc_packet_schedule schedule;
    uint64_t work;
    bool was_cut_short;
} packet_planner;

bool bc_has_short_segments(const bc_solver *solver)
{
    const bc_model *model = &solver->model;
    const bc_timing *timing = &model->problem->timing;
    for (uint32_t i = 0; !timing->network.ideal && i < model->path_count; i++) {
        const bc_segmentation *first =
            &solver->best.segmentations[model->paths[i].visits[0].portion];
        if (bc_segment_load_s(first->segments) * timing->bitrate_bps / 8 <
            FEW_PACKETS * timing->symbol_bytes)
            return true;
    }
    return false;
}

/*
 * Bisects for the path's least delay, up to the query's. `low_s` is raised to what is ruled out.
 * The schedule's delay is INFINITY if none was found.
 */
static bc_status bisect(packet_planner *planner, bc_packet_query query, double *low_s)
{
    double high_s = query.delay_s;
    query.work = planner->work;
    planner->schedule.delay_s = INFINITY;
    for (int probe = 0, undecided = 0;
         probe < MOST_PROBES && undecided < 2 && query.delay_s > *low_s; probe++) {
        bc_status status = bc_packet_search(planner->envelopes, &query, &planner->schedule);
        if (status == BC_ERR_MEMORY)
            return status;
        if (status == BC_ERR_INFEASIBLE)
            *low_s = query.delay_s;
        else
            high_s =
                status == BC_OK ? fmin(query.delay_s, planner->schedule.delay_s) : query.delay_s;
        undecided += status == BC_AGAIN;
        planner->was_cut_short |= status == BC_AGAIN;
        /* Delays are discrete, so near the end it asks for any improvement at all. */
        bool is_close = high_s < *low_s * (1 + PRECISION);
        if (is_close && !(high_s == planner->schedule.delay_s))
            break;
        query.delay_s = is_close ? high_s * BETTER : (*low_s + high_s) / 2;
    }
    return BC_OK;
}

/* The number of the schedule's downloads, from `first`, that belong to one portion. */
static uint32_t count_segments(const bc_packet_schedule *schedule, uint32_t first)
{
    uint32_t end = first + 1;
    while (end < schedule->count &&
           schedule->downloads[end].portion == schedule->downloads[first].portion)
        end++;
    return end - first;
}

/* Takes each path alone. `is_promising` says whether each found a schedule that is good enough. */
static bc_status bound_paths(packet_planner *planner, const bc_channel_range *ranges,
                             double *bounds_s, bool *is_promising)
{
    const bc_model *model = &planner->solver->model;
    *is_promising = true;
    for (uint32_t path = 0; path < model->path_count; path++) {
        uint32_t cohort = model->paths[path].cohort;
        if (model->cohorts[cohort].weight == 0)
            continue;
        bc_packet_query query = {.path = path,
                                 .ranges = ranges,
                                 .delay_s =
                                     BETTER * bc_most_delay_s(planner->solver, cohort, bounds_s)};
        BC_TRY(bisect(planner, query, &bounds_s[cohort]));
        const bc_packet_schedule *schedule = &planner->schedule;
        *is_promising &= isfinite(schedule->delay_s);
        for (uint32_t i = 0, count = 0; *is_promising && i < schedule->count; i += count) {
            bc_channel_range *counts = &planner->counts[schedule->downloads[i].portion];
            count = count_segments(schedule, i);
            counts->least = counts->most = BC_MAX(counts->most, count);
        }
    }
    return BC_OK;
}

/* Copies a path's schedule into the plan, and fixes the cuts of its portions. */
static bc_status adopt_schedule(packet_planner *planner, uint32_t path)
{
    const bc_packet_schedule *found = &planner->schedule;
    for (uint32_t i = 0, count = 0; i < found->count; i += count) {
        uint32_t portion = found->downloads[i].portion;
        count = count_segments(found, i);
        if (planner->is_fixed[portion])
            continue;
        planner->is_fixed[portion] = true;
        BC_TRY(bc_candidate_resize(&planner->plan, portion, count));
        for (uint32_t k = 0; k < count; k++)
            planner->plan.segmentations[portion].segments[k].from_s =
                found->downloads[i + k].from_s;
    }
    bc_schedule *schedule = &planner->plan.schedules[path];
    schedule->pinned = schedule->count;
    for (uint32_t i = 0; i < found->count; i++)
        schedule->lane_of[i] = found->downloads[i].lane;
    return BC_OK;
}

/* Each path in turn, from `first`, keeps the cuts of those before it, and chooses the others. */
static bc_status combine_paths(packet_planner *planner, uint32_t first, const double *bounds_s)
{
    bc_solver *solver = planner->solver;
    const bc_model *model = &solver->model;
    for (uint32_t i = 0; i < model->portion_count; i++)
        planner->is_fixed[i] = false;
    for (uint32_t i = 0; i < model->cohort_count; i++)
        planner->delays_s[i] = bounds_s[i];
    for (uint32_t turn = 0; turn < model->path_count; turn++) {
        uint32_t path = (first + turn) % model->path_count;
        double *delay_s = &planner->delays_s[model->paths[path].cohort], low_s = *delay_s * BETTER;
        bc_packet_query query = {
            path,
            planner->counts,
            &planner->plan,
            planner->is_fixed,
            BETTER * bc_most_delay_s(solver, model->paths[path].cohort, planner->delays_s),
            0};
        BC_TRY(bisect(planner, query, &low_s));
        if (isinf(planner->schedule.delay_s))
            return BC_OK;
        *delay_s = fmax(*delay_s, planner->schedule.delay_s);
        BC_TRY(adopt_schedule(planner, path));
    }
    return bc_offer_with_exact_costs(solver, &planner->plan, REFINE_WORK);
}

static bc_status plan_by_packets(packet_planner *planner, const bc_channel_range *ranges,
                                 double *bounds_s)
{
    bc_solver *solver = planner->solver;
    const bc_model *model = &solver->model;
    bool is_promising;
    BC_TRY(bound_paths(planner, ranges, bounds_s, &is_promising));
    uint32_t channels = 0;
    for (bc_channel_range *count = planner->counts; count < planner->counts + model->portion_count;
         count++) {
        count->least = count->most = BC_MAX(count->most, 1);
        channels += count->most;
    }
    if (!is_promising || channels > model->channels || bc_solver_restricts_lanes(solver))
        return BC_OK;
    BC_TRY(bc_candidate_init(&planner->plan, model));
    for (uint32_t first = 0; first < BC_MIN(model->path_count, 3); first++)
        BC_TRY(combine_paths(planner, first, bounds_s));
    return BC_OK;
}

bc_status bc_plan_by_packets(bc_envelopes *envelopes, const bc_channel_range *ranges, uint64_t work,
                             double *cohort_bounds_s, bool *was_cut_short)
{
    const bc_model *model = &envelopes->solver->model;
    packet_planner planner = {.envelopes = envelopes,
                              .solver = envelopes->solver,
                              .work = work,
                              .counts =
                                  bc_array_new(model->portion_count, sizeof(bc_channel_range)),
                              .is_fixed = bc_array_new(model->portion_count, sizeof(bool)),
                              .delays_s = bc_array_new(model->cohort_count, sizeof(double))};
    bc_status status = BC_ERR_MEMORY;
    if (planner.counts && planner.is_fixed && planner.delays_s)
        status = plan_by_packets(&planner, ranges, cohort_bounds_s);
    *was_cut_short = planner.was_cut_short;
    bc_candidate_clear(&planner.plan);
    free(planner.counts);
    free(planner.is_fixed);
    free(planner.delays_s);
    return status;
}
