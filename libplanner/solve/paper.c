#include "libplanner/solve/paper.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/fit.h"
#include "libplanner/solve/stance.h"
#include "support/array.h"

typedef struct candidate {
    bc_sketch sketch;
    bc_stance *stances; /* of all routes, one after the other */
    double delay_s;
} candidate;

typedef struct baseline {
    bc_solver *solver;
    candidate current; /* the starred one of Fig. 4 */
    candidate trial;
    candidate chosen; /* the best trial of step (9) */
    size_t stance_count;
    double tie; /* relative */
    bool cheap;
} baseline;

static bc_status copy_candidate(const baseline *b, candidate *to, const candidate *from)
{
    memcpy(to->stances, from->stances, b->stance_count * sizeof *to->stances);
    to->delay_s = from->delay_s;
    return bc_sketch_copy(&to->sketch, &from->sketch, NULL);
}

static bc_status solve(baseline *b, candidate *c, double cutoff_s, double *delay_s)
{
    bc_solver *solver = b->solver;
    BC_TRY(bc_fit_cuts(solver, &c->sketch, &solver->scope, cutoff_s, delay_s));
    if (isfinite(*delay_s) && c->sketch.channels <= solver->model.channels)
        return bc_solver_offer(solver, &c->sketch);
    return BC_OK;
}

/* Takes the first neighbour that is better, or as good and more aggressive. */
static bc_status improve_route(baseline *b, candidate *c, uint32_t route, bc_stance *stance,
                               bool *changed)
{
    bc_solver *solver = b->solver;
    size_t turns = 2 * bc_stance_size(&solver->model.routes[route]);
    for (size_t turn = 0; turn < turns && !bc_solver_must_stop(solver); turn++) {
        bool aggressive = turn % 2 == 0;
        bc_stance before = stance[turn / 2];
        if (!bc_stance_nudge(stance, &c->sketch, route, turn / 2, aggressive))
            continue;
        bc_solver_spend(solver, 20 * (uint64_t)c->sketch.schedules[route].count);
        double cutoff_s = c->delay_s * (aggressive ? 1 + b->tie / 100 : 1 - b->tie);
        double delay_s = c->delay_s;
        bool differs = bc_stance_apply(stance, &c->sketch, route);
        if (differs) {
            BC_TRY(bc_sketch_copy(&solver->fit_backup, &c->sketch, NULL));
            BC_TRY(solve(b, c, cutoff_s, &delay_s));
        }
        if (delay_s < cutoff_s) {
            c->delay_s = fmin(c->delay_s, delay_s);
            *changed = true;
            break;
        }
        if (differs)
            BC_TRY(bc_sketch_copy(&c->sketch, &solver->fit_backup, NULL));
        stance[turn / 2] = before;
        bc_stance_apply(stance, &c->sketch, route);
    }
    return BC_OK;
}

/* Section III-G2. */
static bc_status search_schedules(baseline *b, candidate *c)
{
    const bc_model *model = &b->solver->model;
    for (bool changed = true; changed;) {
        changed = false;
        bc_stance *stance = c->stances;
        for (uint32_t route = 0; route < model->route_count; route++) {
            BC_TRY(improve_route(b, c, route, stance, &changed));
            stance += bc_stance_size(&model->routes[route]);
        }
    }
    return BC_OK;
}

/*
 * Makes `trial` the current candidate with a channel more for `taker` and one fewer for `giver`.
 * Either may be BC_NONE. The delay is INFINITY if that cannot be done.
 */
static bc_status try_allocation(baseline *b, uint32_t taker, uint32_t giver, bool with_search)
{
    const bc_model *model = &b->solver->model;
    const bc_cutting *cuttings = b->current.sketch.cuttings;
    candidate *trial = &b->trial;
    trial->delay_s = INFINITY;
    if ((taker != BC_NONE && cuttings[taker].count > model->portions[taker].most_segments) ||
        (giver != BC_NONE && (cuttings[giver].count == 1 || giver == taker)) ||
        bc_solver_must_stop(b->solver))
        return BC_OK;
    BC_TRY(copy_candidate(b, trial, &b->current));
    if (taker != BC_NONE)
        BC_TRY(bc_sketch_resize(&trial->sketch, taker, cuttings[taker].count + 1));
    if (giver != BC_NONE)
        BC_TRY(bc_sketch_resize(&trial->sketch, giver, cuttings[giver].count - 1));
    const bc_stance *stance = trial->stances;
    for (uint32_t route = 0; route < model->route_count; route++) {
        bc_stance_apply(stance, &trial->sketch, route);
        stance += bc_stance_size(&model->routes[route]);
    }
    BC_TRY(solve(b, trial, INFINITY, &trial->delay_s));
    return with_search ? search_schedules(b, trial) : BC_OK;
}

/* Steps (8) and (10). */
static bc_status adopt_if_better(baseline *b, const candidate *c, bool *improved)
{
    *improved = c->delay_s < b->current.delay_s * (1 - b->tie);
    return *improved ? copy_candidate(b, &b->current, c) : BC_OK;
}

