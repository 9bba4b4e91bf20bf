/*
 * A node is a range of channels for each portion or, once those are settled, some pinned downloads.
 * A further channel may carry an empty segment, so the top of the ranges bounds all within them.
 * Nodes are only ever dismissed by bounds that hold whether or not an LP converged.
 */
#include "libplanner/solve/exact/branch_and_bound.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/bound/single_path.h"
#include "libplanner/solve/lp/program.h"
#include "libplanner/solve/lp/refine.h"
#include "support/array.h"

#define CLOSE_ENOUGH 2e-7 /* relative */
#define MOST_DEPTH   1000

typedef struct search_tree {
    bc_solver *solver;
    bc_candidate relaxed; /* the present node, in the lower cost form */
    bc_candidate trial;   /* a plan made from it */
    double unsettled_s;   /* the least bound of the nodes neither dismissed nor divided */
    uint32_t depth;
    bool round_robin;
    bool bounds_only; /* it stops short of schedules */
    bool skip_family; /* equation (13) is known to hold an optimum */
} search_tree;

/*
 * The paper proves that for one root and its leaves, two lanes and r >= 1. Deeper trees are its
 * conjecture, and so are searched in full.
 */
static bool has_skip_family(const bc_model *model)
{
    const bc_title_portion *portions = model->problem->title->portions;
    uint32_t root = model->paths[0].visits[0].portion;
    if (!model->linear || model->problem->timing.channel_rate < 1)
        return false;
    for (const bc_model_path *path = model->paths; path < model->paths + model->path_count;
         path++) {
        const bc_visit *leaf = &path->visits[path->visit_count - 1];
        if (path->capacity != 2 || path->visit_count != 2 || path->visits[0].portion != root ||
            model->portions[leaf->portion].path_count != 1 ||
            leaf->offset_s != model->portions[root].load_s ||
            portions[root].duration_s != model->portions[root].load_s ||
            portions[leaf->portion].duration_s != model->portions[leaf->portion].load_s)
            return false;
    }
    return true;
}

static double cutoff_s(const search_tree *p)
{
    double delay_s = p->solver->stats.best_delay_s;
    return (p->bounds_only ? fmin(delay_s, p->unsettled_s) : delay_s) * (1 - CLOSE_ENOUGH);
}

static bc_status leave_unsettled(search_tree *p, double bound_s)
{
    p->unsettled_s = fmin(p->unsettled_s, bound_s);
    return BC_OK;
}

static bool must_give_up(const search_tree *p)
{
    return p->depth > MOST_DEPTH || bc_solver_must_stop(p->solver);
}

/* Raises `bound_s` by the present node's LP. */
static bc_status relax(search_tree *p, double *bound_s)
{
    bc_program_goal goal = {cutoff_s(p), 0, INFINITY};
    bc_program_result result;
    BC_TRY(bc_program_solve(p->solver, &p->relaxed, &p->solver->subproblem, &goal, &result));
    *bound_s = fmax(*bound_s, result.bound_s);
    return BC_OK;
}

static bc_status make_trial(search_tree *p)
{
    BC_TRY(bc_candidate_copy(&p->trial, &p->relaxed, NULL));
    p->trial.cost_form = BC_COST_SMOOTH;
    for (uint32_t portion = 0; portion < p->solver->model.portion_count; portion++)
        bc_candidate_update_costs(&p->trial, portion);
    return BC_OK;
}

/* The path, not yet wholly pinned, whose real schedule is furthest behind the relaxation. */
static uint32_t choose_path(const search_tree *p)
{
    const bc_model *model = &p->solver->model;
    uint32_t chosen = BC_NONE;
    double most_s = 0;
    for (uint32_t index = 0; index < model->cohort_count; index++) {
        const bc_cohort *cohort = &model->cohorts[index];
        double delay_s = bc_candidate_cohort_delay_s(&p->relaxed, index);
        for (uint32_t i = cohort->first_path; i < cohort->first_path + cohort->path_count; i++) {
            double behind_s = cohort->weight * (p->trial.schedules[i].min_delay_s - delay_s);
            if (p->relaxed.schedules[i].pinned < p->relaxed.schedules[i].count &&
                behind_s > most_s) {
                most_s = behind_s;
                chosen = i;
            }
        }
    }
    return chosen;
}

static bc_status explore_schedules(search_tree *p, double bound_s);

/* Equation (13): lane 0 skips to the leaf after the root's segment m. */
static bc_status branch_on_skips(search_tree *p, uint32_t path, double bound_s)
{
    bc_schedule *schedule = &p->relaxed.schedules[path];
    uint32_t root_count =
        p->relaxed.segmentations[p->solver->model.paths[path].visits[0].portion].count;
    schedule->pinned = schedule->count;
    for (uint32_t m = root_count; m-- > 0;) {
        for (uint32_t k = 1; k <= schedule->count; k++)
            schedule->lane_of[k - 1] = k > root_count ? (k - root_count - 1) % 2
                                       : k > m        ? 1
                                                      : (m - k) % 2;
        BC_TRY(explore_schedules(p, bound_s));
    }
    schedule->pinned = 0;
    return BC_OK;
}

