#include "libplanner/solve/exact/spatial.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/bound/relaxation.h"
#include "libplanner/solve/exact/branching.h"
#include "libplanner/solve/exact/packet_plan.h"
#include "libplanner/solve/finish/exact_costs.h"
#include "libplanner/solve/lp/refine.h"
#include "support/array.h"

#define MOST_BYTES       (32 << 20) /* of the nodes that wait */
#define TRIAL_WORK       (60 * BC_WORK_MS)
#define TRIAL_SHARE      3                /* trials take one part in this many of the work */
#define PACKET_WORK      (4 * BC_WORK_MS) /* at first */
#define MOST_PACKET_WORK (200 * BC_WORK_MS)
#define SMALL_ERROR      1e-4 /* relative: dividing a box would gain no more */

/* A set of plans. Until its first LP, it has only ranges. */
typedef struct tree_node {
    double bound_s;
    bc_channel_range *ranges;
    double *cohort_bounds_s;
    uint64_t packet_work; /* for each packet search */
    bc_segment_box *boxes;
    bc_candidate candidate; /* with boxes: the pinned lanes, and the parent's cuts */
} tree_node;

typedef struct spatial_tree {
    bc_solver *solver;
    bc_relaxation relaxation; /* of the node being expanded */
    bc_candidate trial;
    tree_node *nodes; /* that wait, in no order */
    size_t count, room;
    double gap;
    double closed_s; /* the least bound of the nodes that will not be expanded */
    uint64_t next_trial;
    bool by_packets;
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
    free(node->cohort_bounds_s);
    free(node->boxes);
    bc_candidate_clear(&node->candidate);
}

/* Adds a copy of a node, with the relaxation's present boxes and lanes if `with_boxes`. */
static bc_status add_node(spatial_tree *tree, const tree_node *like, bool with_boxes)
{
    const bc_model *model = &tree->solver->model;
    const bc_relaxation *relaxation = &tree->relaxation;
    if (!bc_array_reserve(&tree->nodes, &tree->room, tree->count + 1, sizeof *tree->nodes))
        return BC_ERR_MEMORY;
    tree_node *node = &tree->nodes[tree->count++];
    *node = (tree_node){
        .bound_s = like->bound_s,
        .ranges = bc_array_copy(like->ranges, model->portion_count, sizeof *like->ranges),
        .cohort_bounds_s =
            bc_array_copy(like->cohort_bounds_s, model->cohort_count, sizeof(double)),
        .packet_work = like->packet_work};
    if (with_boxes)
        node->boxes = bc_array_copy(relaxation->boxes, relaxation->box_count, sizeof *node->boxes);
    if (!node->ranges || !node->cohort_bounds_s || (with_boxes && !node->boxes))
        return BC_ERR_MEMORY;
    if (!with_boxes)
        return BC_OK;
    bc_solver_spend(tree->solver, 300 * (uint64_t)(model->portion_count + model->path_count));
    BC_TRY(bc_candidate_init(&node->candidate, model));
    return bc_candidate_copy(&node->candidate, &relaxation->candidate, NULL);
}

static bc_status branch_on_channels(spatial_tree *tree, tree_node *node, uint32_t portion)
{
    const bc_channel_range whole = node->ranges[portion];
    uint32_t middle = (whole.least + whole.most) / 2;
    node->ranges[portion] = (bc_channel_range){whole.least, middle};
    BC_TRY(add_node(tree, node, false));
    node->ranges[portion] = (bc_channel_range){middle + 1, whole.most};
    return add_node(tree, node, false);
}

static bc_status branch_on_lanes(spatial_tree *tree, const tree_node *node, uint32_t path)
{
    uint32_t *lane;
    uint32_t lanes = bc_pin_next(&tree->relaxation.candidate, path, &lane);
    for (*lane = 0; *lane < lanes; ++*lane)
        BC_TRY(add_node(tree, node, true));
    return BC_OK;
}

