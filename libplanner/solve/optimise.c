/*
 * The optimiser for paths: a table of stages, with when each runs and how much work it may do.
 *
 *   problem -> model/ -> local/greedy -> local/search, exact/ or paper/ -> finish/ -> plan
 *
 * The searches size segments with lp/, and bound/ says how far they are from the optimum. On a real
 * network they use smooth costs; exact/spatial then works on with the exact ones.
 */
#include "libplanner/optimiser.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/bound/channel_price.h"
#include "libplanner/solve/bound/decomposition.h"
#include "libplanner/solve/exact/branch_and_bound.h"
#include "libplanner/solve/exact/packet_plan.h"
#include "libplanner/solve/exact/spatial.h"
#include "libplanner/solve/finish/exact_costs.h"
#include "libplanner/solve/finish/finish.h"
#include "libplanner/solve/local/greedy.h"
#include "libplanner/solve/local/search.h"
#include "libplanner/solve/lp/refine.h"
#include "libplanner/solve/paper/guided_search.h"
#include "support/array.h"

#define OPTIMAL_GAP 1e-6 /* these gaps are relative to the best delay */
#define SPATIAL_GAP 0.01 /* a real network's allowances are not known more closely */
#define RESTART_GAP 0.01 /* a wider one may be the fault of the allocation */
#define WIDE_GAP    0.05 /* a small title with a wider one is also decomposed */

/* With more that matter, a bounded branch and bound would prove nothing. */
#define SMALL_PORTIONS 12

#define SHORT_WORK         (200 * BC_WORK_MS)
#define PROOF_WORK         (2000 * BC_WORK_MS)
#define BRIEF_PROOF_WORK   (20 * BC_WORK_MS) /* gives a small title a close bound */
#define DECOMPOSITION_WORK (3000 * BC_WORK_MS)
#define EXACT_COST_WORK    (4000 * BC_WORK_MS)
#define SPATIAL_WORK       (1500 * BC_WORK_MS)

/* ---- When stages run ------------------------------------------------------------------------ */

static bool is_negligible(const bc_solver *solver)
{
    return solver->stats.best_delay_s < 10 * solver->model.negligible_s;
}

static bool is_within(const bc_solver *solver, double gap)
{
    return solver->stats.lower_bound_s >= (1 - gap) * solver->stats.best_delay_s;
}

/* Whether it is worth working on the bound at all. */
static bool wants_bound(const bc_solver *solver)
{
    return !solver->control->quick && !solver->cancelled && !is_negligible(solver) &&
           !bc_solver_follows_paper(solver);
}

static bool is_small(const bc_solver *solver)
{
    uint32_t visited = 0;
    for (uint32_t portion = 0; portion < solver->model.portion_count; portion++)
        visited += solver->model.portions[portion].path_count > 0;
    return visited <= SMALL_PORTIONS;
}

static bool searches(const bc_solver *solver)
{
    return !bc_solver_follows_paper(solver);
}

static bool bounds_large(const bc_solver *solver)
{
    return wants_bound(solver) && !is_small(solver);
}

static bool wants_proof(const bc_solver *solver)
{
    return wants_bound(solver) && (is_small(solver) || solver->control->method == BC_METHOD_EXACT);
}

/* These two are for a small title: in the paper's model, and outside it. */
static bool has_wide_linear_gap(const bc_solver *solver)
{
    return solver->model.linear && wants_bound(solver) && is_small(solver) &&
           !is_within(solver, WIDE_GAP);
}

static bool bounds_nonlinear(const bc_solver *solver)
{
    return !solver->model.linear && wants_bound(solver) && is_small(solver);
}

static bool has_wide_nonlinear_gap(const bc_solver *solver)
{
    return bounds_nonlinear(solver) && !is_within(solver, WIDE_GAP);
}

/* ---- The stages ----------------------------------------------------------------------------- */

/* From here on there is always a plan to return. */
static bc_status start(bc_solver *solver)
{
    bc_candidate *best = &solver->best;
    BC_TRY(bc_greedy_start(solver, best));
    bc_subproblem_add_all(&solver->subproblem);
    bc_solver_allow(solver, SHORT_WORK);
    for (uint32_t path = 0; path < solver->model.path_count; path++) {
        if (bc_solver_restricts_lanes(solver))
            bc_pin_round_robin(best, path);
        else
            BC_TRY(bc_refine_lanes(solver, best, path));
    }
    solver->stats.best_delay_s = bc_solver_measure(solver, best, &solver->subproblem);
    return BC_OK;
}

static bc_status follow_paper(bc_solver *solver)
{
    bc_solver_allow(solver, solver->control->quick ? SHORT_WORK : BC_WORK_UNLIMITED);
    return is_negligible(solver) ? BC_OK : bc_paper_guided_search(solver);
}

/* Where the bound stays far below the plan, the search starts again from its allocation. */
static bc_status decompose(bc_solver *solver)
{
    uint32_t *counts = bc_array_new(solver->model.portion_count, sizeof *counts);
    bc_status status =
        counts ? bc_bound_by_decomposition(solver, solver->envelopes, DECOMPOSITION_WORK, counts)
               : BC_ERR_MEMORY;
    bool differs = false;
    for (uint32_t i = 0; status == BC_OK && i < solver->model.portion_count; i++)
        differs |= counts[i] > 0 && counts[i] != solver->best.segmentations[i].count;
    if (differs && !is_within(solver, RESTART_GAP) && bc_solver_takes(solver, "second-search"))
        status = bc_search_from(solver, counts);
    free(counts);
    return status;
}

