#include "libplanner/solve/bound/channel_price.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/bound/single_path.h"
#include "support/array.h"

#define PRICE_WORK (50 * BC_WORK_MS)
#define PATH_WORK  (BC_WORK_MS / 10)
#define PRECISION  1e-8
#define SAFETY     (1 + 1e-13) /* rounding must not rule out a plan */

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

static option find_option(bc_solver *solver, uint32_t path, double delay_s)
{
    return (option){delay_s, bc_single_path_channels(solver, &solver->model.paths[path], delay_s),
                    path};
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

/* The Lagrangian bound at a price for each channel, and how many the paths then use. */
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
