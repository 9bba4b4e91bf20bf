#include "libplanner/solve/search.h"

#include "libplanner/solve/descent.h"
#include "libplanner/solve/fit.h"
#include "support/array.h"

#define OPEN_WORK   (3000 * BC_WORK_MS)
#define PINNED_WORK (2000 * BC_WORK_MS)
#define TRIM_WORK   (1000 * BC_WORK_MS)

static void allow(bc_solver *solver, uint64_t work)
{
    bc_solver_allow(solver, solver->control->quick ? work / 20 : work);
}

static bc_judge final_judge(const bc_solver *solver)
{
    return solver->control->method == BC_METHOD_ROUND_ROBIN ? BC_JUDGE_ROUND_ROBIN
                                                            : BC_JUDGE_PINNED;
}

static bc_status search(bc_mover *mover)
{
    bc_solver *solver = mover->solver;
    allow(solver, OPEN_WORK);
    BC_TRY(bc_mover_judge_by(mover, BC_JUDGE_OPEN));
    BC_TRY(bc_descend(mover));
    allow(solver, PINNED_WORK);
    BC_TRY(bc_mover_judge_by(mover, final_judge(solver)));
    BC_TRY(bc_solver_offer(solver, &mover->sketch));
    return bc_descend(mover);
}

bc_status bc_search(bc_solver *solver)
{
    bc_mover mover;
    bc_status status = bc_mover_init(&mover, solver);
    if (status == BC_OK)
        status = search(&mover);
    bc_mover_clear(&mover);
    return status;
}

static bc_status trim(bc_mover *mover)
{
    bc_solver *solver = mover->solver;
    allow(solver, TRIM_WORK);
    BC_TRY(bc_mover_judge_by(mover, final_judge(solver)));
    BC_TRY(bc_trim(mover));
    solver->standing.best_delay_s = bc_sketch_delay_s(&mover->sketch, NULL);
    return bc_sketch_copy(&solver->best, &mover->sketch, NULL);
}

bc_status bc_search_trim(bc_solver *solver)
{
    bc_mover mover;
    bc_status status = bc_mover_init(&mover, solver);
    if (status == BC_OK)
        status = trim(&mover);
    bc_mover_clear(&mover);
    return status;
}