/* Pins the last preemptive download to each lane in use, and to one more: unused lanes are alike.
 */
static bc_status branch_on_lanes(search_tree *p, uint32_t path, double bound_s)
{
    bc_schedule *schedule = &p->relaxed.schedules[path];
    uint32_t job = schedule->count - ++schedule->pinned, lanes = 1;
    for (uint32_t later = job + 1; later < schedule->count; later++)
        lanes = BC_MAX(lanes, schedule->lane_of[later] + 2);
    for (uint32_t lane = BC_MIN(lanes, p->solver->model.paths[path].capacity); lane-- > 0;) {
        schedule->lane_of[job] = lane;
        BC_TRY(explore_schedules(p, bound_s));
    }
    schedule->pinned--;
    return BC_OK;
}

static bc_status explore_schedules(search_tree *p, double bound_s)
{
    bc_solver *solver = p->solver;
    if (bound_s < cutoff_s(p) && !must_give_up(p))
        BC_TRY(relax(p, &bound_s));
    if (bound_s >= cutoff_s(p) || must_give_up(p))
        return leave_unsettled(p, bound_s);
    BC_TRY(make_trial(p));
    for (uint32_t path = 0; path < solver->model.path_count; path++)
        BC_TRY(bc_refine_lanes(solver, &p->trial, path));
    BC_TRY(bc_solver_offer(solver, &p->trial));
    uint32_t path = choose_path(p);
    if (bound_s >= cutoff_s(p) || path == BC_NONE)
        return leave_unsettled(p, bound_s);
    p->depth++;
    bc_status status =
        p->skip_family ? branch_on_skips(p, path, bound_s) : branch_on_lanes(p, path, bound_s);
    p->depth--;
    return status;
}

/* Where branching could not close the gap, or has only one schedule to try. */
static bc_status try_allocation(search_tree *p, double bound_s)
{
    bc_solver *solver = p->solver;
    double delay_s = 0;
    BC_TRY(make_trial(p));
    for (uint32_t path = 0; p->round_robin && path < solver->model.path_count; path++)
        bc_pin_round_robin(&p->trial, path);
    BC_TRY(bc_refine_cuts(solver, &p->trial, &solver->subproblem, cutoff_s(p), &delay_s));
    if (isfinite(delay_s) && !p->round_robin)
        BC_TRY(bc_refine_alternately(solver, &p->trial, &solver->subproblem, &delay_s));
    if (isfinite(delay_s))
        BC_TRY(bc_solver_offer(solver, &p->trial));
    return leave_unsettled(p, bound_s);
}

/* Constraint (1). Returns the channels at the top of the ranges, or 0 if the ranges are empty. */
static uint64_t tighten(const search_tree *p, bc_channel_range *ranges)
{
    const bc_model *model = &p->solver->model;
    uint64_t least = 0, most = 0, channels = model->channels;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        least += ranges[portion].least;
    if (least > channels)
        return 0;
    for (bc_channel_range *range = ranges; range < ranges + model->portion_count; range++) {
        range->most = (uint32_t)BC_MIN(range->most, range->least + channels - least);
        most += range->most;
    }
    if (!model->linear || p->round_robin)
        return most;
    /* An empty segment costs nothing here, so some optimum takes every channel. */
    if (most < channels)
        return 0;
    for (bc_channel_range *range = ranges; range < ranges + model->portion_count; range++)
        if (range->most - range->least > most - channels)
            range->least = range->most - (uint32_t)(most - channels);
    return most;
}

static bc_status lay_out_top(search_tree *p, const bc_channel_range *ranges)
{
    for (uint32_t portion = 0; portion < p->solver->model.portion_count; portion++) {
        p->relaxed.segmentations[portion].optional = ranges[portion].most - ranges[portion].least;
        BC_TRY(bc_candidate_resize(&p->relaxed, portion, 1)); /* forgets the last node's cuts */
        BC_TRY(bc_candidate_resize(&p->relaxed, portion, ranges[portion].most));
    }
    return BC_OK;
}

/* The unsettled portion that matters to most clients, or BC_NONE. */
static uint32_t choose_portion(const bc_model *model, const bc_channel_range *ranges)
{
    uint32_t chosen = BC_NONE;
    double most = 0;
    for (uint32_t portion = 0; portion < model->portion_count; portion++) {
        double width = (ranges[portion].most - ranges[portion].least) *
                       (model->portions[portion].weight + 1e-9);
        if (width > most) {
            most = width;
            chosen = portion;
        }
    }
    return chosen;
}

