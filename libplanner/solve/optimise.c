/*
 * The optimiser for paths: which steps each method takes, and how much work each may do.
 *
 *   problem -> model/ -> local/greedy -> local/search, exact/ or paper/ -> finish/ -> plan
 *
 * The searches size segments with lp/, and bound/ says how far they are from the optimum.
 */
#include "libplanner/optimiser.h"

#include <math.h>

#include "libplanner/solve/bound/single_path.h"
#include "libplanner/solve/exact/branch_and_bound.h"
#include "libplanner/solve/finish/finish.h"
#include "libplanner/solve/local/greedy.h"
#include "libplanner/solve/local/search.h"
#include "libplanner/solve/lp/refine.h"
#include "libplanner/solve/paper/guided_search.h"

#define OPTIMAL_GAP      1e-6 /* relative */
#define PROOF_WORK       (2000 * BC_WORK_MS)
#define BOUND_WORK       (200 * BC_WORK_MS)
#define BRIEF_PROOF_WORK (20 * BC_WORK_MS) /* gives a small title a close bound */
#define PROOF_PORTIONS   12 /* with more that matter, a bounded effort would prove nothing */

/* From here on there is always a plan to return. */
static bc_status start(bc_solver *solver)
{
    bc_candidate *best = &solver->best;
    BC_TRY(bc_greedy_start(solver, best));
    bc_subproblem_add_all(&solver->subproblem);
    bc_solver_allow(solver, BOUND_WORK);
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

static uint64_t proof_work(const bc_solver *solver)
{
    const bc_model *model = &solver->model;
    bc_method method = solver->control->method;
    if (solver->control->quick || is_negligible(solver))
        return 0;
    if (method == BC_METHOD_EXACT)
        return BC_WORK_UNLIMITED;
    uint32_t visited = 0;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        visited += model->portions[portion].path_count > 0;
    if (visited > PROOF_PORTIONS)
        return 0;
    if (method == BC_METHOD_SEARCH)
        return BRIEF_PROOF_WORK;
    return model->linear ? PROOF_WORK : BOUND_WORK;
}

static bc_status run(bc_solver *solver)
{
    BC_TRY(start(solver));
    if (bc_solver_follows_paper(solver)) {
        bc_solver_allow(solver, solver->control->quick ? BOUND_WORK : BC_WORK_UNLIMITED);
        return is_negligible(solver) ? BC_OK : bc_paper_guided_search(solver);
    }
    BC_TRY(bc_search(solver));
    bc_solver_allow(solver, proof_work(solver));
    if (!bc_solver_must_stop(solver))
        BC_TRY(bc_branch_and_bound(solver));
    return bc_search_trim(solver);
}

bc_status bc_optimise_paths(const bc_problem *problem, const bc_control *control, bc_plan **plan,
                            bc_solve_stats *stats, bc_error *error)
{
    *plan = NULL;
    if (problem->channels < problem->title->portion_count)
        return bc_fail(error, BC_ERR_INFEASIBLE, "%u channels cannot carry %u portions",
                       problem->channels, problem->title->portion_count);
    bc_solver solver;
    bc_status status = bc_solver_init(&solver, problem, control);
    if (status == BC_OK)
        status = run(&solver);
    if (status == BC_OK)
        status = bc_finish(&solver, plan, error);
    *stats = solver.stats;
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
