/*
 * The optimiser for paths: which steps each method takes, and how much work each may do.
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
#define SMALL_PORTIONS                                                                             \
    12 /* with more that matter, a bounded branch and bound would prove nothing */

#define SHORT_WORK         (200 * BC_WORK_MS)
#define PROOF_WORK         (2000 * BC_WORK_MS)
#define BRIEF_PROOF_WORK   (20 * BC_WORK_MS) /* gives a small title a close bound */
#define DECOMPOSITION_WORK (3000 * BC_WORK_MS)
#define EXACT_COST_WORK    (4000 * BC_WORK_MS)
#define SPATIAL_WORK       (1500 * BC_WORK_MS)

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
    return bc_bound_by_price(solver);
}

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

static bool is_small(const bc_model *model)
{
    uint32_t visited = 0;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        visited += model->portions[portion].path_count > 0;
    return visited <= SMALL_PORTIONS;
}

static uint64_t proof_work(const bc_solver *solver)
{
    bc_method method = solver->control->method;
    if (!wants_bound(solver))
        return 0;
    if (method == BC_METHOD_EXACT)
        return BC_WORK_UNLIMITED;
    if (!is_small(&solver->model))
        return 0;
    if (method == BC_METHOD_SEARCH)
        return BRIEF_PROOF_WORK;
    return solver->model.linear ? PROOF_WORK : SHORT_WORK;
}

/* Where the bound stays far below the plan, the search starts again from its allocation. */
static bc_status decompose(bc_solver *solver, bc_envelopes *envelopes)
{
    uint32_t *counts = bc_array_new(solver->model.portion_count, sizeof *counts);
    bc_status status =
        counts ? bc_bound_by_decomposition(solver, envelopes, DECOMPOSITION_WORK, counts)
               : BC_ERR_MEMORY;
    bool differs = false;
    for (uint32_t i = 0; status == BC_OK && i < solver->model.portion_count; i++)
        differs |= counts[i] > 0 && counts[i] != solver->best.segmentations[i].count;
    if (differs && !is_within(solver, RESTART_GAP))
        status = bc_search_from(solver, counts);
    free(counts);
    return status;
}

static bc_status search(bc_solver *solver, bc_envelopes *envelopes)
{
    if (bc_solver_follows_paper(solver)) {
        bc_solver_allow(solver, solver->control->quick ? SHORT_WORK : BC_WORK_UNLIMITED);
        return is_negligible(solver) ? BC_OK : bc_paper_guided_search(solver);
    }
    BC_TRY(bc_search(solver));
    bool small = is_small(&solver->model);
    if (wants_bound(solver) && !small)
        BC_TRY(decompose(solver, envelopes));
    bc_solver_allow(solver, proof_work(solver));
    if (!bc_solver_must_stop(solver))
        BC_TRY(bc_branch_and_bound(solver));
    if (solver->model.linear && small && wants_bound(solver) && !is_within(solver, WIDE_GAP))
        BC_TRY(decompose(solver, envelopes));
    return bc_search_trim(solver);
}

/* For a small title outside the paper's model. Either tree may be the stronger, so both run. */
static bc_status close_gap(bc_solver *solver, bc_envelopes *envelopes)
{
    bc_method method = solver->control->method;
    uint64_t work = method == BC_METHOD_EXACT    ? 10 * SPATIAL_WORK
                    : method == BC_METHOD_SEARCH ? SHORT_WORK
                                                 : SPATIAL_WORK;
    double gap = method == BC_METHOD_EXACT ? SPATIAL_GAP / 5 : SPATIAL_GAP;
    if (bc_has_short_segments(solver)) {
        bc_solver_allow(solver, work);
        /* For one path on one lane, the packet search is exact and quick enough for a proof. */
        bool is_one_lane = solver->model.path_count == 1 && solver->model.paths[0].capacity == 1;
        BC_TRY(bc_spatial_branch_and_bound(solver, envelopes, is_one_lane ? OPTIMAL_GAP / 2 : gap,
                                           true));
    }
    bc_solver_allow(solver, work * 2 / 3);
    if (!is_within(solver, 1.5 * gap))
        BC_TRY(bc_spatial_branch_and_bound(solver, envelopes, gap, false));
    return is_within(solver, WIDE_GAP)
               ? BC_OK
               : bc_bound_by_decomposition(solver, envelopes, work / 3, NULL);
}

static bc_status run(bc_solver *solver, bc_envelopes *envelopes)
{
    BC_TRY(start(solver));
    BC_TRY(search(solver, envelopes));

    /* Even after a cancel: a promise needs exact costs. */
    bool is_short = solver->cancelled || solver->control->quick;
    solver->work_limit = solver->work + (is_short ? SHORT_WORK : EXACT_COST_WORK);
    BC_TRY(bc_refine_with_exact_costs(solver, &solver->best, &solver->stats.best_delay_s));
    if (solver->model.linear || !wants_bound(solver) || !is_small(&solver->model))
        return BC_OK;
    return close_gap(solver, envelopes);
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
    if (status == BC_OK)
        status = run(&solver, &envelopes);
    if (status == BC_OK)
        status = bc_finish(&solver, plan, error);
    *stats = solver.stats;
    double negligible_s = solver.model.negligible_s;
    bc_envelopes_clear(&envelopes);
    bc_solver_clear(&solver);
    if (status != BC_OK)
        return status == BC_ERR_MEMORY ? bc_fail_memory(error) : status;

    stats->best_delay_s = bc_plan_weighted_delay_s(*plan);
    assert(stats->lower_bound_s <= stats->best_delay_s * (1 + 1e-4) + 10 * negligible_s);
    stats->lower_bound_s = fmin(stats->lower_bound_s, stats->best_delay_s);
    stats->optimal = stats->lower_bound_s >= stats->best_delay_s * (1 - OPTIMAL_GAP);
    if (control->method == BC_METHOD_AUTO)
        stats->method = stats->optimal ? BC_METHOD_EXACT : BC_METHOD_SEARCH;
    return BC_OK;
}