static bc_status prove(bc_solver *solver)
{
    bc_method method = solver->control->method;
    uint64_t work = solver->model.linear ? PROOF_WORK : SHORT_WORK;
    bc_solver_allow(solver, method == BC_METHOD_EXACT    ? BC_WORK_UNLIMITED
                            : method == BC_METHOD_SEARCH ? BRIEF_PROOF_WORK
                                                         : work);
    return bc_branch_and_bound(solver);
}

/* Even after a cancel: a promise needs exact costs. */
static bc_status use_exact_costs(bc_solver *solver)
{
    bool is_short = solver->cancelled || solver->control->quick;
    solver->work_limit = solver->work + (is_short ? SHORT_WORK : EXACT_COST_WORK);
    return bc_refine_with_exact_costs(solver, &solver->best, &solver->stats.best_delay_s);
}

static uint64_t spatial_work(const bc_solver *solver)
{
    bc_method method = solver->control->method;
    return method == BC_METHOD_EXACT    ? 10 * SPATIAL_WORK
           : method == BC_METHOD_SEARCH ? SHORT_WORK
                                        : SPATIAL_WORK;
}

static double spatial_gap(const bc_solver *solver)
{
    return solver->control->method == BC_METHOD_EXACT ? SPATIAL_GAP / 5 : SPATIAL_GAP;
}

/* For one path on one lane, it is quick enough for a proof. */
static bc_status search_packets(bc_solver *solver)
{
    bool is_one_lane = solver->model.path_count == 1 && solver->model.paths[0].capacity == 1;
    if (!bc_has_short_segments(solver))
        return BC_OK;
    bc_solver_allow(solver, spatial_work(solver));
    return bc_spatial_branch_and_bound(solver, solver->envelopes,
                                       is_one_lane ? OPTIMAL_GAP / 2 : spatial_gap(solver), true);
}

static bc_status search_boxes(bc_solver *solver)
{
    if (is_within(solver, 1.5 * spatial_gap(solver)))
        return BC_OK;
    bc_solver_allow(solver, spatial_work(solver) * 2 / 3);
    return bc_spatial_branch_and_bound(solver, solver->envelopes, spatial_gap(solver), false);
}

static bc_status bound_by_paths(bc_solver *solver)
{
    return bc_bound_by_decomposition(solver, solver->envelopes, spatial_work(solver) / 3, NULL);
}

/*
 * By `./run bench planner stages`, leaving out a stage or a step of the search costs:
 *
 *     the bound by channel price   random-11                           the bound falls to 0
 *     moves between levels         a binary tree of height 3, search   delay +0.6%
 *     moves of groups              random-123                          delay +6.9%
 *     restarts of the schedules    fig9                                delay +7.5%
 *     branching on the schedules   Fig. 9 at a ratio of 100, search    delay +0.7%
 *     lanes taken in turn          random-131                          delay +11%
 *     decomposition                table2-q8                           bound -64%
 *     the second search            random-91                           delay +1.9%
 *     branch and bound             orders-3                            bound -10%
 *     filling whole packets        tree-0 by bandwidth, on lan         delay +3.5%
 *     packet search                video on 8 channels and one lane    bound -1.0%
 *     spatial branch and bound     random-20                           bound -6.9%
 */
static const struct {
    const char *name;
    bool (*applies)(const bc_solver *solver); /* NULL for always */
    bc_status (*run)(bc_solver *solver);
} stages[] = {
    {"start", NULL, start},
    {"price", NULL, bc_bound_by_price},
    {"paper", bc_solver_follows_paper, follow_paper},
    {"search", searches, bc_search},
    {"decomposition", bounds_large, decompose},
    {"branch-and-bound", wants_proof, prove},
    {"decomposition", has_wide_linear_gap, decompose},
    {"trim", searches, bc_search_trim},
    {"exact-costs", NULL, use_exact_costs},
    {"packets", bounds_nonlinear, search_packets},
    {"spatial", bounds_nonlinear, search_boxes},
    {"decomposition", has_wide_nonlinear_gap, bound_by_paths},
};

static bc_status run_stages(bc_solver *solver)
{
    for (size_t i = 0; i < BC_COUNT(stages); i++)
        if ((!stages[i].applies || stages[i].applies(solver)) &&
            bc_solver_takes(solver, stages[i].name))
            BC_TRY(stages[i].run(solver));
    return BC_OK;
}

bc_status bc_optimise_paths(const bc_problem *problem, const bc_control *control, bc_plan **plan,
                            bc_solve_stats *stats, bc_error *error)
{
    *plan = NULL;
    if (problem->channels < problem->title->portion_count)
        return bc_fail(error, BC_ERR_INFEASIBLE, "%u channels cannot carry %u portions",
                       problem->channels, problem->title->portion_count);
    bc_solver solver;
    bc_envelopes envelopes = {.solver = &solver};
    bc_status status = bc_solver_init(&solver, problem, control);
    solver.envelopes = &envelopes;
    if (status == BC_OK)
        status = run_stages(&solver);
    if (status == BC_OK)
        status = bc_finish(&solver, plan, error);
    *stats = solver.stats;
    assert(status != BC_OK || stats->lower_bound_s <= bc_plan_weighted_delay_s(*plan) * (1 + 1e-4) +
                                                          10 * solver.model.negligible_s);
    bc_envelopes_clear(&envelopes);
    bc_solver_clear(&solver);
    if (status != BC_OK)
        return status == BC_ERR_MEMORY ? bc_fail_memory(error) : status;

    stats->best_delay_s = bc_plan_weighted_delay_s(*plan);
    stats->lower_bound_s = fmin(stats->lower_bound_s, stats->best_delay_s);
    stats->optimal = stats->lower_bound_s >= stats->best_delay_s * (1 - OPTIMAL_GAP);
    if (control->method == BC_METHOD_AUTO)
        stats->method = stats->optimal ? BC_METHOD_EXACT : BC_METHOD_SEARCH;
    return BC_OK;
}
