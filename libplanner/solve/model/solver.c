#include "libplanner/solve/model/solver.h"

#include <assert.h>
#include <math.h>

#define REPORT_WORK (2 * BC_WORK_MS)

bc_status bc_solver_init(bc_solver *solver, const bc_problem *problem, const bc_control *control)
{
    *solver = (bc_solver){.control = control,
                          .stats = {.method = control->method, .best_delay_s = INFINITY},
                          .work_limit = BC_WORK_UNLIMITED};
    BC_TRY(bc_model_init(&solver->model, problem, bc_solver_restricts_lanes(solver)));
    BC_TRY(bc_candidate_init(&solver->best, &solver->model));
    BC_TRY(bc_candidate_init(&solver->backup, &solver->model));
    BC_TRY(bc_subproblem_init(&solver->subproblem, &solver->model));
    BC_TRY(bc_job_list_init(&solver->job_list, BC_MOST_SEGMENTS));
    solver->lp = bc_lp_create();
    return solver->lp ? BC_OK : BC_ERR_MEMORY;
}

void bc_solver_clear(bc_solver *solver)
{
    bc_lp_destroy(solver->lp);
    bc_job_list_clear(&solver->job_list);
    bc_subproblem_clear(&solver->subproblem);
    bc_candidate_clear(&solver->backup);
    bc_candidate_clear(&solver->best);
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

const bc_job_list *bc_solver_list_jobs(bc_solver *solver, const bc_candidate *candidate,
                                       uint32_t path)
{
    bc_job_list *job_list = &solver->job_list;
    bc_job_list_fill(job_list, candidate, path);
    bc_solver_spend(solver, 50 + 15 * (uint64_t)job_list->count +
                                2 * (uint64_t)job_list->preemptive * job_list->capacity);
    return job_list;
}

double bc_solver_measure(bc_solver *solver, bc_candidate *candidate,
                         const bc_subproblem *subproblem)
{
    for (uint32_t i = 0; i < subproblem->paths.count; i++) {
        uint32_t path = subproblem->paths.members[i];
        candidate->schedules[path].min_delay_s =
            bc_job_list_min_delay_s(bc_solver_list_jobs(solver, candidate, path), NULL, NULL);
    }
    return bc_candidate_delay_s(candidate, subproblem);
}

bc_status bc_solver_offer(bc_solver *solver, const bc_candidate *candidate)
{
    double delay_s = bc_candidate_delay_s(candidate, NULL);
    if (!(delay_s < solver->stats.best_delay_s))
        return BC_OK;
    assert(candidate->channels <= solver->model.channels);
    for (uint32_t path = 0; path < solver->model.path_count; path++)
        assert(candidate->schedules[path].pinned == candidate->schedules[path].count);
    solver->stats.best_delay_s = delay_s;
    return bc_candidate_copy(&solver->best, candidate, NULL);
}
