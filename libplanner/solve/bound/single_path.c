#include "libplanner/solve/bound/single_path.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define PRICE_WORK (50 * BC_WORK_MS)
#define PATH_WORK  (BC_WORK_MS / 10)
#define PRECISION  1e-8
#define SAFETY     (1 + 1e-13) /* rounding must not rule out a plan */

/*
 * A path being walked with every segment as long as it could possibly be. When a segment is due,
 * the lanes cannot have worked longer than until the last deadlines, one for each lane.
 */
typedef struct path_walk {
    bc_solver *solver;
    double delay_s;
    double work_s; /* of the portions behind */
    double deadlines_s[BC_MAX_CAPACITY];
    double deadline_sum_s;
    uint32_t capacity;
    uint32_t oldest;
} path_walk;

static void start_walk(path_walk *w, bc_solver *solver, const bc_model_path *path, double delay_s)
{
    assert(path->capacity > 0);
    w->solver = solver;
    w->delay_s = delay_s + solver->model.costs.grace_s;
    w->work_s = w->deadline_sum_s = 0;
    w->capacity = path->capacity;
    w->oldest = 0;
    for (uint32_t lane = 0; lane < w->capacity; lane++)
        w->deadlines_s[lane] = 0;
}

static void add_deadline(path_walk *w, double deadline_s)
{
    w->deadline_sum_s += deadline_s - w->deadlines_s[w->oldest];
    w->deadlines_s[w->oldest] = deadline_s;
    w->oldest = (w->oldest + 1) % w->capacity;
}

/* The fewest segments that could carry a portion, or 0 if `range.most` cannot. */
static uint32_t walk_portion(path_walk *w, const bc_visit *visit, bc_channel_range range)
{
    const bc_model *model = &w->solver->model;
    const bc_costs *costs = &model->costs;
    double load_s = model->portions[visit->portion].load_s, reached_s = 0;
    double start_s = w->delay_s + visit->offset_s;
    uint32_t count = 0;
    for (uint32_t stalled = 0; reached_s * SAFETY < load_s; count++) {
        if (count == range.most || reached_s < 0 || stalled > w->capacity)
            return 0;
        bc_solver_spend(w->solver, 30);
        double due_s = start_s + bc_problem_time_at(model->problem, visit->portion, reached_s);
        add_deadline(w, due_s);
        double fixed_s = costs->least_fixed_s * BC_MIN(count + 1, range.least);
        double together_s = (w->deadline_sum_s * SAFETY - w->work_s - fixed_s) / costs->least_slope;
        double alone_s = reached_s + (due_s - (count < range.least ? costs->least_fixed_s : 0)) /
                                         costs->least_slope;
        stalled = fmin(together_s, alone_s) > reached_s ? 0 : stalled + 1;
        reached_s = fmin(together_s, alone_s);
    }
    double end_s = start_s + model->problem->title->portions[visit->portion].duration_s;
    for (uint32_t spare = BC_MIN(range.most - count, w->capacity); spare > 0; spare--)
        add_deadline(w, end_s);
    return count;
}

static bool could_meet(bc_solver *solver, const bc_model_path *path, const bc_channel_range *ranges,
                       double delay_s)
{
    const bc_model *model = &solver->model;
    path_walk w;
    start_walk(&w, solver, path, delay_s);
    for (const bc_visit *visit = path->visits; visit < path->visits + path->visit_count; visit++) {
        if (!walk_portion(&w, visit, ranges[visit->portion]))
            return false;
        w.work_s += model->costs.least_slope * model->portions[visit->portion].load_s +
                    model->costs.least_fixed_s * ranges[visit->portion].least;
    }
    return true;
}

/* Equation (10) for the second portion: what it can carry if one lane comes to it at `skip_s`. */
static double second_load_s(const double loads_s[2], uint32_t count, double rate, double delay_s,
                            double skip_s)
{
    double free_s[2] = {skip_s, loads_s[0] / rate - skip_s}, reached_s = 0;
    for (uint32_t k = 0; k < count && reached_s < 1e6 * loads_s[1]; k++) {
        double due_s = delay_s + loads_s[0] + reached_s;
        reached_s += (due_s - free_s[k % 2]) * rate;
        free_s[k % 2] = due_s;
    }
    return reached_s;
}

