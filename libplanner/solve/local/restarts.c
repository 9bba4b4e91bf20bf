#include "libplanner/solve/local/restarts.h"

#include <stdlib.h>

#include "libplanner/solve/lp/refine.h"
#include "support/array.h"
#include "support/random.h"

#define SIGNIFICANT 1e-4 /* a relative gap or gain */

typedef struct restarter {
    bc_local_search *search;
    bc_candidate preemptive; /* the subproblem's best cuts for preemptive schedules */
    bc_random random;
} restarter;

/* Moves each cut a share of the way to its preemptive place, then by up to `noise` of a segment. */
static void perturb(restarter *s, const bc_subproblem *subproblem, double share, double noise)
{
    bc_candidate *candidate = &s->search->candidate;
    for (uint32_t i = 0; i < subproblem->portions.count; i++) {
        uint32_t portion = subproblem->portions.members[i];
        const bc_segmentation *segmentation = &candidate->segmentations[portion];
        const bc_model_segment *preemptive = s->preemptive.segmentations[portion].segments;
        bc_model_segment *segments = segmentation->segments;
        for (uint32_t k = 1; k < segmentation->count; k++)
            segments[k].from_s += share * (preemptive[k].from_s - segments[k].from_s);
        for (uint32_t k = 1; k < segmentation->count; k++) {
            double move = noise * (2 * bc_random_unit(&s->random) - 1);
            segments[k].from_s += move * bc_segment_load_s(&segments[move > 0 ? k : k - 1]);
        }
        bc_candidate_update_costs(candidate, portion);
    }
}

/* Diving gains most and costs most, so it takes turns with two quicker kinds of attempt. */
static bc_status attempt(restarter *s, const bc_subproblem *subproblem, uint32_t turn,
                         double *delay_s)
{
    bc_solver *solver = s->search->solver;
    bc_candidate *candidate = &s->search->candidate;
    double amount = turn ? bc_random_unit(&s->random) : 0;
    if (turn % 4 == 0) {
        perturb(s, subproblem, 1, 0.1 * amount);
        return bc_refine_by_diving(solver, candidate, subproblem, 2 + turn / 4 % 4, delay_s);
    }
    if (turn % 4 == 2) {
        perturb(s, subproblem, 0, 0.3 * amount);
    } else {
        perturb(s, subproblem, amount, 0);
        bc_candidate_unpin(candidate, subproblem);
    }
    return bc_refine_alternately(solver, candidate, subproblem, delay_s);
}

static bc_status restart_subproblem(restarter *s, const bc_subproblem *subproblem,
                                    uint32_t patience)
{
    bc_local_search *search = s->search;
    bc_solver *solver = search->solver;
    double best_s = bc_candidate_delay_s(&search->candidate, subproblem), bound_s = 0;
    BC_TRY(bc_candidate_copy(&s->preemptive, &search->candidate, NULL));
    bc_solver_spend(solver,
                    50 * (uint64_t)(solver->model.portion_count + solver->model.path_count));
    bc_candidate_unpin(&s->preemptive, subproblem);
    BC_TRY(
        bc_refine_cuts(solver, &s->preemptive, subproblem, best_s * (1 - SIGNIFICANT), &bound_s));
    for (uint32_t turn = 0, failures = 0; failures < patience; turn++) {
        if (best_s <= bound_s * (1 + SIGNIFICANT + search->noise) || bc_solver_must_stop(solver))
            break;
        double delay_s = 0;
        BC_TRY(bc_candidate_copy(&search->undo, &search->candidate, subproblem));
        BC_TRY(attempt(s, subproblem, turn, &delay_s));
        failures = delay_s < best_s * (1 - SIGNIFICANT - search->noise) ? 0 : failures + 1;
        if (delay_s <= best_s)
            best_s = delay_s;
        else
            BC_TRY(bc_candidate_copy(&search->candidate, &search->undo, subproblem));
        if (failures == 0)
            BC_TRY(bc_solver_offer(solver, &search->candidate));
    }
    return BC_OK;
}

static bc_status restart_subproblems(restarter *s, bool *done, uint32_t patience)
{
    bc_solver *solver = s->search->solver;
    BC_TRY(bc_candidate_init(&s->preemptive, &solver->model));
    for (uint32_t cursor = 0;
         !bc_solver_must_stop(solver) &&
         bc_next_subproblem(solver, &s->search->candidate, BC_SUBPROBLEM_NARROW, done, &cursor);)
        BC_TRY(restart_subproblem(s, &solver->subproblem, patience));
    return bc_solver_offer(solver, &s->search->candidate);
}

bc_status bc_restart_schedules(bc_local_search *search, uint32_t patience)
{
    restarter s = {.search = search, .random = {patience}};
    bool *done = bc_array_new(search->solver->model.portion_count, sizeof *done);
    bc_status status = done ? restart_subproblems(&s, done, patience) : BC_ERR_MEMORY;
    bc_candidate_clear(&s.preemptive);
    free(done);
    return status;
}
