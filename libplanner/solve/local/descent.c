#include "libplanner/solve/local/descent.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define CROSSED_PAIRS 4 /* of the best takers and givers, every pair is tried before giving up */

typedef struct offer {
    double gain_s;
    uint32_t portion;
} offer;

/* For BC_FEWER and BC_MORE: the portions that can change that way, best first. */
typedef struct ranking {
    offer *offers[2];
    uint32_t counts[2];
    bool *moved; /* for each portion, in this round */
} ranking;

static int by_falling_gain(const void *first, const void *second)
{
    const offer *a = first, *b = second;
    if (a->gain_s != b->gain_s)
        return a->gain_s > b->gain_s ? -1 : 1;
    return a->portion < b->portion ? -1 : 1;
}

static bc_status rank(bc_local_search *search, ranking *r)
{
    for (int side = BC_FEWER; side <= BC_MORE; side++) {
        r->counts[side] = 0;
        for (uint32_t portion = 0; portion < search->solver->model.portion_count; portion++) {
            r->moved[portion] = false;
            if (bc_solver_must_stop(search->solver))
                break;
            BC_TRY(bc_move_update_marginal(search, portion, side));
            if (isfinite(search->marginals[portion].gain_s[side]))
                r->offers[side][r->counts[side]++] =
                    (offer){search->marginals[portion].gain_s[side], portion};
        }
        qsort(r->offers[side], r->counts[side], sizeof(offer), by_falling_gain);
        bc_solver_spend(search->solver, 100 * (uint64_t)search->solver->model.portion_count);
    }
    return BC_OK;
}

/* Either portion may be BC_NONE, for the channels not in use. */
static bc_status try_move(bc_local_search *search, ranking *r, uint32_t giver, uint32_t taker,
                          bool *kept)
{
    const bc_change changes[] = {{giver, -1}, {taker, 1}};
    uint32_t first = giver == BC_NONE, end = taker == BC_NONE ? 1 : 2;
    bc_move_result outcome = {0};
    if (giver != taker && !bc_solver_must_stop(search->solver))
        BC_TRY(bc_move_try(search, changes + first, end - first, BC_KEEP_IF_BETTER, &outcome));
    for (uint32_t i = first; outcome.kept && i < end; i++)
        r->moved[changes[i].portion] = true;
    *kept = outcome.kept;
    return BC_OK;
}

/* Spare channels go first, and each taker gets them for as long as it stays ahead of the next. */
static bc_status hand_out(bc_local_search *search, ranking *r, bool *improved)
{
    const offer *takers = r->offers[BC_MORE];
    for (uint32_t i = 0; i < r->counts[BC_MORE] && takers[i].gain_s > takers[0].gain_s / 4; i++) {
        bool kept = false;
        if (takers[i].gain_s <= 0 || search->candidate.channels >= search->solver->model.channels)
            break;
        BC_TRY(try_move(search, r, BC_NONE, takers[i].portion, &kept));
        *improved |= kept;
    }
    return BC_OK;
}

/* Pairs the best takers with the cheapest givers. Stale marginal gains still guide it. */
static bc_status match(bc_local_search *search, ranking *r, bool *improved)
{
    const offer *givers = r->offers[BC_FEWER], *takers = r->offers[BC_MORE];
    uint32_t next = 0;
    for (uint32_t i = 0; i < r->counts[BC_MORE]; i++) {
        while (next < r->counts[BC_FEWER] && r->moved[givers[next].portion])
            next++;
        if (next == r->counts[BC_FEWER] || takers[i].gain_s + givers[next].gain_s <= 0)
            break;
        bool kept = false;
        if (!r->moved[takers[i].portion] && takers[i].gain_s > 0)
            BC_TRY(try_move(search, r, givers[next].portion, takers[i].portion, &kept));
        *improved |= kept;
    }
    return BC_OK;
}

/* On one path, a channel given up may make another worth more than it seemed alone. */
static bc_status cross(bc_local_search *search, ranking *r, bool *improved)
{
    for (uint32_t sum = 0; sum <= 2 * (CROSSED_PAIRS - 1); sum++) {
        for (uint32_t giver = 0; giver <= sum && !*improved; giver++) {
            uint32_t taker = sum - giver;
            if (giver < BC_MIN(r->counts[BC_FEWER], CROSSED_PAIRS) &&
                taker < BC_MIN(r->counts[BC_MORE], CROSSED_PAIRS))
                BC_TRY(try_move(search, r, r->offers[BC_FEWER][giver].portion,
                                r->offers[BC_MORE][taker].portion, improved));
        }
    }
    return BC_OK;
}

static bc_status run_rounds(bc_local_search *search, ranking *r)
{
    bc_solver *solver = search->solver;
    for (bool improved = true; improved && !bc_solver_must_stop(solver);) {
        if (bc_local_search_is_done(search))
            break;
        improved = false;
        BC_TRY(rank(search, r));
        /* On a real network, a segment may cost more than it gains. */
        for (uint32_t i = 0; i < r->counts[BC_FEWER] && r->offers[BC_FEWER][i].gain_s > 0; i++) {
            bool kept = false;
            BC_TRY(try_move(search, r, r->offers[BC_FEWER][i].portion, BC_NONE, &kept));
            improved |= kept;
        }
        BC_TRY(hand_out(search, r, &improved));
        if (!improved || search->candidate.channels == solver->model.channels)
            BC_TRY(match(search, r, &improved));
        BC_TRY(cross(search, r, &improved));
        if (search->evaluation != BC_EVALUATE_PREEMPTIVE)
            BC_TRY(bc_solver_offer(solver, &search->candidate));
    }
    return BC_OK;
}

bc_status bc_descend(bc_local_search *search)
{
    uint32_t count = search->solver->model.portion_count;
    ranking r = {.offers = {bc_array_new(count, sizeof(offer)), bc_array_new(count, sizeof(offer))},
                 .moved = bc_array_new(count, sizeof(bool))};
    bc_status status =
        r.offers[BC_FEWER] && r.offers[BC_MORE] && r.moved ? run_rounds(search, &r) : BC_ERR_MEMORY;
    free(r.offers[BC_FEWER]);
    free(r.offers[BC_MORE]);
    free(r.moved);
    return status;
}

bc_status bc_trim(bc_local_search *search)
{
    for (uint32_t portion = 0; portion < search->solver->model.portion_count; portion++) {
        const bc_marginal *marginal = &search->marginals[portion];
        if (marginal->fresh[BC_FEWER] && marginal->gain_s[BC_FEWER] < 0)
            continue;
        /* The step doubles while it succeeds, since thousands of channels may be idle. */
        for (int step = 1; step > 0 && !bc_solver_must_stop(search->solver);) {
            bc_change change = {portion, -step};
            bc_move_result outcome = {0};
            if (bc_move_is_allowed(search, change))
                BC_TRY(bc_move_try(search, &change, 1, BC_KEEP_IF_NO_WORSE, &outcome));
            step = outcome.kept ? 2 * step : step / 2;
        }
    }
    return BC_OK;
}
