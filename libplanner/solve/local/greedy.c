#include "libplanner/solve/local/greedy.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define GREEDY_WORK (1500 * BC_WORK_MS)
#define RISK_ERROR  1.25 /* a guess that is too high by less than this factor will do */

typedef struct greedy {
    bc_solver *solver;
    bc_candidate *candidate;
    double *floors_s;        /* for each cohort: the delay that it needs with endless channels */
    double *opening_weights; /* for each portion: of the paths that start with it */
    uint32_t *counts;        /* for each portion */
    double *cuts_s;          /* of the portion being walked */
    uint32_t channels;
} greedy;

static void find_floors(greedy *s)
{
    const bc_model *model = &s->solver->model;
    for (const bc_model_path *path = model->paths; path < model->paths + model->path_count;
         path++) {
        s->opening_weights[path->visits[0].portion] += path->weight;
        double work_s = 0;
        for (uint32_t i = 0; i < path->visit_count; i++) {
            const bc_visit *visit = &path->visits[i];
            work_s += bc_costs_hold_s(&model->costs, model->portions[visit->portion].load_s);
            double end_s =
                visit->offset_s + model->problem->title->portions[visit->portion].duration_s;
            s->floors_s[path->cohort] =
                fmax(s->floors_s[path->cohort], work_s / path->capacity - end_s);
        }
    }
}

/* Cuts one portion greedily. Returns the number of segments, or 0 if `most` are not enough. */
static uint32_t walk_portion(greedy *s, const bc_model_path *path, const bc_visit *visit,
                             double delay_s, double *free_s)
{
    const bc_model *model = &s->solver->model;
    const bc_model_portion *portion = &model->portions[visit->portion];
    uint32_t most = s->counts[visit->portion] + model->channels - s->channels;
    most = BC_MIN(most, portion->most_segments);
    double from_s = 0;
    for (uint32_t count = 0; count < most;) {
        uint32_t lane = 0;
        for (uint32_t other = 1; other < path->capacity; other++)
            lane = free_s[other] < free_s[lane] ? other : lane;
        bc_solver_spend(s->solver, 40 + path->capacity);
        double due_s = delay_s + visit->offset_s + model->costs.grace_s +
                       bc_problem_time_at(model->problem, visit->portion, from_s);
        double load_s = bc_costs_load_s(&model->costs, due_s - free_s[lane]);
        if (load_s <= 0)
            break;
        s->cuts_s[count++] = from_s;
        free_s[lane] += bc_costs_hold_s(&model->costs, fmin(load_s, portion->load_s - from_s));
        from_s += load_s;
        if (from_s >= portion->load_s)
            return count;
    }
    return 0;
}

static bc_status adopt(greedy *s, uint32_t portion, uint32_t count)
{
    bc_segmentation *segmentation = &s->candidate->segmentations[portion];
    if (count <= segmentation->count ||
        s->candidate->channels + count - segmentation->count > s->solver->model.channels)
        return BC_OK;
    BC_TRY(bc_candidate_resize(s->candidate, portion, count));
    for (uint32_t i = 0; i < count; i++)
        segmentation->segments[i].from_s = s->cuts_s[i];
    bc_candidate_update_costs(s->candidate, portion);
    return BC_OK;
}

/*
 * Delay falls exponentially with channels, so at the optimum a channel is worth the same everywhere
 * if each delay is `worth_s` over the weight that shares its opening portion. Returns BC_AGAIN if
 * the channels do not suffice for that.
 */
static bc_status walk_paths(greedy *s, double price_s, bool keep)
{
    const bc_model *model = &s->solver->model;
    s->channels = model->portion_count;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        s->counts[portion] = 1;
    for (const bc_model_path *path = model->paths; path < model->paths + model->path_count;
         path++) {
        if (model->cohorts[path->cohort].weight == 0)
            continue;
        double delay_s =
            s->floors_s[path->cohort] + price_s / s->opening_weights[path->visits[0].portion];
        double free_s[BC_MAX_CAPACITY] = {0};
        for (uint32_t i = 0; i < path->visit_count; i++) {
            uint32_t portion = path->visits[i].portion;
            uint32_t count = walk_portion(s, path, &path->visits[i], delay_s, free_s);
            if (!count)
                return BC_AGAIN;
            if (count <= s->counts[portion])
                continue;
            s->channels += count - s->counts[portion];
            s->counts[portion] = count;
            if (keep)
                BC_TRY(adopt(s, portion, count));
        }
    }
    return BC_OK;
}

static bc_status bisect(greedy *s)
{
    const bc_model *model = &s->solver->model;
    double low_s = model->negligible_s, high_s = model->max_delay_s;
    /* On a real network, the last digits of the delay would take any number of channels. */
    double precision = model->problem->timing.network.ideal ? 1e-7 : 1e-3;
    uint64_t limit = s->solver->work + GREEDY_WORK;
    while (high_s > low_s * (1 + precision) && s->solver->work < limit) {
        double middle_s = sqrt(low_s * high_s);
        if (walk_paths(s, middle_s, false) == BC_OK)
            high_s = middle_s;
        else
            low_s = middle_s;
    }
    /* Portions that tie all want their next channel at once. The first ones get what is left. */
    if (walk_paths(s, high_s, true) == BC_ERR_MEMORY || walk_paths(s, low_s, true) == BC_ERR_MEMORY)
        return BC_ERR_MEMORY;
    return BC_OK;
}

static bc_status construct(bc_solver *solver, bc_candidate *candidate)
{
    const bc_model *model = &solver->model;
    greedy s = {.solver = solver,
                .candidate = candidate,
                .floors_s = bc_array_new(model->cohort_count, sizeof(double)),
                .opening_weights = bc_array_new(model->portion_count, sizeof(double)),
                .counts = bc_array_new(model->portion_count, sizeof(uint32_t)),
                .cuts_s = bc_array_new(model->channels, sizeof(double))};
    bc_status status = BC_ERR_MEMORY;
    if (s.floors_s && s.opening_weights && s.counts && s.cuts_s) {
        find_floors(&s);
        status = model->channels > model->portion_count ? bisect(&s) : BC_OK;
    }
    free(s.floors_s);
    free(s.opening_weights);
    free(s.counts);
    free(s.cuts_s);
    return status;
}

/*
 * Repair depends on how many downloads share the risk, which the model could only guess. Where a
 * long segment just meets its deadline, a slightly wrong cost is worth many times the delay.
 */
bc_status bc_greedy_start(bc_solver *solver, bc_candidate *candidate)
{
    bc_model *model = &solver->model;
    BC_TRY(construct(solver, candidate));
    if (model->problem->timing.network.loss == 0 || solver->cancelled)
        return BC_OK;
    BC_TRY(bc_candidate_share_risk(candidate));
    double risk = 1;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        risk = fmin(risk, candidate->segmentations[portion].risk);
    if (risk > model->costs.risk / RISK_ERROR)
        return BC_OK;
    bc_costs_sample(&model->costs, risk);
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        BC_TRY(bc_candidate_resize(candidate, portion, 1));
    return construct(solver, candidate);
}