static bc_status explore_ranges(search_tree *p, bc_channel_range *ranges, double bound_s);

static bc_status branch_on_channels(search_tree *p, const bc_channel_range *ranges,
                                    uint32_t portion, double bound_s)
{
    uint32_t middle = (ranges[portion].least + ranges[portion].most) / 2;
    const bc_channel_range halves[] = {{middle + 1, ranges[portion].most},
                                       {ranges[portion].least, middle}};
    bc_status status = BC_OK;
    p->depth++;
    for (size_t i = 0; i < BC_COUNT(halves) && status == BC_OK; i++) {
        bc_channel_range *half =
            bc_array_copy(ranges, p->solver->model.portion_count, sizeof *ranges);
        if (half)
            half[portion] = halves[i];
        status = half ? explore_ranges(p, half, bound_s) : BC_ERR_MEMORY;
        free(half);
    }
    p->depth--;
    return status;
}

static bc_status explore_ranges(search_tree *p, bc_channel_range *ranges, double bound_s)
{
    const bc_model *model = &p->solver->model;
    bc_solver_spend(p->solver, 20 * (uint64_t)model->portion_count);
    uint64_t top = tighten(p, ranges);
    if (!top)
        return BC_OK;
    if (bound_s < cutoff_s(p))
        bound_s = fmax(bound_s, bc_bound_ranges_s(p->solver, ranges));
    if (bound_s >= cutoff_s(p) || must_give_up(p))
        return leave_unsettled(p, bound_s);

    uint32_t portion = choose_portion(model, ranges);
    bool branches = portion == BC_NONE && model->linear && !p->round_robin && !p->bounds_only;
    /* The LP of ranges that are far too generous would dismiss nothing. */
    if (top <= 2 * (uint64_t)model->channels) {
        BC_TRY(lay_out_top(p, ranges));
        if (model->constant_rate && !branches)
            BC_TRY(relax(p, &bound_s));
    }
    if (bound_s >= cutoff_s(p))
        return leave_unsettled(p, bound_s);
    if (portion != BC_NONE)
        return branch_on_channels(p, ranges, portion, bound_s);
    if (p->bounds_only)
        return leave_unsettled(p, bound_s);
    return branches ? explore_schedules(p, bound_s) : try_allocation(p, bound_s);
}

/* The first pass is far shorter, and leaves a close bound if the second cannot finish. */
static bc_status explore_all(search_tree *p, bc_channel_range *ranges)
{
    const bc_model *model = &p->solver->model;
    bc_solve_stats *stats = &p->solver->stats;
    for (int pass = 0; pass < 2; pass++) {
        p->bounds_only = pass == 0;
        p->unsettled_s = INFINITY;
        for (uint32_t i = 0; i < model->portion_count; i++)
            ranges[i] = (bc_channel_range){1, model->portions[i].path_count ? model->channels : 1};
        BC_TRY(explore_ranges(p, ranges, stats->lower_bound_s));
        stats->lower_bound_s = fmin(p->unsettled_s, stats->best_delay_s);
    }
    return BC_OK;
}

static bc_status explore_best(search_tree *p, bc_channel_range *ranges)
{
    const bc_candidate *best = &p->solver->best;
    for (uint32_t i = 0; i < best->model->portion_count; i++)
        ranges[i] = (bc_channel_range){best->segmentations[i].count, best->segmentations[i].count};
    BC_TRY(lay_out_top(p, ranges));
    return explore_schedules(p, p->solver->stats.lower_bound_s);
}

static bc_status with_tree(bc_solver *solver,
                           bc_status (*explore)(search_tree *, bc_channel_range *))
{
    search_tree p = {.solver = solver,
                     .round_robin = solver->control->method == BC_METHOD_ROUND_ROBIN,
                     .skip_family = has_skip_family(&solver->model)};
    bc_channel_range *ranges = bc_array_new(solver->model.portion_count, sizeof *ranges);
    bc_status status = BC_ERR_MEMORY;
    if (ranges && bc_candidate_init(&p.relaxed, &solver->model) == BC_OK &&
        bc_candidate_init(&p.trial, &solver->model) == BC_OK) {
        p.relaxed.cost_form = BC_COST_LOWER;
        bc_subproblem_add_all(&solver->subproblem);
        status = explore(&p, ranges);
    }
    bc_candidate_clear(&p.relaxed);
    bc_candidate_clear(&p.trial);
    free(ranges);
    return status;
}

bc_status bc_branch_and_bound(bc_solver *solver)
{
    return with_tree(solver, explore_all);
}

bc_status bc_branch_and_bound_schedules(bc_solver *solver)
{
    return with_tree(solver, explore_best);
}
