#include "libplanner/solve/search.h"

#include "libplanner/solve/descent.h"
#include "libplanner/solve/exact.h"
#include "libplanner/solve/kicks.h"
#include "libplanner/solve/shake.h"
#include "libplanner/solve/tiers.h"
#include "support/array.h"

#define DESCENT_WORK    (4000 * BC_WORK_MS)
#define TIER_WORK       (1000 * BC_WORK_MS)
#define LEAST_KICK_WORK (400 * BC_WORK_MS)
#define PINNED_WORK     (1000 * BC_WORK_MS) /* for each of its stages */
#define SHAKE_WORK      (2000 * BC_WORK_MS) /* a dive that is cut short gains nothing */
#define IN_TURN_WORK    (500 * BC_WORK_MS)
#define HURRIED_WORK    (100 * BC_WORK_MS)
#define BRANCH_WORK     (50 * BC_WORK_MS) /* enough to settle the schedules of a small title */
#define PATIENCE        24

static void allow(bc_solver *solver, uint64_t work)
{
    bc_solver_allow(solver, solver->control->quick ? work / 20 : work);
}

static bc_judge final_judge(const bc_solver *solver)
{
    return solver->control->method == BC_METHOD_ROUND_ROBIN ? BC_JUDGE_ROUND_ROBIN
                                                            : BC_JUDGE_PINNED;
}

/* Kicks could go on for long, so each gain buys them about as much work as the descent took. */
static bc_status move_channels(bc_mover *mover, uint64_t work)
{
    bc_solver *solver = mover->solver;
    uint64_t before = solver->work;
    allow(solver, work);
    BC_TRY(bc_descend(mover));
    if (bc_solver_must_stop(solver))
        return BC_OK;
    uint64_t patience = BC_MIN(work / 2, BC_MAX(solver->work - before, LEAST_KICK_WORK));
    allow(solver, solver->control->quick ? patience : BC_MIN(work, 3 * patience));
    return bc_kick(mover, patience);
}

static bc_status shake(bc_mover *mover, uint32_t patience)
{
    allow(mover->solver, SHAKE_WORK);
    if (mover->judge != BC_JUDGE_PINNED)
        return BC_OK;
    BC_TRY(bc_shake(mover, patience));
    if (!mover->solver->model.linear)
        return BC_OK;
    allow(mover->solver, BRANCH_WORK);
    BC_TRY(bc_exact_schedules(mover->solver));
    return bc_sketch_copy(&mover->sketch, &mover->solver->best, NULL);
}

static bool meets(const bc_mover *mover, double open_s)
{
    return mover->solver->stats.best_delay_s <= open_s * (1 + 1e-5 + mover->noise);
}

/*
 * With many lanes, open schedules are slow to fit and their cuts suit no real schedule well. Lanes
 * taken in turn are quick to fit, and close to the best there. It ends on the best sketch so far.
 */
static bc_status try_in_turn(bc_mover *mover, double open_s)
{
    bc_solver *solver = mover->solver;
    if (mover->judge != BC_JUDGE_PINNED || meets(mover, open_s) || solver->cancelled)
        return BC_OK;
    allow(solver, IN_TURN_WORK);
    BC_TRY(bc_mover_judge_by(mover, BC_JUDGE_ROUND_ROBIN));
    BC_TRY(bc_solver_offer(solver, &mover->sketch));
    if (!meets(mover, open_s))
        BC_TRY(bc_descend(mover));
    allow(solver, IN_TURN_WORK);
    BC_TRY(bc_mover_judge_by(mover, BC_JUDGE_PINNED));
    BC_TRY(bc_solver_offer(solver, &mover->sketch));
    return bc_sketch_copy(&mover->sketch, &solver->best, NULL);
}

static bc_status search(bc_mover *mover)
{
    bc_solver *solver = mover->solver;
    allow(solver, DESCENT_WORK);
    BC_TRY(bc_mover_judge_by(mover, BC_JUDGE_OPEN));
    allow(solver, TIER_WORK);
    BC_TRY(bc_shift_tiers(mover));
    BC_TRY(move_channels(mover, DESCENT_WORK));
    double open_s = bc_sketch_delay_s(&mover->sketch, NULL);

    /* Even after a cancel: an allocation is no plan until it has schedules. */
    allow(solver, PINNED_WORK);
    solver->work_limit = BC_MAX(solver->work_limit, solver->work + HURRIED_WORK);
    BC_TRY(bc_mover_judge_by(mover, final_judge(solver)));
    BC_TRY(bc_solver_offer(solver, &mover->sketch));
    BC_TRY(shake(mover, 4));
    BC_TRY(try_in_turn(mover, open_s));
    if (meets(mover, open_s))
        return BC_OK;

    /* Schedules fall short of the bound here, and another allocation's may come closer. */
    if (!solver->control->quick || mover->judge == BC_JUDGE_ROUND_ROBIN)
        BC_TRY(move_channels(mover, PINNED_WORK));
    BC_TRY(bc_solver_offer(solver, &mover->sketch));
    return solver->control->quick ? BC_OK : shake(mover, PATIENCE);
}

static bc_status trim(bc_mover *mover)
{
    bc_solver *solver = mover->solver;
    allow(solver, PINNED_WORK);
    if (bc_solver_must_stop(solver))
        return BC_OK;
    BC_TRY(bc_mover_judge_by(mover, final_judge(solver)));
    BC_TRY(bc_trim(mover));
    solver->stats.best_delay_s = bc_sketch_delay_s(&mover->sketch, NULL);
    return bc_sketch_copy(&solver->best, &mover->sketch, NULL);
}

static bc_status with_mover(bc_solver *solver, bc_status (*job)(bc_mover *))
{
    bc_mover mover;
    bc_status status = bc_mover_init(&mover, solver);
    if (status == BC_OK)
        status = job(&mover);
    bc_mover_clear(&mover);
    return status;
}

bc_status bc_search(bc_solver *solver)
{
    return with_mover(solver, search);
}

bc_status bc_search_trim(bc_solver *solver)
{
    return with_mover(solver, trim);
}
