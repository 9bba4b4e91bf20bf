/* What each method does, and how much effort it may spend. */
#include "libplanner/optimiser.h"

#include <math.h>

#include "libplanner/solve/bounds.h"
#include "libplanner/solve/exact.h"
#include "libplanner/solve/finish.h"
#include "libplanner/solve/fit.h"
#include "libplanner/solve/paper.h"
#include "libplanner/solve/search.h"
#include "libplanner/solve/seed.h"

#define OPTIMAL_GAP    1e-6 /* relative */
#define PROOF_WORK     (2000 * BC_WORK_MS)
#define BOUND_WORK     (200 * BC_WORK_MS)
#define GLANCE_WORK    (20 * BC_WORK_MS) /* gives a small title a close bound */
#define PROOF_PORTIONS 12 /* with more that matter, a bounded effort would prove nothing */

/* From here on there is always a plan to return. */
static bc_status start(bc_solver *solver)
{
    bc_sketch *best = &solver->best;
    BC_TRY(bc_seed(solver, best));
    bc_scope_add_all(&solver->scope);
    bc_solver_allow(solver, BOUND_WORK);
    for (uint32_t route = 0; route < solver->model.route_count; route++) {
        if (bc_solver_restricts_lanes(solver))
            bc_fit_round_robin(best, route);
        else
            BC_TRY(bc_fit_lanes(solver, best, route));
    }
    solver->stats.best_delay_s = bc_solver_measure(solver, best, &solver->scope);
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
        visited += model->portions[portion].route_count > 0;
    if (visited > PROOF_PORTIONS)
        return 0;
    if (method == BC_METHOD_SEARCH)
        return GLANCE_WORK;
    return model->linear ? PROOF_WORK : BOUND_WORK;
}

static bc_status run(bc_solver *solver)
{
    BC_TRY(start(solver));
    if (bc_solver_follows_paper(solver)) {
        bc_solver_allow(solver, solver->control->quick ? BOUND_WORK : BC_WORK_UNLIMITED);
        return is_negligible(solver) ? BC_OK : bc_paper(solver);
    }
    BC_TRY(bc_search(solver));
    bc_solver_allow(solver, proof_work(solver));
    if (!bc_solver_must_stop(solver))
        BC_TRY(bc_exact(solver));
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