/* Steps (3) to (8). */
static bc_status take_guided_step(baseline *b, bool *improved)
{
    uint32_t taker = BC_NONE, giver = BC_NONE;
    double more_s = INFINITY, fewer_s = INFINITY;
    for (uint32_t portion = 0; portion < b->solver->model.portion_count; portion++) {
        BC_TRY(try_allocation(b, portion, BC_NONE, !b->cheap));
        taker = b->trial.delay_s < more_s ? portion : taker;
        more_s = fmin(more_s, b->trial.delay_s);
        BC_TRY(try_allocation(b, BC_NONE, portion, !b->cheap));
        giver = b->trial.delay_s < fewer_s ? portion : giver;
        fewer_s = fmin(fewer_s, b->trial.delay_s);
    }
    *improved = false;
    if (taker == BC_NONE || giver == BC_NONE)
        return BC_OK;
    BC_TRY(try_allocation(b, taker, giver, !b->cheap));
    return adopt_if_better(b, &b->trial, improved);
}

/* Steps (9) and (10). */
static bc_status try_all_neighbours(baseline *b, bool *improved)
{
    uint32_t count = b->solver->model.portion_count;
    b->chosen.delay_s = INFINITY;
    for (uint32_t taker = 0; taker < count && !bc_solver_must_stop(b->solver); taker++) {
        for (uint32_t giver = 0; giver < count; giver++) {
            BC_TRY(try_allocation(b, taker, giver, !b->cheap));
            if (b->trial.delay_s < b->chosen.delay_s)
                BC_TRY(copy_candidate(b, &b->chosen, &b->trial));
        }
    }
    return adopt_if_better(b, &b->chosen, improved);
}

/* Constraint (1): whatever the greedy start left over goes to the opening portions in turn. */
static bc_status use_all_channels(bc_sketch *sketch)
{
    const bc_model *model = sketch->model;
    for (uint32_t before = 0; sketch->channels > before;) {
        before = sketch->channels;
        for (uint32_t portion = 0; portion < model->portion_count; portion++) {
            uint32_t count = sketch->cuttings[portion].count;
            if (sketch->channels < model->channels && model->portions[portion].earliest_s == 0 &&
                count < model->portions[portion].most_segments)
                BC_TRY(bc_sketch_resize(sketch, portion, count + 1));
        }
    }
    return BC_OK;
}

/* The paper keeps every channel busy. A plan leaves out those that do not help. */
static bc_status trim(baseline *b)
{
    bc_solver *solver = b->solver;
    for (uint32_t portion = 0; portion < solver->model.portion_count;) {
        BC_TRY(try_allocation(b, BC_NONE, portion, false));
        if (b->trial.delay_s > solver->stats.best_delay_s * (1 + b->tie)) {
            portion++;
            continue;
        }
        BC_TRY(copy_candidate(b, &b->current, &b->trial));
        BC_TRY(bc_sketch_copy(&solver->best, &b->trial.sketch, NULL));
    }
    return BC_OK;
}

static bc_status run(baseline *b)
{
    bc_solver *solver = b->solver;
    bool improved = false;
    bc_scope_add_all(&solver->scope);
    BC_TRY(bc_sketch_copy(&b->current.sketch, &solver->best, NULL));
    BC_TRY(use_all_channels(&b->current.sketch));
    BC_TRY(try_allocation(b, BC_NONE, BC_NONE, !b->cheap));
    BC_TRY(adopt_if_better(b, &b->trial, &improved));
    while (improved) {
        BC_TRY(take_guided_step(b, &improved));
        if (!improved)
            BC_TRY(try_all_neighbours(b, &improved));
        if (!improved && b->cheap) {
            BC_TRY(try_allocation(b, BC_NONE, BC_NONE, true));
            BC_TRY(adopt_if_better(b, &b->trial, &improved));
        }
    }
    return trim(b);
}

bc_status bc_paper(bc_solver *solver)
{
    const bc_model *model = &solver->model;
    baseline b = {.solver = solver,
                  .tie = model->linear ? 1e-8 : 1e-3,
                  .cheap = solver->control->method == BC_METHOD_PAPER_CHEAP};
    for (uint32_t route = 0; route < model->route_count; route++)
        b.stance_count += bc_stance_size(&model->routes[route]);
    candidate *candidates[] = {&b.current, &b.trial, &b.chosen};
    bc_status status = BC_OK;
    for (size_t i = 0; i < BC_COUNT(candidates) && status == BC_OK; i++) {
        candidates[i]->delay_s = INFINITY;
        candidates[i]->stances = bc_array_new(b.stance_count, sizeof(bc_stance));
        status =
            candidates[i]->stances ? bc_sketch_init(&candidates[i]->sketch, model) : BC_ERR_MEMORY;
    }
    if (status == BC_OK)
        status = run(&b);
    for (size_t i = 0; i < BC_COUNT(candidates); i++) {
        bc_sketch_clear(&candidates[i]->sketch);
        free(candidates[i]->stances);
    }
    return status;
}
