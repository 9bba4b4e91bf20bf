#include "libplanner/solve/exact/spatial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/bound/relaxation.h"
#include "libplanner/solve/exact/branching.h"
#include "libplanner/solve/finish/exact_costs.h"
#include "libplanner/solve/lp/refine.h"
#include "support/array.h"

#define MOST_BYTES  (32 << 20) /* of the nodes that wait */
#define TRIAL_WORK  (60 * BC_WORK_MS)
#define TRIAL_SHARE 3    /* trials take one part in this many of the work */
#define SMALL_ERROR 1e-4 /* relative: dividing a box would gain no more */

/* A set of plans. Until its first LP, it has only ranges. */
typedef struct tree_node {
    double bound_s;
    bc_channel_range *ranges;
    bc_segment_box *boxes;
    bc_candidate candidate; /* with boxes: the pinned lanes, and the parent's cuts */
} tree_node;

typedef struct spatial_tree {
    bc_solver *solver;
    bc_relaxation relaxation; /* of the node being expanded */
    bc_candidate trial;
    double *cohort_bounds_s;
    tree_node *nodes; /* that wait, in no order */
    size_t count, room;
    double gap;
    double closed_s; /* the least bound of the nodes that will not be expanded */
    uint64_t next_trial;
} spatial_tree;

static double cutoff_s(const spatial_tree *tree)
{
    return tree->solver->stats.best_delay_s * (1 - tree->gap);
}

static bc_status close_node(spatial_tree *tree, double bound_s)
{
    tree->closed_s = fmin(tree->closed_s, bound_s);
    return BC_OK;
}

static void clear_node(tree_node *node)
{
    free(node->ranges);
    free(node->boxes);
    bc_candidate_clear(&node->candidate);
}

/* Adds a node with these ranges and, if `with_boxes`, the relaxation's present boxes and lanes. */
static bc_status add_node(spatial_tree *tree, const bc_channel_range *ranges, double bound_s,
                          bool with_boxes)
{
    const bc_model *model = &tree->solver->model;
    const bc_relaxation *relaxation = &tree->relaxation;
    if (!bc_array_reserve(&tree->nodes, &tree->room, tree->count + 1, sizeof *tree->nodes))
        return BC_ERR_MEMORY;
    tree_node *node = &tree->nodes[tree->count++];
    *node = (tree_node){.bound_s = bound_s,
                        .ranges = bc_array_copy(ranges, model->portion_count, sizeof *ranges)};
    if (with_boxes)
        node->boxes = bc_array_copy(relaxation->boxes, relaxation->box_count, sizeof *node->boxes);
    if (!node->ranges || (with_boxes && !node->boxes))
        return BC_ERR_MEMORY;
    if (!with_boxes)
        return BC_OK;
    bc_solver_spend(tree->solver, 300 * (uint64_t)(model->portion_count + model->path_count));
    BC_TRY(bc_candidate_init(&node->candidate, model));
    return bc_candidate_copy(&node->candidate, &relaxation->candidate, NULL);
}

static bc_status branch_on_channels(spatial_tree *tree, tree_node *node, uint32_t portion,
                                    uint32_t most_of_lower)
{
    const bc_channel_range whole = node->ranges[portion];
    node->ranges[portion] = (bc_channel_range){whole.least, most_of_lower};
    BC_TRY(add_node(tree, node->ranges, node->bound_s, false));
    node->ranges[portion] = (bc_channel_range){most_of_lower + 1, whole.most};
    return add_node(tree, node->ranges, node->bound_s, false);
}

static bc_status branch_on_lanes(spatial_tree *tree, const tree_node *node, uint32_t path)
{
    uint32_t *lane;
    uint32_t lanes = bc_pin_next(&tree->relaxation.candidate, path, &lane);
    for (*lane = 0; *lane < lanes; ++*lane)
        BC_TRY(add_node(tree, node->ranges, node->bound_s, true));
    return BC_OK;
}

static bc_status branch_on_box(spatial_tree *tree, const tree_node *node, const bc_box_split *split)
{
    for (size_t i = 0; i < BC_COUNT(split->halves); i++) {
        *split->interval = split->halves[i];
        BC_TRY(add_node(tree, node->ranges, node->bound_s, true));
    }
    return BC_OK;
}

