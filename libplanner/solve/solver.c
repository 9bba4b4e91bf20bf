#include "libplanner/solve/solver.h"

#include <math.h>

#include "libplanner/solve/program.h"

#define REPORT_WORK (2 * BC_WORK_MS)

bc_status bc_solver_init(bc_solver *solver, const bc_problem *problem, const bc_control *control)
{
    *solver = (bc_solver){.control = control,
                          .stats = {.method = control->method, .best_delay_s = INFINITY},
                          .work_limit = BC_WORK_UNLIMITED};
    BC_TRY(bc_model_init(&solver->model, problem, bc_solver_restricts_lanes(solver)));
    BC_TRY(bc_sketch_init(&solver->best, &solver->model));
    BC_TRY(bc_sketch_init(&solver->fit_backup, &solver->model));
    BC_TRY(bc_scope_init(&solver->scope, &solver->model));
    BC_TRY(bc_agenda_init(&solver->agenda, BC_MOST_PIECES));
    solver->program = bc_program_create(solver);
    return solver->program ? BC_OK : BC_ERR_MEMORY;
}

void bc_solver_clear(bc_solver *solver)
{
    bc_program_destroy(solver->program);
    bc_agenda_clear(&solver->agenda);
    bc_scope_clear(&solver->scope);
    bc_sketch_clear(&solver->fit_backup);
    bc_sketch_clear(&solver->best);
    bc_model_clear(&solver->model);
}

void bc_solver_spend(bc_solver *solver, uint64_t work)
{
    const bc_control *control = solver->control;
    solver->work += work;
    if (solver->work < solver->next_report || solver->cancelled || !control->should_continue)
        return;
    solver->next_report = solver->work + REPORT_WORK;
    if (!control->should_continue(control->context, &solver->stats)) {
        solver->cancelled = true;
        solver->work_limit = 0;
    }
}

void bc_solver_allow(bc_solver *solver, uint64_t work)
{
    solver->work_limit = solver->cancelled ? 0 : solver->work + work;
}

const bc_agenda *bc_solver_list(bc_solver *solver, const bc_sketch *sketch, uint32_t route)
{
    bc_agenda *agenda = &solver->agenda;
    bc_agenda_list(agenda, sketch, route);
    bc_solver_spend(solver, 50 + 15 * (uint64_t)agenda->count +
                                2 * (uint64_t)agenda->open * agenda->capacity);
    return agenda;
}

double bc_solver_measure(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope)
{
    for (uint32_t i = 0; i < scope->routes.count; i++) {
        uint32_t route = scope->routes.members[i];
        sketch->schedules[route].need_s =
            bc_agenda_need_s(bc_solver_list(solver, sketch, route), NULL, NULL);
    }
    return bc_sketch_delay_s(sketch, scope);
}

bc_status bc_solver_offer(bc_solver *solver, const bc_sketch *sketch)
{
    double delay_s = bc_sketch_delay_s(sketch, NULL);
    if (!(delay_s < solver->stats.best_delay_s))
        return BC_OK;
    solver->stats.best_delay_s = delay_s;
    return bc_sketch_copy(&solver->best, sketch, NULL);
}