static bc_status branch_on_box(spatial_tree *tree, const tree_node *node, const bc_box_split *split)
{
    for (size_t i = 0; i < BC_COUNT(split->halves); i++) {
        *split->interval = split->halves[i];
        BC_TRY(add_node(tree, node, true));
    }
    return BC_OK;
}

/* Bounds each cohort, and narrows the ranges. Returns false if they hold no better plan. */
static bool limit_ranges(bc_solver *solver, tree_node *node)
{
    const bc_model *model = &solver->model;
    double *bounds_s = node->cohort_bounds_s;
    bool uses_all = model->problem->timing.network.ideal;
    if (!bc_ranges_tighten(model, node->ranges, uses_all))
        return false;
    for (uint32_t i = 0; i < model->cohort_count; i++)
        bounds_s[i] = fmax(bounds_s[i], bc_bound_cohort_s(solver, i, node->ranges));
    if (bc_model_weighted_s(model, bounds_s) >= solver->stats.best_delay_s)
        return false;
    for (const bc_model_path *path = model->paths; path < model->paths + model->path_count; path++)
        if (!bc_single_path_limit_ranges(solver, path, node->ranges,
                                         bc_most_delay_s(solver, path->cohort, bounds_s)))
            return false;
    return bc_ranges_tighten(model, node->ranges, uses_all) > 0;
}

/* Narrows the boxes to the plans that are as good as the best, and solves the LP. */
static bc_status solve_node(spatial_tree *tree, tree_node *node)
{
    bc_solver *solver = tree->solver;
    const bc_model *model = &solver->model;
    /* After the first time, that is worth its cost only where deadlines bend. */
    for (uint32_t i = 0; (!node->boxes || !model->constant_rate) && i < model->path_count; i++) {
        const bc_model_path *path = &model->paths[i];
        double delay_s = bc_most_delay_s(solver, path->cohort, node->cohort_bounds_s);
        if (!bc_single_path_limit_boxes(solver, path, node->ranges, delay_s,
                                        &tree->relaxation.candidate)) {
            node->bound_s = INFINITY;
            return BC_OK;
        }
    }
    return bc_relaxation_solve(&tree->relaxation, cutoff_s(tree), &node->bound_s);
}

/* Puts real schedules for the relaxation's cuts and costs in the trial. */
static bc_status schedule_trial(spatial_tree *tree)
{
    BC_TRY(bc_candidate_copy(&tree->trial, &tree->relaxation.candidate, NULL));
    for (uint32_t path = 0; path < tree->solver->model.path_count; path++)
        BC_TRY(bc_refine_lanes(tree->solver, &tree->trial, path));
    return BC_OK;
}

/* Makes a plan of the trial. Its cuts are moved too, unless that has had its share of the work. */
static bc_status offer_trial(spatial_tree *tree)
{
    bc_solver *solver = tree->solver;
    uint64_t before = solver->work;
    if (tree->trial.channels > solver->model.channels || bc_solver_restricts_lanes(solver))
        return BC_OK;
    if (before < tree->next_trial)
        return bc_offer_with_exact_costs(solver, &tree->trial, 0);
    BC_TRY(bc_offer_with_exact_costs(solver, &tree->trial, TRIAL_WORK));
    tree->next_trial = before + TRIAL_SHARE * (solver->work - before);
    return BC_OK;
}

/* After the node's LP. It branches on lanes where exact costs alone could not dismiss the node. */
static bc_status branch(spatial_tree *tree, tree_node *node)
{
    bc_box_split split;
    BC_TRY(bc_relaxation_choose_split(&tree->relaxation, 0, &split));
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
    if (path != BC_NONE)
        return branch_on_lanes(tree, node, path);
    /* The lines that have a price are exact, but another may hide a segment that is late. */
    BC_TRY(bc_relaxation_choose_split(&tree->relaxation, 1, &split));
    if (split.interval && split.error_s >= SMALL_ERROR * node->bound_s)
        return branch_on_box(tree, node, &split);
    return close_node(tree, node->bound_s);
}

