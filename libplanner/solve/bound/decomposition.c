#include "libplanner/solve/bound/decomposition.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/bound/delay_table.h"
#include "support/array.h"

#define CLOSE_ENOUGH 0.998   /* of the best delay */
#define MOST_SHARES  1000000 /* beyond this, the work would not cover enough steps */
#define LATER_SHARE  0.3     /* at first, beside that of a path that starts with the portion */
#define LEAST_SHARE  1e-4    /* of a channel's largest, so that a share can soon grow back */
#define SAFETY       (1 + 1e-12)
#define USAGE_GAIN   0.02
#define WALK_STEPS   300
#define LP_STEPS     200

/* One path's part of the bound. */
typedef struct path_term {
    const bc_model *model;
    uint32_t path;
    bc_delay_table *table;
    bc_table_query query;
    size_t first_share[BC_TABLE_VISITS]; /* in `shares` and `sums`, of channel 0 */
    bc_delay_cell chosen;
} path_term;

typedef struct decomposition {
    bc_solver *solver;
    bc_table_context context;
    bc_delay_table *tables;
    path_term *terms; /* for each path */
    double *shares;   /* a(j, e, n) */
    double *sums;     /* the same, summed up to n */
    size_t share_count;
    size_t *first_total; /* for each portion: in `totals`, of channel 0 */
    double *totals;      /* for each portion and n: scratch for the sum over paths */
    double *usage;       /* like `totals`: a moving average of the share that is paid for */
    double price_s;
    double price_step; /* of its logarithm; the sign is that of the last step */
} decomposition;

/* Channels beyond this are free to all, which is valid, and costs nothing if no path wants them. */
static uint32_t top_channel(const decomposition *d, uint32_t portion)
{
    const bc_model *model = &d->solver->model;
    uint32_t likely = d->solver->best.segmentations[portion].count;
    return BC_MIN(2 * likely + 8, model->channels - model->portion_count + 1);
}

static uint32_t visit_count(const path_term *term)
{
    return bc_delay_table_visits(&term->model->paths[term->path]);
}

static uint32_t visited(const path_term *term, uint32_t visit)
{
    return term->model->paths[term->path].visits[visit].portion;
}

/* Scales the shares of each channel to add up to 1. */
static void normalise_shares(decomposition *d)
{
    const bc_model *model = &d->solver->model;
    for (size_t i = 0; i < d->first_total[model->portion_count]; i++)
        d->totals[i] = 0;
    for (const path_term *term = d->terms; term < d->terms + model->path_count; term++)
        for (uint32_t i = 0; i < visit_count(term); i++)
            for (uint32_t n = 2; n <= term->query.top[i]; n++)
                d->totals[d->first_total[visited(term, i)] + n] +=
                    d->shares[term->first_share[i] + n];
    for (const path_term *term = d->terms; term < d->terms + model->path_count; term++) {
        for (uint32_t i = 0; i < visit_count(term); i++) {
            double *shares = &d->shares[term->first_share[i]], *sums = term->query.shares[i];
            const double *totals = &d->totals[d->first_total[visited(term, i)]];
            double least = LEAST_SHARE / model->portions[visited(term, i)].path_count;
            for (uint32_t n = 2; n <= term->query.top[i]; n++) {
                shares[n] = totals[n] > 0 ? shares[n] / totals[n] : 0;
                sums[n] = sums[n - 1] + shares[n];
                shares[n] = shares[n] > 0 ? BC_MAX(shares[n], least) : 0;
            }
        }
    }
    bc_solver_spend(d->solver, 6 * (uint64_t)d->share_count);
}

/* Gives the bound for the present multipliers, and the channels that the paths pay for. */
static bc_status evaluate(decomposition *d, double *bound_s, double *channels)
{
    const bc_model *model = &d->solver->model;
    *bound_s = -SAFETY * d->price_s * (model->channels - model->portion_count);
    *channels = 0;
    for (path_term *term = d->terms; term < d->terms + model->path_count; term++) {
        double cost_s = 0;
        term->query.price_s = d->price_s;
        if (term->query.weight == 0)
            continue;
        BC_TRY(bc_delay_table_minimise(term->table, &d->context, &term->query, &term->chosen,
                                       &cost_s));
        *bound_s += cost_s;
        for (uint32_t i = 0; i < visit_count(term); i++)
            *channels += term->query.shares[i][BC_MIN(term->chosen.least[i], term->query.top[i])];
    }
    return BC_OK;
}

