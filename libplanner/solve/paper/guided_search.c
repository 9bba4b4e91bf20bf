#include "libplanner/solve/paper/guided_search.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/lp/refine.h"
#include "libplanner/solve/paper/lane_offsets.h"
#include "support/array.h"

typedef struct configuration {
    bc_candidate candidate;
    bc_lane_offset *offsets; /* of all paths, one after the other */
    double delay_s;
} configuration;

typedef struct baseline {
    bc_solver *solver;
    configuration current; /* the starred one of Fig. 4 */
    configuration trial;
    configuration chosen; /* the best trial of step (9) */
    size_t offsets_count;
    double tie; /* relative */
    bool cheap;
} baseline;

static bc_status copy_configuration(const baseline *b, configuration *to, const configuration *from)
{
    memcpy(to->offsets, from->offsets, b->offsets_count * sizeof *to->offsets);
    to->delay_s = from->delay_s;
    return bc_candidate_copy(&to->candidate, &from->candidate, NULL);
}

static bc_status solve(baseline *b, configuration *c, double cutoff_s, double *delay_s)
{
    bc_solver *solver = b->solver;
    BC_TRY(bc_refine_cuts(solver, &c->candidate, &solver->subproblem, cutoff_s, delay_s));
    if (isfinite(*delay_s) && c->candidate.channels <= solver->model.channels)
        return bc_solver_offer(solver, &c->candidate);
    return BC_OK;
}

/* Takes the first neighbour that is better, or as good and more aggressive. */
static bc_status improve_path(baseline *b, configuration *c, uint32_t path, bc_lane_offset *offsets,
                              bool *changed)
{
    bc_solver *solver = b->solver;
    size_t turns = 2 * bc_lane_offsets_count(&solver->model.paths[path]);
    for (size_t turn = 0; turn < turns && !bc_solver_must_stop(solver); turn++) {
        bool aggressive = turn % 2 == 0;
        bc_lane_offset before = offsets[turn / 2];
        if (!bc_lane_offsets_step(offsets, &c->candidate, path, turn / 2, aggressive))
            continue;
        bc_solver_spend(solver, 20 * (uint64_t)c->candidate.schedules[path].count);
        double cutoff_s = c->delay_s * (aggressive ? 1 + b->tie / 100 : 1 - b->tie);
        double delay_s = c->delay_s;
        bool differs = bc_lane_offsets_apply(offsets, &c->candidate, path);
        if (differs) {
            BC_TRY(bc_candidate_copy(&solver->backup, &c->candidate, NULL));
            BC_TRY(solve(b, c, cutoff_s, &delay_s));
        }
        if (delay_s < cutoff_s) {
            c->delay_s = fmin(c->delay_s, delay_s);
            *changed = true;
            break;
        }
        if (differs)
            BC_TRY(bc_candidate_copy(&c->candidate, &solver->backup, NULL));
        offsets[turn / 2] = before;
        bc_lane_offsets_apply(offsets, &c->candidate, path);
    }
    return BC_OK;
}

/* Section III-G2. */
static bc_status search_schedules(baseline *b, configuration *c)
{
    const bc_model *model = &b->solver->model;
    for (bool changed = true; changed;) {
        changed = false;
        bc_lane_offset *offsets = c->offsets;
        for (uint32_t path = 0; path < model->path_count; path++) {
            BC_TRY(improve_path(b, c, path, offsets, &changed));
            offsets += bc_lane_offsets_count(&model->paths[path]);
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
    const bc_segmentation *segmentations = b->current.candidate.segmentations;
    configuration *trial = &b->trial;
    trial->delay_s = INFINITY;
    if ((taker != BC_NONE && segmentations[taker].count > model->portions[taker].most_segments) ||
        (giver != BC_NONE && (segmentations[giver].count == 1 || giver == taker)) ||
        bc_solver_must_stop(b->solver))
        return BC_OK;
    BC_TRY(copy_configuration(b, trial, &b->current));
    if (taker != BC_NONE)
        BC_TRY(bc_candidate_resize(&trial->candidate, taker, segmentations[taker].count + 1));
    if (giver != BC_NONE)
        BC_TRY(bc_candidate_resize(&trial->candidate, giver, segmentations[giver].count - 1));
    const bc_lane_offset *offsets = trial->offsets;
    for (uint32_t path = 0; path < model->path_count; path++) {
        bc_lane_offsets_apply(offsets, &trial->candidate, path);
        offsets += bc_lane_offsets_count(&model->paths[path]);
    }
    BC_TRY(solve(b, trial, INFINITY, &trial->delay_s));
    return with_search ? search_schedules(b, trial) : BC_OK;
}

/* Steps (8) and (10). */
static bc_status adopt_if_better(baseline *b, const configuration *c, bool *improved)
{
    *improved = c->delay_s < b->current.delay_s * (1 - b->tie);
    return *improved ? copy_configuration(b, &b->current, c) : BC_OK;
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
                BC_TRY(copy_configuration(b, &b->chosen, &b->trial));
        }
    }
    return adopt_if_better(b, &b->chosen, improved);
}

/* Constraint (1): whatever the greedy start left over goes to the opening portions in turn. */
static bc_status use_all_channels(bc_candidate *candidate)
{
    const bc_model *model = candidate->model;
    for (uint32_t before = 0; candidate->channels > before;) {
        before = candidate->channels;
        for (uint32_t portion = 0; portion < model->portion_count; portion++) {
            uint32_t count = candidate->segmentations[portion].count;
            if (candidate->channels < model->channels && model->portions[portion].earliest_s == 0 &&
                count < model->portions[portion].most_segments)
                BC_TRY(bc_candidate_resize(candidate, portion, count + 1));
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
        BC_TRY(copy_configuration(b, &b->current, &b->trial));
        BC_TRY(bc_candidate_copy(&solver->best, &b->trial.candidate, NULL));
    }
    return BC_OK;
}

static bc_status run(baseline *b)
{
    bc_solver *solver = b->solver;
    bool improved = false;
    bc_subproblem_add_all(&solver->subproblem);
    BC_TRY(bc_candidate_copy(&b->current.candidate, &solver->best, NULL));
    BC_TRY(use_all_channels(&b->current.candidate));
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

bc_status bc_paper_guided_search(bc_solver *solver)
{
    const bc_model *model = &solver->model;
    baseline b = {.solver = solver,
                  .tie = model->linear ? 1e-8 : 1e-3,
                  .cheap = solver->control->method == BC_METHOD_PAPER_CHEAP};
    for (uint32_t path = 0; path < model->path_count; path++)
        b.offsets_count += bc_lane_offsets_count(&model->paths[path]);
    configuration *configurations[] = {&b.current, &b.trial, &b.chosen};
    bc_status status = BC_OK;
    for (size_t i = 0; i < BC_COUNT(configurations) && status == BC_OK; i++) {
        configurations[i]->delay_s = INFINITY;
        configurations[i]->offsets = bc_array_new(b.offsets_count, sizeof(bc_lane_offset));
        status = configurations[i]->offsets
                     ? bc_candidate_init(&configurations[i]->candidate, model)
                     : BC_ERR_MEMORY;
    }
    if (status == BC_OK)
        status = run(&b);
    for (size_t i = 0; i < BC_COUNT(configurations); i++) {
        bc_candidate_clear(&configurations[i]->candidate);
        free(configurations[i]->offsets);
    }
    return status;
}
