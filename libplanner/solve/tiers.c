#include "libplanner/solve/tiers.h"

#include <stdlib.h>

#include "support/array.h"

#define MOST_TIERS 6 /* the openings' included */
#define MOST_GAIN  4 /* channels for each portion of a tier, in one move */

typedef struct shifter {
    bc_mover *mover;
    uint32_t *tier_of; /* for each portion; MOST_TIERS if it lies deeper */
    uint32_t sizes[MOST_TIERS + 1];
    bc_change *changes; /* room for one for each portion */
    bool improved;
} shifter;

/* Returns whether there is a move that single channels could not make. */
static bool find_tiers(shifter *s)
{
    const bc_model *model = &s->mover->solver->model;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        s->tier_of[portion] = MOST_TIERS;
    for (const bc_route *route = model->routes; route < model->routes + model->route_count;
         route++) {
        for (uint32_t step = 0; step < BC_MIN(route->visit_count, MOST_TIERS); step++) {
            uint32_t *tier = &s->tier_of[route->visits[step].portion];
            *tier = BC_MIN(*tier, step);
        }
    }
    bool wide = false;
    for (uint32_t portion = 0; portion < model->portion_count; portion++) {
        uint32_t tier = s->tier_of[portion];
        wide |= ++s->sizes[tier] > 1 && tier > 0 && tier < MOST_TIERS;
    }
    return wide;
}

/*
 * Lists the changes that give each portion after the openings its tier's step, where it can take
 * that. Returns their number, or 0 if none can or the openings cannot make up the difference.
 */
static uint32_t list_changes(shifter *s, const int steps[MOST_TIERS])
{
    const bc_mover *mover = s->mover;
    const bc_model *model = &mover->solver->model;
    int spare = (int)model->channels - (int)mover->sketch.channels;
    uint32_t count = 0;
    for (uint32_t portion = 0; portion < model->portion_count; portion++) {
        uint32_t tier = s->tier_of[portion];
        bc_change change = {portion, tier < MOST_TIERS ? steps[tier] : 0};
        if (change.channels && bc_mover_can_change(mover, change)) {
            s->changes[count++] = change;
            spare -= change.channels;
        }
    }
    int openings = (int)s->sizes[0];
    for (uint32_t portion = 0; count && openings; portion++) {
        if (s->tier_of[portion] != 0)
            continue;
        bc_change change = {portion, spare / openings--};
        if (!bc_mover_can_change(mover, change))
            continue;
        s->changes[count++] = change;
        spare -= change.channels;
    }
    return spare < 0 ? 0 : count;
}

/* Makes a move for as long as it helps. A tier of 0 stands for none. */
static bc_status shift(shifter *s, uint32_t giver, uint32_t taker, int gain)
{
    bc_solver *solver = s->mover->solver;
    int steps[MOST_TIERS] = {0};
    steps[giver] = -1;
    steps[taker] = gain;
    steps[0] = 0;
    for (bc_outcome outcome = {.kept = true}; outcome.kept;) {
        bc_solver_spend(solver, 20 * (uint64_t)solver->model.portion_count);
        uint32_t count = list_changes(s, steps);
        if (!count || bc_solver_must_stop(solver) || bc_mover_is_done(s->mover))
            break;
        BC_TRY(bc_mover_try(s->mover, s->changes, count, BC_KEEP_IF_BETTER, &outcome));
        s->improved |= outcome.kept;
    }
    return BC_OK;
}

static bc_status shift_all(shifter *s)
{
    for (uint32_t giver = MOST_TIERS; giver-- > 0;) {
        for (uint32_t taker = 0; taker < MOST_TIERS; taker++) {
            if (giver == taker || !s->sizes[giver] || !s->sizes[taker])
                continue;
            uint32_t most = giver && taker ? s->sizes[giver] / s->sizes[taker] : 1;
            for (uint32_t gain = 1; gain <= BC_MIN(BC_MAX(most, 1), MOST_GAIN); gain++)
                BC_TRY(shift(s, giver, taker, (int)gain));
        }
    }
    return BC_OK;
}

bc_status bc_shift_tiers(bc_mover *mover)
{
    uint32_t count = mover->solver->model.portion_count;
    shifter s = {.mover = mover,
                 .tier_of = bc_array_new(count, sizeof(uint32_t)),
                 .changes = bc_array_new(count, sizeof(bc_change))};
    bc_status status = s.tier_of && s.changes ? BC_OK : BC_ERR_MEMORY;
    for (s.improved = status == BC_OK && find_tiers(&s); s.improved && status == BC_OK;) {
        s.improved = false;
        status = shift_all(&s);
    }
    free(s.tier_of);
    free(s.changes);
    return status;
}
