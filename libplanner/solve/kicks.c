#include "libplanner/solve/kicks.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/descent.h"
#include "support/array.h"

#define MOST_BUNDLED 32
#define SHORTLIST    3

typedef enum bundle_kind {
    BUNDLE_SUCCESSORS, /* of one portion */
    BUNDLE_DEPTH,      /* the same number of visits into a route */
    BUNDLE_ROUTE,
    BUNDLE_SINGLE, /* which moves two channels */
    BUNDLE_KINDS,
} bundle_kind;

typedef struct kicker {
    bc_mover *mover;
    bc_sketch saved;
    bc_worth *saved_worths;
    bc_change bundle[MOST_BUNDLED];
    uint32_t bundle_count;
    bool overflowed;
    uint64_t patience;
    uint64_t last_limit; /* of the solver's work, however many gains there are */
} kicker;

static void renew_patience(const kicker *k)
{
    bc_solver *solver = k->mover->solver;
    bc_solver_allow(solver, k->patience);
    solver->work_limit = BC_MIN(solver->work_limit, k->last_limit);
}

static bool is_bundled(const kicker *k, uint32_t portion)
{
    for (uint32_t i = 0; i < k->bundle_count; i++)
        if (k->bundle[i].portion == portion)
            return true;
    return false;
}

static void bundle(kicker *k, uint32_t portion, int channels)
{
    bc_change change = {portion, channels};
    bc_solver_spend(k->mover->solver, 50);
    if (is_bundled(k, portion) || !bc_mover_can_change(k->mover, change))
        return;
    if (k->bundle_count < MOST_BUNDLED)
        k->bundle[k->bundle_count++] = change;
    else
        k->overflowed = true;
}

static void bundle_successors(kicker *k, uint32_t portion, int sign)
{
    const bc_model *model = &k->mover->solver->model;
    for (uint32_t i = 0; i < model->portions[portion].route_count; i++) {
        const bc_route *route = &model->routes[model->portions[portion].routes[i]];
        for (uint32_t step = 1; step < route->visit_count; step++)
            if (route->visits[step - 1].portion == portion)
                bundle(k, route->visits[step].portion, sign);
        bc_solver_spend(k->mover->solver, route->visit_count);
    }
}

static uint32_t count_bundles(const bc_model *model, bundle_kind kind)
{
    return kind == BUNDLE_DEPTH   ? MOST_BUNDLED
           : kind == BUNDLE_ROUTE ? model->route_count
                                  : model->portion_count;
}

/* Returns whether the bundle is worth a try. */
static bool gather(kicker *k, bundle_kind kind, uint32_t index, int sign)
{
    const bc_model *model = &k->mover->solver->model;
    k->bundle_count = 0;
    k->overflowed = false;
    if (kind == BUNDLE_SUCCESSORS)
        bundle_successors(k, index, sign);
    for (uint32_t i = 0; kind == BUNDLE_DEPTH && i < model->route_count; i++)
        if (index < model->routes[i].visit_count)
            bundle(k, model->routes[i].visits[index].portion, sign);
    for (uint32_t i = 0; kind == BUNDLE_ROUTE && i < model->routes[index].visit_count; i++)
        if (model->portions[model->routes[index].visits[i].portion].route_count <
            model->route_count)
            bundle(k, model->routes[index].visits[i].portion, sign);
    if (kind == BUNDLE_SINGLE)
        bundle(k, index, 2 * sign);
    return !k->overflowed && k->bundle_count >= (kind == BUNDLE_SINGLE ? 1 : 2);
}

/* How promising a portion looks with no LP: by its last worth, or by the duals. */
static double guess(const bc_mover *mover, uint32_t portion, int side, bool by_duals)
{
    const bc_cutting *cutting = &mover->sketch.cuttings[portion];
    if (by_duals)
        return (side == BC_MORE ? 1 : -1) * cutting->pressure_s / cutting->count;
    return mover->worths[portion].gain_s[side];
}

