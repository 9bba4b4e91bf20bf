#include "libplanner/solve/mover.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/fit.h"
#include "support/array.h"

bc_status bc_mover_init(bc_mover *mover, bc_solver *solver)
{
    *mover = (bc_mover){.solver = solver,
                        .worths = bc_array_new(solver->model.portion_count, sizeof(bc_worth))};
    if (!mover->worths)
        return BC_ERR_MEMORY;
    BC_TRY(bc_sketch_init(&mover->sketch, &solver->model));
    BC_TRY(bc_sketch_init(&mover->undo, &solver->model));
    return bc_sketch_copy(&mover->sketch, &solver->best, NULL);
}

void bc_mover_clear(bc_mover *mover)
{
    bc_sketch_clear(&mover->sketch);
    bc_sketch_clear(&mover->undo);
    free(mover->worths);
}

/* Opens the schedules, unless the judge has only one way to pin them. */
static void reset_schedules(bc_mover *mover, const bc_scope *scope)
{
    bc_sketch_open(&mover->sketch, scope);
    for (uint32_t i = 0; mover->judge == BC_JUDGE_ROUND_ROBIN && i < scope->routes.count; i++)
        bc_fit_round_robin(&mover->sketch, scope->routes.members[i]);
}

static bc_status refit(bc_mover *mover, const bc_scope *scope, double cutoff_s, double *delay_s)
{
    reset_schedules(mover, scope);
    BC_TRY(bc_fit_cuts(mover->solver, &mover->sketch, scope, cutoff_s, delay_s));
    if (mover->judge != BC_JUDGE_PINNED || isinf(*delay_s))
        return BC_OK;
    BC_TRY(bc_fit_both(mover->solver, &mover->sketch, scope, delay_s));
    if (*delay_s < cutoff_s)
        return BC_OK;
    /* The bound says that the change could be kept, so it is worth more care. */
    bc_sketch_open(&mover->sketch, scope);
    BC_TRY(bc_fit_cuts(mover->solver, &mover->sketch, scope, INFINITY, delay_s));
    return bc_fit_by_diving(mover->solver, &mover->sketch, scope, 1, delay_s);
}

static bc_status fit_scopes(bc_mover *mover, bool *done)
{
    bc_solver *solver = mover->solver;
    bc_sketch *sketch = &mover->sketch;
    const bc_scope *scope = &solver->scope;
    uint32_t pieces = mover->judge == BC_JUDGE_OPEN ? BC_SCOPE_NARROW : BC_SCOPE_WIDE;
    for (uint32_t cursor = 0; !bc_solver_must_stop(solver) &&
                              bc_fit_next_scope(solver, sketch, pieces, done, &cursor);) {
        double before_s = bc_sketch_delay_s(sketch, scope), after_s = 0;
        BC_TRY(bc_sketch_copy(&mover->undo, sketch, scope));
        if (mover->judge == BC_JUDGE_PINNED)
            BC_TRY(bc_fit_both(solver, sketch, scope, &after_s));
        else
            BC_TRY(refit(mover, scope, INFINITY, &after_s));
        if (after_s > before_s * (1 + 10 * mover->noise))
            BC_TRY(bc_sketch_copy(sketch, &mover->undo, scope));
    }
    return BC_OK;
}

bc_status bc_mover_judge_by(bc_mover *mover, bc_judge judge)
{
    bc_solver *solver = mover->solver;
    const bc_model *model = &solver->model;
    mover->judge = judge;
    mover->noise = judge == BC_JUDGE_OPEN ? 2e-5 : 1e-8;
    if (!model->linear)
        mover->noise = model->constant_rate ? 2e-4 : 1e-3;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        mover->worths[portion].fresh[BC_FEWER] = mover->worths[portion].fresh[BC_MORE] = false;

    bc_scope_add_all(&solver->scope);
    if (judge == BC_JUDGE_PINNED) {
        for (uint32_t route = 0; route < model->route_count; route++)
            BC_TRY(bc_fit_lanes(solver, &mover->sketch, route));
    } else {
        reset_schedules(mover, &solver->scope);
        bc_solver_measure(solver, &mover->sketch, &solver->scope);
    }
    bool *done = bc_array_new(model->portion_count, sizeof *done);
    bc_status status = done ? fit_scopes(mover, done) : BC_ERR_MEMORY;
    free(done);
    return status;
}