/* The paths that use a channel take on more of its price. */
static void step_shares(decomposition *d, double step)
{
    const bc_model *model = &d->solver->model;
    for (size_t i = 0; i < d->first_total[model->portion_count]; i++)
        d->usage[i] *= 1 - USAGE_GAIN;
    double factor = exp(step);
    for (const path_term *term = d->terms; term < d->terms + model->path_count; term++) {
        for (uint32_t i = 0; i < visit_count(term); i++) {
            for (uint32_t n = BC_MIN(term->chosen.least[i], term->query.top[i]); n >= 2; n--) {
                double *share = &d->shares[term->first_share[i] + n];
                d->usage[d->first_total[visited(term, i)] + n] += USAGE_GAIN * *share;
                *share *= factor;
            }
        }
    }
    normalise_shares(d);
}

/* The paths of a cohort that wait longest take on more of its weight. */
static void step_weights(decomposition *d, const bc_cohort *cohort, double step)
{
    path_term *first = &d->terms[cohort->first_path], *end = first + cohort->path_count;
    double mean_s = 0, total = 0;
    for (const path_term *term = first; term < end; term++)
        mean_s += term->query.weight / cohort->weight * term->chosen.delay_s;
    if (!(mean_s > 0))
        return;
    for (path_term *term = first; term < end; term++) {
        term->query.weight *= exp(step * fmin(2 * (term->chosen.delay_s / mean_s - 1), 1));
        term->query.weight =
            fmax(term->query.weight, LEAST_SHARE * cohort->weight / cohort->path_count);
        total += term->query.weight;
    }
    for (path_term *term = first; term < end; term++)
        term->query.weight *= cohort->weight / total;
}

/* The price rises while too many channels are in use. Its step grows until the sign changes. */
static void step_price(decomposition *d, double channels, double step)
{
    const bc_model *model = &d->solver->model;
    double sign = channels > model->channels - model->portion_count ? 1 : -1;
    double size = fabs(d->price_step) * (sign * d->price_step > 0 ? 1.3 : 0.5);
    d->price_step = sign * fmin(fmax(size, step / 20), 1);
    d->price_s = fmax(d->price_s * exp(d->price_step), 1e-9 * d->solver->stats.best_delay_s);
}

/* The step falls geometrically from `step` to `last_step`. */
static bc_status ascend(decomposition *d, uint32_t steps, double step, double last_step)
{
    bc_solver *solver = d->solver;
    bc_solve_stats *stats = &solver->stats;
    double decay = pow(last_step / step, 1.0 / steps);
    for (uint32_t i = 0; i < steps && !bc_solver_must_stop(solver); i++) {
        if (stats->lower_bound_s >= CLOSE_ENOUGH * stats->best_delay_s)
            break;
        double bound_s = 0, channels = 0;
        BC_TRY(evaluate(d, &bound_s, &channels));
        stats->lower_bound_s = fmax(stats->lower_bound_s, bound_s);
        step_shares(d, step);
        for (uint32_t cohort = 0; cohort < solver->model.cohort_count; cohort++)
            if (solver->model.cohorts[cohort].path_count > 1)
                step_weights(d, &solver->model.cohorts[cohort], step);
        step_price(d, channels, step);
        step *= decay;
    }
    return BC_OK;
}

static int by_table(const void *first, const void *second)
{
    const path_term *a = first, *b = second;
    int order = bc_delay_table_compare(a->model, a->path, b->path);
    return order ? order : (a->path > b->path) - (a->path < b->path);
}

static int by_path(const void *first, const void *second)
{
    const path_term *a = first, *b = second;
    return (a->path > b->path) - (a->path < b->path);
}

/* Gives each path its weight and table, and counts the shares. A table's own path has weight. */
static void list_terms(decomposition *d)
{
    const bc_model *model = &d->solver->model;
    for (uint32_t path = 0; path < model->path_count; path++) {
        const bc_cohort *cohort = &model->cohorts[model->paths[path].cohort];
        path_term *term = &d->terms[path];
        *term = (path_term){model, path, .query.weight = cohort->weight / cohort->path_count};
        for (uint32_t i = 0; i < visit_count(term); i++) {
            term->query.top[i] = (uint16_t)top_channel(d, visited(term, i));
            term->query.likely[i] = (uint16_t)d->solver->best.segmentations[visited(term, i)].count;
            term->first_share[i] = d->share_count;
            d->share_count += term->query.top[i] + 1u;
        }
    }
    qsort(d->terms, model->path_count, sizeof *d->terms, by_table);
    bc_delay_table *table = NULL;
    for (path_term *term = d->terms; term < d->terms + model->path_count; term++) {
        if (term->query.weight > 0 &&
            (!table || bc_delay_table_compare(model, table->path, term->path))) {
            table = &d->tables[term->path];
            table->path = term->path;
        }
        term->table = table;
    }
    qsort(d->terms, model->path_count, sizeof *d->terms, by_path);
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        d->first_total[portion + 1] = d->first_total[portion] + top_channel(d, portion) + 1;
}