/* The portion outside the bundle with the best guess, among the fresh or the stale. */
static uint32_t find_best(const kicker *k, int side, bool fresh, bool by_duals)
{
    const bc_mover *mover = k->mover;
    uint32_t best = BC_NONE;
    for (uint32_t portion = 0; portion < mover->solver->model.portion_count; portion++) {
        bool better = best == BC_NONE ||
                      guess(mover, portion, side, by_duals) > guess(mover, best, side, by_duals);
        if (better && mover->worths[portion].fresh[side] == fresh && !is_bundled(k, portion) &&
            bc_mover_can_change(mover, (bc_change){portion, side == BC_MORE ? 1 : -1}))
            best = portion;
    }
    bc_solver_spend(mover->solver, 10 * (uint64_t)mover->solver->model.portion_count);
    return best;
}

/* Adds or takes away channels, each at the best of a shortlist, until they are just used up. */
static bc_status balance(kicker *k)
{
    bc_mover *mover = k->mover;
    uint32_t channels = mover->solver->model.channels;
    while (mover->sketch.channels != channels && !bc_solver_must_stop(mover->solver)) {
        int side = mover->sketch.channels < channels ? BC_MORE : BC_FEWER;
        for (int turn = 0; turn < SHORTLIST; turn++) {
            uint32_t portion = find_best(k, side, false, turn % 2 == 0);
            if (portion != BC_NONE)
                BC_TRY(bc_mover_measure(mover, portion, side));
        }
        bc_change change = {find_best(k, side, true, false), side == BC_MORE ? 1 : -1};
        if (change.portion == BC_NONE ||
            (side == BC_MORE && mover->worths[change.portion].gain_s[side] <= 0))
            break;
        bc_outcome outcome;
        BC_TRY(bc_mover_try(mover, &change, 1, BC_KEEP_ALWAYS, &outcome));
    }
    return BC_OK;
}

static bc_status kick_bundle(kicker *k, bool *improved)
{
    bc_mover *mover = k->mover;
    const bc_model *model = &mover->solver->model;
    size_t worth_bytes = model->portion_count * sizeof(bc_worth);
    double before_s = bc_sketch_delay_s(&mover->sketch, NULL);
    BC_TRY(bc_sketch_copy(&k->saved, &mover->sketch, NULL));
    memcpy(k->saved_worths, mover->worths, worth_bytes);
    bc_solver_spend(mover->solver, 100 * (uint64_t)(model->portion_count + model->route_count));

    bc_outcome outcome;
    bc_keep keep = k->bundle[0].channels > 0 ? BC_KEEP_IF_BETTER : BC_KEEP_ALWAYS;
    BC_TRY(bc_mover_try(mover, k->bundle, k->bundle_count, keep, &outcome));
    if (!outcome.kept)
        return BC_OK;
    BC_TRY(balance(k));
    if (mover->sketch.channels <= model->channels &&
        bc_sketch_delay_s(&mover->sketch, NULL) < before_s * (1 - mover->noise)) {
        *improved = true;
        renew_patience(k);
        return bc_descend(mover);
    }
    memcpy(mover->worths, k->saved_worths, worth_bytes);
    return bc_sketch_copy(&mover->sketch, &k->saved, NULL);
}

static bc_status kick_all(kicker *k)
{
    bc_solver *solver = k->mover->solver;
    BC_TRY(bc_sketch_init(&k->saved, &solver->model));
    renew_patience(k);
    for (bool improved = true; improved;) {
        improved = false;
        for (bundle_kind kind = 0; kind < BUNDLE_KINDS; kind++) {
            for (uint32_t turn = 0; turn < 2 * count_bundles(&solver->model, kind); turn++) {
                if (bc_solver_must_stop(solver) || bc_mover_is_done(k->mover))
                    return BC_OK;
                if (gather(k, kind, turn / 2, turn % 2 ? 1 : -1))
                    BC_TRY(kick_bundle(k, &improved));
            }
        }
    }
    return BC_OK;
}

bc_status bc_kick(bc_mover *mover, uint64_t patience)
{
    kicker k = {.mover = mover,
                .patience = patience,
                .last_limit = mover->solver->work_limit,
                .saved_worths = bc_array_new(mover->solver->model.portion_count, sizeof(bc_worth))};
    bc_status status = k.saved_worths ? kick_all(&k) : BC_ERR_MEMORY;
    bc_sketch_clear(&k.saved);
    free(k.saved_worths);
    return status;
}
