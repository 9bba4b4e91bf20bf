#include "libplanner/solve/shake.h"

#include <stdlib.h>

#include "libplanner/solve/fit.h"
#include "support/array.h"
#include "support/random.h"

#define WORTH_SHAKING 1e-4 /* a relative gap or gain */

typedef struct shaker {
    bc_mover *mover;
    bc_sketch open; /* the scope's best cuts for open schedules */
    bc_random random;
} shaker;

/* Moves each cut a share of the way to its open place, then by up to `noise` of a piece. */
static void disturb(shaker *s, const bc_scope *scope, double share, double noise)
{
    bc_sketch *sketch = &s->mover->sketch;
    for (uint32_t i = 0; i < scope->portions.count; i++) {
        uint32_t portion = scope->portions.members[i];
        const bc_cutting *cutting = &sketch->cuttings[portion];
        const bc_piece *open = s->open.cuttings[portion].pieces;
        bc_piece *pieces = cutting->pieces;
        for (uint32_t k = 1; k < cutting->count; k++)
            pieces[k].from_s += share * (open[k].from_s - pieces[k].from_s);
        for (uint32_t k = 1; k < cutting->count; k++) {
            double move = noise * (2 * bc_random_unit(&s->random) - 1);
            pieces[k].from_s += move * bc_piece_load_s(&pieces[move > 0 ? k : k - 1]);
        }
        bc_sketch_price(sketch, portion);
    }
}

/* Diving gains most and costs most, so it takes turns with two quicker kinds of attempt. */
static bc_status attempt(shaker *s, const bc_scope *scope, uint32_t turn, double *delay_s)
{
    bc_solver *solver = s->mover->solver;
    bc_sketch *sketch = &s->mover->sketch;
    double amount = turn ? bc_random_unit(&s->random) : 0;
    if (turn % 4 == 0) {
        disturb(s, scope, 1, 0.1 * amount);
        return bc_fit_by_diving(solver, sketch, scope, 2 + turn / 4 % 4, delay_s);
    }
    if (turn % 4 == 2) {
        disturb(s, scope, 0, 0.3 * amount);
    } else {
        disturb(s, scope, amount, 0);
        bc_sketch_open(sketch, scope);
    }
    return bc_fit_both(solver, sketch, scope, delay_s);
}

static bc_status shake_scope(shaker *s, const bc_scope *scope, uint32_t patience)
{
    bc_mover *mover = s->mover;
    bc_solver *solver = mover->solver;
    double best_s = bc_sketch_delay_s(&mover->sketch, scope), bound_s = 0;
    BC_TRY(bc_sketch_copy(&s->open, &mover->sketch, NULL));
    bc_solver_spend(solver,
                    50 * (uint64_t)(solver->model.portion_count + solver->model.route_count));
    bc_sketch_open(&s->open, scope);
    BC_TRY(bc_fit_cuts(solver, &s->open, scope, best_s * (1 - WORTH_SHAKING), &bound_s));
    for (uint32_t turn = 0, failures = 0; failures < patience; turn++) {
        if (best_s <= bound_s * (1 + WORTH_SHAKING + mover->noise) || bc_solver_must_stop(solver))
            break;
        double delay_s = 0;
        BC_TRY(bc_sketch_copy(&mover->undo, &mover->sketch, scope));
        BC_TRY(attempt(s, scope, turn, &delay_s));
        failures = delay_s < best_s * (1 - WORTH_SHAKING - mover->noise) ? 0 : failures + 1;
        if (delay_s <= best_s)
            best_s = delay_s;
        else
            BC_TRY(bc_sketch_copy(&mover->sketch, &mover->undo, scope));
        if (failures == 0)
            BC_TRY(bc_solver_offer(solver, &mover->sketch));
    }
    return BC_OK;
}

static bc_status shake_scopes(shaker *s, bool *done, uint32_t patience)
{
    bc_solver *solver = s->mover->solver;
    BC_TRY(bc_sketch_init(&s->open, &solver->model));
    for (uint32_t cursor = 0;
         !bc_solver_must_stop(solver) &&
         bc_fit_next_scope(solver, &s->mover->sketch, BC_SCOPE_NARROW, done, &cursor);)
        BC_TRY(shake_scope(s, &solver->scope, patience));
    return bc_solver_offer(solver, &s->mover->sketch);
}

bc_status bc_shake(bc_mover *mover, uint32_t patience)
{
    shaker s = {.mover = mover, .random = {patience}};
    bool *done = bc_array_new(mover->solver->model.portion_count, sizeof *done);
    bc_status status = done ? shake_scopes(&s, done, patience) : BC_ERR_MEMORY;
    bc_sketch_clear(&s.open);
    free(done);
    return status;
}