/* Shares start by weight. A channel for each first portion cuts the delay by about a quarter. */
static void guess_multipliers(decomposition *d)
{
    const bc_model *model = &d->solver->model;
    for (path_term *term = d->terms; term < d->terms + model->path_count; term++) {
        for (uint32_t i = 0; i < visit_count(term); i++) {
            term->query.shares[i] = &d->sums[term->first_share[i]];
            for (uint32_t n = 2; n <= term->query.top[i]; n++)
                d->shares[term->first_share[i] + n] = term->query.weight * (i ? LATER_SHARE : 1);
        }
    }
    normalise_shares(d);
    uint32_t first_portions = 0;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        first_portions += model->portions[portion].earliest_s == 0;
    d->price_s = d->solver->stats.best_delay_s / 4 / first_portions;
    d->price_step = 0.5;
}

/* Rounds the averaged choices to an allocation: each channel goes where its usage is highest. */
static void round_usage(const decomposition *d, uint32_t *counts)
{
    const bc_model *model = &d->solver->model;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        counts[portion] = 1;
    for (uint32_t used = model->portion_count; used < model->channels; used++) {
        uint32_t taker = BC_NONE;
        double most = 0;
        for (uint32_t portion = 0; portion < model->portion_count; portion++) {
            uint32_t next = counts[portion] + 1;
            if (next <= BC_MIN(top_channel(d, portion), model->portions[portion].most_segments) &&
                d->usage[d->first_total[portion] + next] > most) {
                most = d->usage[d->first_total[portion] + next];
                taker = portion;
            }
        }
        if (taker == BC_NONE)
            break;
        counts[taker]++;
    }
}

/* LPs are slow, so they wait until the multipliers have settled and few cells still matter. */
static bc_status run(decomposition *d, uint64_t work, uint32_t *counts)
{
    list_terms(d);
    if (d->share_count > MOST_SHARES)
        return BC_OK;
    d->shares = bc_array_new(d->share_count, sizeof(double));
    d->sums = bc_array_new(d->share_count, sizeof(double));
    d->totals = bc_array_new(d->first_total[d->solver->model.portion_count], sizeof(double));
    d->usage = bc_array_new(d->first_total[d->solver->model.portion_count], sizeof(double));
    if (!d->shares || !d->sums || !d->totals || !d->usage)
        return BC_ERR_MEMORY;
    guess_multipliers(d);
    bc_solver_allow(d->solver, work);
    d->context.walk_work = work / 3;
    BC_TRY(ascend(d, WALK_STEPS, 0.5, 0.02));
    d->context.lp_work = work / 2;
    BC_TRY(ascend(d, LP_STEPS, 0.05, 0.005));
    if (counts)
        round_usage(d, counts);
    return BC_OK;
}

bc_status bc_bound_by_decomposition(bc_solver *solver, bc_envelopes *envelopes, uint64_t work,
                                    uint32_t *counts)
{
    const bc_model *model = &solver->model;
    if (model->path_count > MOST_SHARES / 10 ||
        solver->stats.lower_bound_s >= CLOSE_ENOUGH * solver->stats.best_delay_s)
        return BC_OK;
    decomposition d = {
        .solver = solver,
        .context = {solver, .ranges = bc_array_new(model->portion_count, sizeof(bc_channel_range))},
        .tables = bc_array_new(model->path_count, sizeof(bc_delay_table)),
        .terms = bc_array_new(model->path_count, sizeof(path_term)),
        .first_total = bc_array_new(model->portion_count + 1, sizeof(size_t))};
    bc_status status =
        bc_relaxation_init(&d.context.relaxation, solver, model->linear ? NULL : envelopes);
    if (status == BC_OK)
        status = d.context.ranges && d.tables && d.terms && d.first_total ? run(&d, work, counts)
                                                                          : BC_ERR_MEMORY;
    for (uint32_t path = 0; d.tables && path < model->path_count; path++)
        free(d.tables[path].cells);
    bc_relaxation_clear(&d.context.relaxation);
    free(d.context.ranges);
    free(d.context.costs_s);
    free(d.tables);
    free(d.terms);
    free(d.shares);
    free(d.sums);
    free(d.first_total);
    free(d.totals);
    free(d.usage);
    return status;
}