/* Equation (9). It leaves each cohort's term for limit_boxes(). */
static double bound_cohorts_s(spatial_tree *tree, const bc_channel_range *ranges)
{
    const bc_model *model = &tree->solver->model;
    double total_s = 0;
    for (uint32_t i = 0; i < model->cohort_count; i++) {
        tree->cohort_bounds_s[i] = bc_bound_cohort_s(tree->solver, i, ranges);
        total_s += model->cohorts[i].weight * tree->cohort_bounds_s[i];
    }
    return total_s;
}

/*
 * To beat the cutoff, a cohort can wait no longer than its bound and all that the others leave.
 * That limits its segments. Plans outside the limits are accounted for by closing at the cutoff.
 */
static void limit_boxes(spatial_tree *tree, const bc_channel_range *ranges, double total_s)
{
    const bc_model *model = &tree->solver->model;
    close_node(tree, cutoff_s(tree));
    for (const bc_model_path *path = model->paths; path < model->paths + model->path_count;
         path++) {
        double weight = model->cohorts[path->cohort].weight;
        if (weight > 0)
            bc_single_path_fits(tree->solver, path, ranges,
                                tree->cohort_bounds_s[path->cohort] +
                                    (cutoff_s(tree) - total_s) / weight,
                                &tree->relaxation.candidate);
    }
}

/* Puts real schedules for the relaxation's cuts and costs in the trial. */
static bc_status schedule_trial(spatial_tree *tree)
{
    BC_TRY(bc_candidate_copy(&tree->trial, &tree->relaxation.candidate, NULL));
    for (uint32_t path = 0; path < tree->solver->model.path_count; path++)
        BC_TRY(bc_refine_lanes(tree->solver, &tree->trial, path));
    return BC_OK;
}

/* Makes a plan of the trial, if trials have not had their share of the work. */
static bc_status offer_trial(spatial_tree *tree)
{
    bc_solver *solver = tree->solver;
    uint64_t before = solver->work, limit = solver->work_limit;
    if (before < tree->next_trial || tree->trial.channels > solver->model.channels ||
        bc_solver_restricts_lanes(solver))
        return BC_OK;
    double delay_s = 0;
    bc_solver_allow(solver, TRIAL_WORK);
    BC_TRY(bc_refine_with_exact_costs(solver, &tree->trial, &delay_s));
    solver->work_limit = solver->cancelled ? 0 : limit;
    tree->next_trial = before + TRIAL_SHARE * (solver->work - before);
    return bc_solver_offer(solver, &tree->trial);
}

/* After the node's LP. It branches on lanes where exact costs alone could not dismiss the node. */
static bc_status branch(spatial_tree *tree, tree_node *node)
{
    bc_box_split split;
    BC_TRY(bc_relaxation_choose_split(&tree->relaxation, &split));
    if (split.error_s < SMALL_ERROR * node->bound_s)
        split.interval = NULL;
    if (split.interval && node->bound_s + split.error_s >= cutoff_s(tree))
        return branch_on_box(tree, node, &split);
    BC_TRY(schedule_trial(tree));
    uint32_t path = bc_choose_path_to_pin(&tree->relaxation.candidate, &tree->trial);
    double behind_s = bc_candidate_delay_s(&tree->trial, NULL) - node->bound_s;
    BC_TRY(offer_trial(tree));
    if (split.interval && (path == BC_NONE || behind_s < split.error_s))
        return branch_on_box(tree, node, &split);
    return path != BC_NONE ? branch_on_lanes(tree, node, path) : close_node(tree, node->bound_s);
}

static bc_status expand_boxes(spatial_tree *tree, tree_node *node)
{
    bc_relaxation *relaxation = &tree->relaxation;
    BC_TRY(bc_relaxation_reset(relaxation, node->ranges));
    BC_TRY(bc_candidate_copy(&relaxation->candidate, &node->candidate, NULL));
    memcpy(relaxation->boxes, node->boxes, relaxation->box_count * sizeof *node->boxes);
    BC_TRY(bc_relaxation_solve(relaxation, cutoff_s(tree), &node->bound_s));
    return node->bound_s < cutoff_s(tree) ? branch(tree, node) : BC_OK;
}