static bc_status expand_boxes(spatial_tree *tree, tree_node *node)
{
    bc_relaxation *relaxation = &tree->relaxation;
    BC_TRY(bc_relaxation_reset(relaxation, node->ranges));
    BC_TRY(bc_candidate_copy(&relaxation->candidate, &node->candidate, NULL));
    memcpy(relaxation->boxes, node->boxes, relaxation->box_count * sizeof *node->boxes);
    BC_TRY(solve_node(tree, node));
    return node->bound_s < cutoff_s(tree) ? branch(tree, node) : BC_OK;
}

static bc_status expand_ranges(spatial_tree *tree, tree_node *node)
{
    const bc_model *model = &tree->solver->model;
    if (!limit_ranges(tree->solver, node)) {
        node->bound_s = INFINITY;
        return BC_OK;
    }
    bool was_cut_short = false;
    if (tree->by_packets && bc_model_weighted_s(model, node->cohort_bounds_s) < cutoff_s(tree))
        BC_TRY(bc_plan_by_packets(tree->relaxation.envelopes, node->ranges, node->packet_work,
                                  node->cohort_bounds_s, &was_cut_short));
    double paths_s = bc_model_weighted_s(model, node->cohort_bounds_s);
    node->bound_s = fmax(node->bound_s, paths_s);
    /* The LP of ranges that are far too generous would dismiss nothing. */
    if (node->bound_s < cutoff_s(tree) &&
        bc_ranges_tighten(model, node->ranges, false) <= 2 * (uint64_t)model->channels) {
        BC_TRY(bc_relaxation_reset(&tree->relaxation, node->ranges));
        BC_TRY(solve_node(tree, node));
    }
    if (node->bound_s >= cutoff_s(tree))
        return BC_OK;
    uint32_t portion = bc_ranges_choose_portion(model, node->ranges);
    /* Where the packet search beats the LP, it is the one to give more work. */
    bool wants_more =
        was_cut_short && paths_s >= node->bound_s && node->packet_work < MOST_PACKET_WORK;
    if (wants_more)
        node->packet_work *= portion == BC_NONE ? 4 : 2;
    if (portion != BC_NONE)
        return branch_on_channels(tree, node, portion);
    return wants_more ? add_node(tree, node, false) : branch(tree, node);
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
            fmax(solver->stats.lower_bound_s,
                 fmin(fmin(open_s, tree->closed_s), solver->stats.best_delay_s));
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

static bc_status start_and_search(spatial_tree *tree, bc_envelopes *envelopes, tree_node *root)
{
    bc_solver *solver = tree->solver;
    BC_TRY(bc_relaxation_init(&tree->relaxation, solver, envelopes));
    BC_TRY(bc_candidate_init(&tree->trial, &solver->model));
    bc_subproblem_add_all(&tree->relaxation.subproblem);
    bc_ranges_set_all(&solver->model, root->ranges);
    BC_TRY(add_node(tree, root, false));
    return search(tree);
}

bc_status bc_spatial_branch_and_bound(bc_solver *solver, bc_envelopes *envelopes, double gap,
                                      bool by_packets)
{
    spatial_tree tree = {
        .solver = solver, .gap = gap, .by_packets = by_packets, .closed_s = INFINITY};
    tree_node root = {.ranges = bc_array_new(solver->model.portion_count, sizeof(bc_channel_range)),
                      .cohort_bounds_s = bc_array_new(solver->model.cohort_count, sizeof(double)),
                      .packet_work = PACKET_WORK};
    bc_status status = root.ranges && root.cohort_bounds_s
                           ? start_and_search(&tree, envelopes, &root)
                           : BC_ERR_MEMORY;
    for (size_t i = 0; i < tree.count; i++)
        clear_node(&tree.nodes[i]);
    free(tree.nodes);
    clear_node(&root);
    bc_candidate_clear(&tree.trial);
    bc_relaxation_clear(&tree.relaxation);
    return status;
}