bool bc_mover_is_done(const bc_mover *mover)
{
    bc_solver *solver = mover->solver;
    bc_solver_spend(solver, 3 * (uint64_t)solver->model.route_count);
    return bc_sketch_delay_s(&mover->sketch, NULL) <
           fmax(10 * solver->model.negligible_s, solver->stats.lower_bound_s * (1 + 1e-7));
}

bool bc_mover_can_change(const bc_mover *mover, bc_change change)
{
    int64_t count = (int64_t)mover->sketch.cuttings[change.portion].count + change.channels;
    return count >= 1 && count <= mover->solver->model.portions[change.portion].most_segments;
}

bc_status bc_mover_try(bc_mover *mover, const bc_change *changes, uint32_t count, bc_keep keep,
                       bc_outcome *outcome)
{
    bc_solver *solver = mover->solver;
    bc_sketch *sketch = &mover->sketch;
    bc_scope *scope = &solver->scope;
    bc_scope_reset(scope);
    for (uint32_t i = 0; i < count; i++)
        bc_scope_add(scope, changes[i].portion);
    bc_sketch_widen(sketch, scope, BC_SCOPE_NARROW);
    double before_s = bc_sketch_delay_s(sketch, scope), after_s = 0, cutoff_s = INFINITY;
    if (keep == BC_KEEP_IF_BETTER || keep == BC_KEEP_IF_NO_WORSE)
        cutoff_s = before_s * (keep == BC_KEEP_IF_BETTER ? 1 - mover->noise : 1 + mover->noise);

    BC_TRY(bc_sketch_copy(&mover->undo, sketch, scope));
    for (uint32_t i = 0; i < count; i++) {
        uint32_t portion = changes[i].portion;
        BC_TRY(bc_sketch_resize(sketch, portion,
                                sketch->cuttings[portion].count + (uint32_t)changes[i].channels));
    }
    BC_TRY(refit(mover, scope, cutoff_s, &after_s));
    *outcome = (bc_outcome){before_s - after_s, keep != BC_KEEP_NEVER && after_s < cutoff_s};
    if (fabs(outcome->gain_s) < mover->noise * before_s)
        outcome->gain_s = 0;
    if (!outcome->kept)
        return bc_sketch_copy(sketch, &mover->undo, scope);
    for (uint32_t i = 0; i < scope->portions.count; i++) {
        bc_worth *worth = &mover->worths[scope->portions.members[i]];
        worth->fresh[BC_FEWER] = worth->fresh[BC_MORE] = false;
    }
    return BC_OK;
}

bc_status bc_mover_measure(bc_mover *mover, uint32_t portion, int side)
{
    bc_worth *worth = &mover->worths[portion];
    if (worth->fresh[side])
        return BC_OK;
    bc_change change = {portion, side == BC_MORE ? 1 : -1};
    bc_outcome outcome = {-INFINITY, false};
    bool possible = bc_mover_can_change(mover, change);
    /* By duality, where no priced row rests on a portion, cutting it finer cannot help. */
    if (possible && side == BC_MORE && mover->judge == BC_JUDGE_OPEN &&
        mover->sketch.cuttings[portion].pressure_s == 0)
        outcome.gain_s = 0;
    else if (possible)
        BC_TRY(bc_mover_try(mover, &change, 1, BC_KEEP_NEVER, &outcome));
    worth->gain_s[side] = outcome.gain_s;
    worth->fresh[side] = !bc_solver_must_stop(mover->solver);
    return BC_OK;
}