/* Equations (10) and (11) for the first: one lane leaves after segment m, by `skip_s`. */
static bool first_fits(double load_s, uint32_t count, double rate, double delay_s, double skip_s,
                       uint32_t m)
{
    double free_s[2] = {0, 0}, reached_s = 0;
    for (uint32_t k = 1; k <= count && reached_s < load_s; k++) {
        bool skips = k <= m && (m - k) % 2 == 0;
        double done_s = skips ? fmin(skip_s, delay_s + reached_s) : delay_s + reached_s;
        reached_s += (done_s - free_s[skips]) * rate;
        free_s[skips] = done_s;
    }
    return reached_s * SAFETY >= load_s;
}

/* The later a lane skips ahead, the better for the first portion. So it skips as late as it may. */
static bool two_lanes_fit(const double loads_s[2], const uint32_t counts[2], double rate,
                          double delay_s)
{
    double early_s = 0, late_s = loads_s[0] / rate / 2;
    if (second_load_s(loads_s, counts[1], rate, delay_s, 0) * SAFETY < loads_s[1])
        return false;
    if (second_load_s(loads_s, counts[1], rate, delay_s, late_s) >= loads_s[1])
        early_s = late_s;
    while (late_s - early_s > 1e-15 * loads_s[0]) {
        double middle_s = (early_s + late_s) / 2;
        if (second_load_s(loads_s, counts[1], rate, delay_s, middle_s) * SAFETY >= loads_s[1])
            early_s = middle_s;
        else
            late_s = middle_s;
    }
    for (uint32_t m = counts[0]; m-- > 0;)
        if (first_fits(loads_s[0], counts[0], rate, delay_s, late_s, m))
            return true;
    return false;
}

double bc_bound_two_lanes_s(const double loads_s[2], const uint32_t counts[2], double rate)
{
    double high_s = (loads_s[0] + loads_s[1]) / rate, low_s = 1e-15 * high_s;
    if (two_lanes_fit(loads_s, counts, rate, low_s))
        return 0;
    while (high_s > low_s * (1 + PRECISION)) {
        double middle_s = sqrt(low_s * high_s);
        if (two_lanes_fit(loads_s, counts, rate, middle_s))
            high_s = middle_s;
        else
            low_s = middle_s;
    }
    return low_s;
}

static double path_bound_s(bc_solver *solver, const bc_model_path *path,
                           const bc_channel_range *ranges)
{
    const bc_model *model = &solver->model;
    double rate = model->problem->timing.channel_rate;
    if (model->linear && path->visit_count == 2 && path->capacity == 2 && rate >= 1) {
        uint32_t first = path->visits[0].portion, second = path->visits[1].portion;
        const double loads_s[] = {model->portions[first].load_s, model->portions[second].load_s};
        const uint32_t counts[] = {ranges[first].most, ranges[second].most};
        if (path->visits[1].offset_s == loads_s[0] &&
            model->problem->title->portions[first].duration_s == loads_s[0] &&
            model->problem->title->portions[second].duration_s == loads_s[1] &&
            counts[0] + counts[1] < 128) {
            bc_solver_spend(solver, 100 * counts[0] * counts[0] + 3000 * counts[1]);
            return bc_bound_two_lanes_s(loads_s, counts, rate);
        }
    }
    double low_s = model->negligible_s, high_s = model->max_delay_s;
    if (could_meet(solver, path, ranges, low_s))
        return 0;
    while (high_s > low_s * (1 + PRECISION) && !bc_solver_must_stop(solver)) {
        double middle_s = sqrt(low_s * high_s);
        if (could_meet(solver, path, ranges, middle_s))
            high_s = middle_s;
        else
            low_s = middle_s;
    }
    return low_s;
}

double bc_bound_ranges_s(bc_solver *solver, const bc_channel_range *ranges)
{
    const bc_model *model = &solver->model;
    double total_s = 0;
    for (uint32_t index = 0; index < model->cohort_count; index++) {
        const bc_cohort *cohort = &model->cohorts[index];
        double delay_s = 0;
        for (uint32_t i = 0; i < cohort->path_count && !bc_solver_must_stop(solver); i++)
            delay_s =
                fmax(delay_s, path_bound_s(solver, &model->paths[cohort->first_path + i], ranges));
        total_s += cohort->weight * delay_s;
    }
    return total_s;
}

/* A path that waits `delay_s` or more, but less than in its next option, needs `channels`. */
typedef struct option {
    double delay_s;
    double channels; /* its share, by weight, of those beyond each portion's first */
    uint32_t path;
} option;

typedef struct option_list {
    bc_solver *solver;
    option *options;
    size_t count, room;
} option_list;

