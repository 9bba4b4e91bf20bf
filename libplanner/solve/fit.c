#include "libplanner/solve/fit.h"

#include <math.h>

#include "libplanner/solve/program.h"
#include "support/array.h"

#define OPEN_TOLERANCE   1e-5 /* open schedules only guide the search, and converge slowly */
#define PINNED_TOLERANCE 1e-10
#define LANE_EFFORT      200
#define MOST_TURNS       30

static bool is_pinned(const bc_sketch *sketch, const bc_scope *scope)
{
    for (uint32_t i = 0; i < scope->routes.count; i++) {
        const bc_schedule *schedule = &sketch->schedules[scope->routes.members[i]];
        if (schedule->pinned < schedule->count)
            return false;
    }
    return true;
}

/*
 * Where costs or curves bend, it draws the lines afresh until the cuts settle. The pieces keep the
 * lines' costs: a small error at a late deadline would swamp the delay, yet is cheap to mend.
 */
bc_status bc_fit_cuts(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope, double cutoff_s,
                      double *delay_s)
{
    static const double reaches[] = {INFINITY, 0.4, 0.2, 0.1, 0.05};
    const bc_model *model = &solver->model;
    double settled = model->constant_rate ? 0.2 : 0.03;
    for (size_t pass = 0; pass < BC_COUNT(reaches); pass++) {
        for (uint32_t i = 0; !model->linear && i < scope->portions.count; i++)
            bc_sketch_price(sketch, scope->portions.members[i]);
        bc_program_goal goal = {model->constant_rate ? cutoff_s : 1.2 * cutoff_s,
                                is_pinned(sketch, scope) ? PINNED_TOLERANCE : OPEN_TOLERANCE,
                                reaches[pass]};
        bc_program_result result;
        BC_TRY(bc_program_solve(solver->program, sketch, scope, &goal, &result));
        *delay_s = result.delay_s;
        if (model->linear || isinf(result.delay_s) || result.moved < settled)
            break;
    }
    return BC_OK;
}

bc_status bc_fit_lanes(bc_solver *solver, bc_sketch *sketch, uint32_t route)
{
    bc_schedule *schedule = &sketch->schedules[route];
    bc_workload workload = bc_agenda_workload(bc_solver_list(solver, sketch, route));
    if (schedule->pinned < schedule->count)
        bc_lanes_extend(&workload, 0, schedule->lane_of);
    schedule->pinned = schedule->count;
    if (bc_solver_must_stop(solver)) {
        schedule->need_s = bc_lanes_delay(&workload, schedule->lane_of, NULL);
        return BC_OK;
    }
    uint64_t steps = workload.job_count + BC_MIN(LANE_EFFORT, 2 * workload.job_count);
    bc_solver_spend(solver, 60 * steps * (4 + workload.lane_count));
    return bc_lanes_improve(&workload, LANE_EFFORT, schedule->lane_of, &schedule->need_s);
}

void bc_fit_round_robin(bc_sketch *sketch, uint32_t route)
{
    bc_schedule *schedule = &sketch->schedules[route];
    for (uint32_t job = 0; job < schedule->count; job++)
        schedule->lane_of[job] = job % sketch->model->routes[route].capacity;
    schedule->pinned = schedule->count;
}

static bc_status fit_all_lanes(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope,
                               double *delay_s)
{
    for (uint32_t i = 0; i < scope->routes.count; i++)
        BC_TRY(bc_fit_lanes(solver, sketch, scope->routes.members[i]));
    *delay_s = bc_sketch_delay_s(sketch, scope);
    return BC_OK;
}

bc_status bc_fit_both(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope, double *delay_s)
{
    BC_TRY(fit_all_lanes(solver, sketch, scope, delay_s));
    for (int turn = 0; turn < MOST_TURNS && !bc_solver_must_stop(solver); turn++) {
        double fitted_s = 0;
        BC_TRY(bc_sketch_copy(&solver->fit_backup, sketch, scope));
        BC_TRY(bc_fit_cuts(solver, sketch, scope, INFINITY, &fitted_s));
        if (fitted_s > *delay_s * (solver->model.linear ? 1 + 1e-9 : 1.05))
            return bc_sketch_copy(sketch, &solver->fit_backup, scope);
        BC_TRY(fit_all_lanes(solver, sketch, scope, delay_s));
        if (*delay_s > fitted_s * (1 - 1e-7))
            break;
    }
    return BC_OK;
}

/* Returns whether that leaves any download open. */
static bool pin_at_most(bc_sketch *sketch, const bc_scope *scope, uint32_t pinned)
{
    for (uint32_t i = 0; i < scope->routes.count; i++) {
        bc_schedule *schedule = &sketch->schedules[scope->routes.members[i]];
        schedule->pinned = BC_MIN(pinned, schedule->count);
    }
    return !is_pinned(sketch, scope);
}

bc_status bc_fit_by_diving(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope,
                           uint32_t first_pinned, double *delay_s)
{
    bc_sketch_open(sketch, scope);
    for (uint32_t pinned = first_pinned;; pinned += 1 + pinned / 2) {
        BC_TRY(fit_all_lanes(solver, sketch, scope, delay_s));
        if (bc_solver_must_stop(solver) || !pin_at_most(sketch, scope, pinned))
            return bc_fit_both(solver, sketch, scope, delay_s);
        BC_TRY(bc_fit_cuts(solver, sketch, scope, INFINITY, delay_s));
        pin_at_most(sketch, scope, UINT32_MAX);
    }
}

bool bc_fit_next_scope(bc_solver *solver, const bc_sketch *sketch, uint32_t pieces, bool *done,
                       uint32_t *cursor)
{
    const bc_model *model = &solver->model;
    while (*cursor < model->portion_count &&
           (done[*cursor] || !model->portions[*cursor].route_count))
        ++*cursor;
    if (*cursor == model->portion_count)
        return false;
    bc_scope_reset(&solver->scope);
    bc_scope_add(&solver->scope, *cursor);
    bc_sketch_widen(sketch, &solver->scope, pieces);
    for (uint32_t i = 0; i < solver->scope.portions.count; i++)
        done[solver->scope.portions.members[i]] = true;
    return true;
}