static bc_status expand_ranges(spatial_tree *tree, tree_node *node)
{
    const bc_model *model = &tree->solver->model;
    uint64_t top = bc_ranges_tighten(model, node->ranges, model->problem->timing.network.ideal);
    double total_s = top ? bound_cohorts_s(tree, node->ranges) : INFINITY;
    node->bound_s = fmax(node->bound_s, total_s);
    /* The LP of ranges that are far too generous would dismiss nothing. */
    if (node->bound_s < cutoff_s(tree) && top <= 2 * (uint64_t)model->channels) {
        BC_TRY(bc_relaxation_reset(&tree->relaxation, node->ranges));
        limit_boxes(tree, node->ranges, total_s);
        BC_TRY(bc_relaxation_solve(&tree->relaxation, cutoff_s(tree), &node->bound_s));
    }
    if (node->bound_s >= cutoff_s(tree))
        return BC_OK;
    uint32_t portion = bc_ranges_choose_portion(model, node->ranges);
    if (portion == BC_NONE)
        return branch(tree, node);
    return branch_on_channels(tree, node, portion,
                              (node->ranges[portion].least + node->ranges[portion].most) / 2);
}

static bool is_full(const spatial_tree *tree)
{
    const bc_model *model = &tree->solver->model;
    size_t node_bytes =
        (size_t)model->channels * (sizeof(bc_segment_box) + 8 * (size_t)model->path_count) +
        300 * (size_t)(model->portion_count + model->path_count);
    return tree->count > MOST_BYTES / node_bytes;
}

static bc_status search(spatial_tree *tree)
{
    bc_solver *solver = tree->solver;
    for (;;) {
        size_t least = 0;
        for (size_t i = 1; i < tree->count; i++)
            least = tree->nodes[i].bound_s <= tree->nodes[least].bound_s ? i : least;
        bc_solver_spend(solver, 2 * (uint64_t)tree->count);
        double open_s = tree->count ? tree->nodes[least].bound_s : INFINITY;
        solver->stats.lower_bound_s =
            fmax(solver->stats.lower_bound_s, fmin(open_s, tree->closed_s));
        if (open_s >= cutoff_s(tree) || is_full(tree) || bc_solver_must_stop(solver)) {
            return BC_OK;
        }
        tree_node node = tree->nodes[least];
        tree->nodes[least] = tree->nodes[--tree->count];
        bc_status status = node.boxes ? expand_boxes(tree, &node) : expand_ranges(tree, &node);
        if (node.bound_s >= cutoff_s(tree))
            close_node(tree, node.bound_s);
        clear_node(&node);
        BC_TRY(status);
    }
}

static bc_status start_and_search(spatial_tree *tree, bc_envelopes *envelopes,
                                  bc_channel_range *ranges)
{
    bc_solver *solver = tree->solver;
    BC_TRY(bc_relaxation_init(&tree->relaxation, solver, envelopes));
    BC_TRY(bc_candidate_init(&tree->trial, &solver->model));
    bc_subproblem_add_all(&tree->relaxation.subproblem);
    bc_ranges_set_all(&solver->model, ranges);
    BC_TRY(add_node(tree, ranges, 0, false));
    return search(tree);
}

bc_status bc_spatial_branch_and_bound(bc_solver *solver, bc_envelopes *envelopes, double gap)
{
    spatial_tree tree = {.solver = solver,
                         .cohort_bounds_s =
                             bc_array_new(solver->model.cohort_count, sizeof(double)),
                         .gap = gap,
                         .closed_s = INFINITY};
    bc_channel_range *ranges = bc_array_new(solver->model.portion_count, sizeof *ranges);
    bc_status status =
        ranges && tree.cohort_bounds_s ? start_and_search(&tree, envelopes, ranges) : BC_ERR_MEMORY;
    for (size_t i = 0; i < tree.count; i++)
        clear_node(&tree.nodes[i]);
    free(tree.nodes);
    free(tree.cohort_bounds_s);
    free(ranges);
    bc_candidate_clear(&tree.trial);
    bc_relaxation_clear(&tree.relaxation);
    return status;
}