/* Takes each portion alone, as if all before it had endless channels. May be INFINITY. */
static option find_option(bc_solver *solver, uint32_t index, double delay_s)
{
    const bc_model *model = &solver->model;
    const bc_model_path *path = &model->paths[index];
    uint32_t spare = model->channels - model->portion_count, most = spare + 1;
    option found = {delay_s, 0, index};
    path_walk w;
    start_walk(&w, solver, path, delay_s);
    for (const bc_visit *visit = path->visits; visit < path->visits + path->visit_count; visit++) {
        const bc_model_portion *portion = &model->portions[visit->portion];
        uint32_t count = walk_portion(&w, visit, (bc_channel_range){most, most});
        if (!count || count - 1 > spare)
            return (option){delay_s, INFINITY, index};
        spare -= count - 1;
        bc_solver_spend(solver, 5 * (uint64_t)path->capacity);
        found.channels += (count - 1) * path->weight / portion->weight;
        w.work_s += model->costs.least_slope * portion->load_s + model->costs.least_fixed_s * count;
    }
    return found;
}

/* Bisects to the delays at which the channels needed fall, until the work reaches `limit`. */
static bc_status list_options(option_list *m, option low, option high, uint64_t limit)
{
    bc_solver *solver = m->solver;
    if (isinf(high.channels))
        return BC_OK;
    if (low.channels > high.channels && high.delay_s > low.delay_s * (1 + PRECISION) &&
        solver->work < limit) {
        option middle = find_option(solver, low.path, sqrt(low.delay_s * high.delay_s));
        bool both = low.channels > middle.channels && middle.channels > high.channels;
        BC_TRY(list_options(m, low, middle, both ? solver->work / 2 + limit / 2 : limit));
        return list_options(m, middle, high, limit);
    }
    const option *last = m->count ? &m->options[m->count - 1] : NULL;
    if (last && last->path == low.path && last->channels <= high.channels)
        return BC_OK;
    if (!bc_array_reserve(&m->options, &m->room, m->count + 1, sizeof(option)))
        return BC_ERR_MEMORY;
    low.channels = high.channels;
    m->options[m->count++] = low;
    return BC_OK;
}

/* The Lagrangian bound at a price for each channel, and how many the paths then buy. */
static double lagrangian_s(const option_list *m, double price_s, double *used)
{
    const bc_model *model = &m->solver->model;
    double total_s = 0;
    *used = 0;
    for (size_t i = 0; i < m->count;) {
        uint32_t path = m->options[i].path;
        double least_s = INFINITY, channels = 0;
        for (; i < m->count && m->options[i].path == path; i++) {
            const option *o = &m->options[i];
            double delay_s = o->delay_s > model->negligible_s ? o->delay_s : 0;
            double cost_s = model->paths[path].weight * delay_s + price_s * o->channels;
            channels = cost_s < least_s ? o->channels : channels;
            least_s = fmin(least_s, cost_s);
        }
        total_s += least_s;
        *used += channels;
    }
    return total_s - SAFETY * price_s * (model->channels - model->portion_count);
}

static bc_status find_price(option_list *m)
{
    bc_solver *solver = m->solver;
    const bc_model *model = &solver->model;
    uint64_t budget = BC_MAX(PRICE_WORK, model->path_count * PATH_WORK);
    if (solver->control->quick || solver->cancelled)
        budget = PRICE_WORK / 20;
    uint64_t limit = solver->work + 2 * budget;
    for (uint32_t path = 0; path < model->path_count && solver->work < limit; path++) {
        if (solver->cancelled)
            limit = BC_MIN(limit, solver->work + PRICE_WORK / 20);
        if (model->paths[path].weight == 0)
            continue;
        option low = find_option(solver, path, model->negligible_s);
        option high = {model->max_delay_s, 0, path};
        BC_TRY(list_options(m, low, high, solver->work + budget / model->path_count));
    }
    double low_s = 1e-6 * model->negligible_s, high_s = model->max_delay_s;
    for (int step = 0; step < 40; step++) {
        double price_s = sqrt(low_s * high_s), used = 0;
        solver->stats.lower_bound_s =
            fmax(solver->stats.lower_bound_s, lagrangian_s(m, price_s, &used));
        if (used > model->channels - model->portion_count)
            low_s = price_s;
        else
            high_s = price_s;
    }
    return BC_OK;
}

bc_status bc_bound_by_price(bc_solver *solver)
{
    option_list m = {.solver = solver};
    bc_status status = find_price(&m);
    free(m.options);
    return status;
}
