#include "libplanner/solve/lp/refine.h"

#include <math.h>

#include "libplanner/solve/lp/program.h"
#include "support/array.h"

#define PREEMPTIVE_TOLERANCE 1e-5 /* the relaxation only guides, and converges slowly */
#define PINNED_TOLERANCE     1e-10
#define LANE_EFFORT          200
#define MOST_TURNS           30

static bool is_pinned(const bc_candidate *candidate, const bc_subproblem *subproblem)
{
    for (uint32_t i = 0; i < subproblem->paths.count; i++) {
        const bc_schedule *schedule = &candidate->schedules[subproblem->paths.members[i]];
        if (schedule->pinned < schedule->count)
            return false;
    }
    return true;
}

/*
 * Where costs or curves are not linear, this is sequential linear programming in a shrinking trust
 * region. The segments keep their linearised costs: a small error at a late deadline would dominate
 * the delay, yet finish/ removes it at almost no cost.
 */
bc_status bc_refine_cuts(bc_solver *solver, bc_candidate *candidate,
                         const bc_subproblem *subproblem, double cutoff_s, double *delay_s)
{
    static const double trust_radii[] = {INFINITY, 0.4, 0.2, 0.1, 0.05};
    const bc_model *model = &solver->model;
    double settled = model->constant_rate ? 0.2 : 0.03;
    for (size_t pass = 0; pass < BC_COUNT(trust_radii); pass++) {
        for (uint32_t i = 0; !model->linear && i < subproblem->portions.count; i++)
            bc_candidate_update_costs(candidate, subproblem->portions.members[i]);
        bc_program_goal goal = {model->constant_rate ? cutoff_s : 1.2 * cutoff_s,
                                is_pinned(candidate, subproblem) ? PINNED_TOLERANCE
                                                                 : PREEMPTIVE_TOLERANCE,
                                trust_radii[pass]};
        bc_program_result result;
        BC_TRY(bc_program_solve(solver, candidate, subproblem, &goal, &result));
        *delay_s = result.delay_s;
        if (model->linear || isinf(result.delay_s) || result.moved < settled)
            break;
    }
    return BC_OK;
}

bc_status bc_refine_lanes(bc_solver *solver, bc_candidate *candidate, uint32_t path)
{
    bc_schedule *schedule = &candidate->schedules[path];
    bc_workload workload = bc_job_list_workload(bc_solver_list_jobs(solver, candidate, path));
    if (schedule->pinned < schedule->count)
        bc_lanes_extend(&workload, 0, schedule->lane_of);
    schedule->pinned = schedule->count;
    if (bc_solver_must_stop(solver)) {
        schedule->min_delay_s = bc_lanes_delay(&workload, schedule->lane_of, NULL);
        return BC_OK;
    }
    uint64_t steps = workload.job_count + BC_MIN(LANE_EFFORT, 2 * workload.job_count);
    bc_solver_spend(solver, 60 * steps * (4 + workload.lane_count));
    return bc_lanes_improve(&workload, LANE_EFFORT, schedule->lane_of, &schedule->min_delay_s);
}

void bc_pin_round_robin(bc_candidate *candidate, uint32_t path)
{
    bc_schedule *schedule = &candidate->schedules[path];
    for (uint32_t job = 0; job < schedule->count; job++)
        schedule->lane_of[job] = job % candidate->model->paths[path].capacity;
    schedule->pinned = schedule->count;
}

static bc_status refine_all_lanes(bc_solver *solver, bc_candidate *candidate,
                                  const bc_subproblem *subproblem, double *delay_s)
{
    for (uint32_t i = 0; i < subproblem->paths.count; i++)
        BC_TRY(bc_refine_lanes(solver, candidate, subproblem->paths.members[i]));
    *delay_s = bc_candidate_delay_s(candidate, subproblem);
    return BC_OK;
}

bc_status bc_refine_alternately(bc_solver *solver, bc_candidate *candidate,
                                const bc_subproblem *subproblem, double *delay_s)
{
    BC_TRY(refine_all_lanes(solver, candidate, subproblem, delay_s));
    for (int turn = 0; turn < MOST_TURNS && !bc_solver_must_stop(solver); turn++) {
        double refined_s = 0;
        BC_TRY(bc_candidate_copy(&solver->backup, candidate, subproblem));
        BC_TRY(bc_refine_cuts(solver, candidate, subproblem, INFINITY, &refined_s));
        if (refined_s > *delay_s * (solver->model.linear ? 1 + 1e-9 : 1.05))
            return bc_candidate_copy(candidate, &solver->backup, subproblem);
        BC_TRY(refine_all_lanes(solver, candidate, subproblem, delay_s));
        if (*delay_s > refined_s * (1 - 1e-7))
            break;
    }
    return BC_OK;
}

/* Returns whether that leaves any download preemptive. */
static bool pin_at_most(bc_candidate *candidate, const bc_subproblem *subproblem, uint32_t pinned)
{
    for (uint32_t i = 0; i < subproblem->paths.count; i++) {
        bc_schedule *schedule = &candidate->schedules[subproblem->paths.members[i]];
        schedule->pinned = BC_MIN(pinned, schedule->count);
    }
    return !is_pinned(candidate, subproblem);
}

bc_status bc_refine_by_diving(bc_solver *solver, bc_candidate *candidate,
                              const bc_subproblem *subproblem, uint32_t first_pinned,
                              double *delay_s)
{
    bc_candidate_unpin(candidate, subproblem);
    for (uint32_t pinned = first_pinned;; pinned += 1 + pinned / 2) {
        BC_TRY(refine_all_lanes(solver, candidate, subproblem, delay_s));
        if (bc_solver_must_stop(solver) || !pin_at_most(candidate, subproblem, pinned))
            return bc_refine_alternately(solver, candidate, subproblem, delay_s);
        BC_TRY(bc_refine_cuts(solver, candidate, subproblem, INFINITY, delay_s));
        pin_at_most(candidate, subproblem, UINT32_MAX);
    }
}

bool bc_next_subproblem(bc_solver *solver, const bc_candidate *candidate, uint32_t segments,
                        bool *done, uint32_t *cursor)
{
    const bc_model *model = &solver->model;
    while (*cursor < model->portion_count &&
           (done[*cursor] || !model->portions[*cursor].path_count))
        ++*cursor;
    if (*cursor == model->portion_count)
        return false;
    bc_subproblem_reset(&solver->subproblem);
    bc_subproblem_add(&solver->subproblem, *cursor);
    bc_candidate_widen(candidate, &solver->subproblem, segments);
    for (uint32_t i = 0; i < solver->subproblem.portions.count; i++)
        done[solver->subproblem.portions.members[i]] = true;
    return true;
}
