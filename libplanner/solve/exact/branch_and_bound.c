/*
 * A node is a range of channels for each portion or, once those are settled, some pinned downloads.
 * A further channel may carry an empty segment, so the top of the ranges bounds all within them.
 * Nodes are only ever dismissed by bounds that hold whether or not an LP converged.
 */
#include "libplanner/solve/exact/branch_and_bound.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/bound/relaxation.h"
#include "libplanner/solve/exact/branching.h"
#include "libplanner/solve/lp/refine.h"
#include "support/array.h"

#define CLOSE_ENOUGH 2e-7 /* relative */
#define MOST_DEPTH   1000

typedef struct search_tree {
    bc_solver *solver;
    bc_relaxation relaxation; /* of the present node */
    bc_candidate trial;       /* a plan made from it */
    double unsettled_s;       /* the least bound of the nodes neither dismissed nor divided */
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

static double cutoff_s(const search_tree *tree)
{
    double delay_s = tree->solver->stats.best_delay_s;
    return (tree->bounds_only ? fmin(delay_s, tree->unsettled_s) : delay_s) * (1 - CLOSE_ENOUGH);
}

static bc_status leave_unsettled(search_tree *tree, double bound_s)
{
    tree->unsettled_s = fmin(tree->unsettled_s, bound_s);
    return BC_OK;
}

static bool must_give_up(const search_tree *tree)
{
    return tree->depth > MOST_DEPTH || bc_solver_must_stop(tree->solver);
}

static bc_status make_trial(search_tree *tree)
{
    BC_TRY(bc_candidate_copy(&tree->trial, &tree->relaxation.candidate, NULL));
    tree->trial.cost_form = BC_COST_SMOOTH;
    for (uint32_t portion = 0; portion < tree->solver->model.portion_count; portion++)
        bc_candidate_update_costs(&tree->trial, portion);
    return BC_OK;
}

static bc_status explore_schedules(search_tree *tree, double bound_s);

/* Equation (13): lane 0 skips to the leaf after the root's segment m. */
static bc_status branch_on_skips(search_tree *tree, uint32_t path, double bound_s)
{
    bc_schedule *schedule = &tree->relaxation.candidate.schedules[path];
    uint32_t root_count =
        tree->relaxation.candidate.segmentations[tree->solver->model.paths[path].visits[0].portion]
            .count;
    schedule->pinned = schedule->count;
    for (uint32_t m = root_count; m-- > 0;) {
        for (uint32_t k = 1; k <= schedule->count; k++)
            schedule->lane_of[k - 1] = k > root_count ? (k - root_count - 1) % 2
                                       : k > m        ? 1
                                                      : (m - k) % 2;
        BC_TRY(explore_schedules(tree, bound_s));
    }
    schedule->pinned = 0;
    return BC_OK;
}

static bc_status branch_on_lanes(search_tree *tree, uint32_t path, double bound_s)
{
    uint32_t *lane;
    for (uint32_t left = bc_pin_next(&tree->relaxation.candidate, path, &lane); left > 0; left--) {
        *lane = left - 1;
        BC_TRY(explore_schedules(tree, bound_s));
    }
    tree->relaxation.candidate.schedules[path].pinned--;
    return BC_OK;
}

static bc_status explore_schedules(search_tree *tree, double bound_s)
{
    bc_solver *solver = tree->solver;
    if (bound_s < cutoff_s(tree) && !must_give_up(tree))
        BC_TRY(bc_relaxation_solve(&tree->relaxation, cutoff_s(tree), &bound_s));
    if (bound_s >= cutoff_s(tree) || must_give_up(tree))
        return leave_unsettled(tree, bound_s);
    BC_TRY(make_trial(tree));
    for (uint32_t path = 0; path < solver->model.path_count; path++)
        BC_TRY(bc_refine_lanes(solver, &tree->trial, path));
    BC_TRY(bc_solver_offer(solver, &tree->trial));
    uint32_t path = bc_choose_path_to_pin(&tree->relaxation.candidate, &tree->trial);
    if (bound_s >= cutoff_s(tree) || path == BC_NONE)
        return leave_unsettled(tree, bound_s);
    tree->depth++;
    bc_status status = tree->skip_family ? branch_on_skips(tree, path, bound_s)
                                         : branch_on_lanes(tree, path, bound_s);
    tree->depth--;
    return status;
}

/* Where branching could not close the gap, or has only one schedule to try. */
static bc_status try_allocation(search_tree *tree, double bound_s)
{
    bc_solver *solver = tree->solver;
    double delay_s = 0;
    BC_TRY(make_trial(tree));
    for (uint32_t path = 0; tree->round_robin && path < solver->model.path_count; path++)
        bc_pin_round_robin(&tree->trial, path);
    BC_TRY(bc_refine_cuts(solver, &tree->trial, &solver->subproblem, cutoff_s(tree), &delay_s));
    if (isfinite(delay_s) && !tree->round_robin)
        BC_TRY(bc_refine_alternately(solver, &tree->trial, &solver->subproblem, &delay_s));
    if (isfinite(delay_s))
        BC_TRY(bc_solver_offer(solver, &tree->trial));
    return leave_unsettled(tree, bound_s);
}

static bc_status explore_ranges(search_tree *tree, bc_channel_range *ranges, double bound_s);

static bc_status branch_on_channels(search_tree *tree, const bc_channel_range *ranges,
                                    uint32_t portion, double bound_s)
{
    uint32_t middle = (ranges[portion].least + ranges[portion].most) / 2;
    const bc_channel_range halves[] = {{middle + 1, ranges[portion].most},
                                       {ranges[portion].least, middle}};
    bc_status status = BC_OK;
    tree->depth++;
    for (size_t i = 0; i < BC_COUNT(halves) && status == BC_OK; i++) {
        bc_channel_range *half =
            bc_array_copy(ranges, tree->solver->model.portion_count, sizeof *ranges);
        if (half)
            half[portion] = halves[i];
        status = half ? explore_ranges(tree, half, bound_s) : BC_ERR_MEMORY;
        free(half);
    }
    tree->depth--;
    return status;
}

static bc_status explore_ranges(search_tree *tree, bc_channel_range *ranges, double bound_s)
{
    const bc_model *model = &tree->solver->model;
    bc_solver_spend(tree->solver, 20 * (uint64_t)model->portion_count);
    /* An empty segment costs nothing in the paper's model, so some optimum takes every channel. */
    uint64_t top = bc_ranges_tighten(model, ranges, model->linear && !tree->round_robin);
    if (!top)
        return BC_OK;
    if (bound_s < cutoff_s(tree))
        bound_s = fmax(bound_s, bc_bound_ranges_s(tree->solver, ranges));
    if (bound_s >= cutoff_s(tree) || must_give_up(tree))
        return leave_unsettled(tree, bound_s);

    uint32_t portion = bc_ranges_choose_portion(model, ranges);
    bool branches = portion == BC_NONE && model->linear && !tree->round_robin && !tree->bounds_only;
    /* The LP of ranges that are far too generous would dismiss nothing. */
    if (top <= 2 * (uint64_t)model->channels) {
        BC_TRY(bc_relaxation_reset(&tree->relaxation, ranges));
        if (model->constant_rate && !branches)
            BC_TRY(bc_relaxation_solve(&tree->relaxation, cutoff_s(tree), &bound_s));
    }
    if (bound_s >= cutoff_s(tree))
        return leave_unsettled(tree, bound_s);
    if (portion != BC_NONE)
        return branch_on_channels(tree, ranges, portion, bound_s);
    if (tree->bounds_only)
        return leave_unsettled(tree, bound_s);
    return branches ? explore_schedules(tree, bound_s) : try_allocation(tree, bound_s);
}

/* The first pass is far shorter, and leaves a close bound if the second cannot finish. */
static bc_status explore_all(search_tree *tree, bc_channel_range *ranges)
{
    const bc_model *model = &tree->solver->model;
    bc_solve_stats *stats = &tree->solver->stats;
    for (int pass = 0; pass < 2; pass++) {
        tree->bounds_only = pass == 0;
        tree->unsettled_s = INFINITY;
        bc_ranges_set_all(model, ranges);
        BC_TRY(explore_ranges(tree, ranges, stats->lower_bound_s));
        stats->lower_bound_s = fmin(tree->unsettled_s, stats->best_delay_s);
    }
    return BC_OK;
}

static bc_status explore_best(search_tree *tree, bc_channel_range *ranges)
{
    const bc_candidate *best = &tree->solver->best;
    for (uint32_t i = 0; i < best->model->portion_count; i++)
        ranges[i] = (bc_channel_range){best->segmentations[i].count, best->segmentations[i].count};
    BC_TRY(bc_relaxation_reset(&tree->relaxation, ranges));
    return explore_schedules(tree, tree->solver->stats.lower_bound_s);
}

static bc_status with_tree(bc_solver *solver,
                           bc_status (*explore)(search_tree *, bc_channel_range *))
{
    search_tree tree = {.solver = solver,
                        .round_robin = solver->control->method == BC_METHOD_ROUND_ROBIN,
                        .skip_family = has_skip_family(&solver->model)};
    bc_channel_range *ranges = bc_array_new(solver->model.portion_count, sizeof *ranges);
    bc_status status = BC_ERR_MEMORY;
    if (ranges && bc_relaxation_init(&tree.relaxation, solver, NULL) == BC_OK &&
        bc_candidate_init(&tree.trial, &solver->model) == BC_OK) {
        bc_subproblem_add_all(&tree.relaxation.subproblem);
        bc_subproblem_add_all(&solver->subproblem);
        status = explore(&tree, ranges);
    }
    bc_relaxation_clear(&tree.relaxation);
    bc_candidate_clear(&tree.trial);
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
