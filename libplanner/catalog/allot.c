#include "libplanner/catalog/allot.h"

#include <math.h>
#include <stdlib.h>

#include "proto/catalog/list.h"
#include "support/array.h"

/* A title gets no more once 1% more bandwidth saves under this many percent of its delay. */
#define LEAST_ELASTICITY 0.01

enum {
    LONGEST_STEP = 6, /* channels, to see across a level stretch of a curve */
    BUCKETS = 16384,
};

/* ---- By the estimates ----------------------------------------------------------------------- */

typedef struct step {
    uint32_t channels;
    double extra_bps;
    double gain; /* in weighted delay for each bit/s; 0 if there is no step to take */
} step;

static step find_step(const bc_delay_curve *curve, uint32_t from, double spare_bps)
{
    uint32_t least, most;
    bc_delay_curve_range(curve, &least, &most);
    double delay_s = bc_delay_curve_delay_s(curve, from);
    double wire_bps = bc_delay_curve_wire_bps(curve, from);
    step best = {0};
    for (uint32_t to = from + 1; to <= BC_MIN(most, from + LONGEST_STEP); to++) {
        double saved_s = delay_s - bc_delay_curve_delay_s(curve, to);
        double extra_bps = fmax(1, bc_delay_curve_wire_bps(curve, to) - wire_bps);
        double gain = curve->weight * saved_s / extra_bps;
        if (extra_bps <= spare_bps && gain > best.gain &&
            saved_s * from >= LEAST_ELASTICITY * delay_s * (to - from))
            best = (step){to, extra_bps, gain};
    }
    return best;
}

double bc_allot_by_estimates(const bc_delay_curve *curves, size_t count, double budget_bps,
                             uint32_t *channels)
{
    step steps[BC_MAX_CATALOG_TITLES];
    double spare_bps = budget_bps, cost = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t most;
        bc_delay_curve_range(&curves[i], &channels[i], &most);
        spare_bps -= bc_delay_curve_wire_bps(&curves[i], channels[i]);
    }
    for (size_t i = 0; i < count; i++)
        steps[i] = find_step(&curves[i], channels[i], spare_bps);
    while (count > 0) {
        size_t best = 0;
        for (size_t i = 1; i < count; i++)
            best = steps[i].gain > steps[best].gain ? i : best;
        if (steps[best].gain == 0)
            break;
        if (steps[best].extra_bps <= spare_bps) {
            spare_bps -= steps[best].extra_bps;
            channels[best] = steps[best].channels;
        }
        steps[best] = find_step(&curves[best], channels[best], spare_bps);
    }
    for (size_t i = 0; i < count; i++)
        cost += curves[i].weight * bc_delay_curve_delay_s(&curves[i], channels[i]);
    return cost;
}

/* ---- By the trials -------------------------------------------------------------------------- */

/* The best way to serve the titles so far, of those whose rate falls in one bucket. */
typedef struct partial {
    double extra_bps; /* above the least that those titles take */
    double cost;      /* INFINITY if there is none */
} partial;

typedef struct back_link {
    uint16_t bucket;
    uint16_t trial;
} back_link;

double bc_allot_least_bps(const bc_delay_curve *curve)
{
    double least_bps = INFINITY;
    for (size_t i = 0; i < curve->trial_count; i++)
        least_bps = fmin(least_bps, curve->trials[i].wire_bps);
    return least_bps;
}

static void add_title(const bc_delay_curve *curve, double spare_bps, double bucket_bps,
                      const partial *before, partial *after, back_link *links)
{
    for (size_t i = 0; i < BUCKETS; i++)
        after[i] = (partial){0, INFINITY};
    double least_bps = bc_allot_least_bps(curve);
    for (size_t trial = 0; trial < curve->trial_count; trial++) {
        const bc_trial *each = &curve->trials[trial];
        for (size_t from = 0; each->run.plan && from < BUCKETS; from++) {
            const partial next = {before[from].extra_bps + (each->wire_bps - least_bps),
                                  before[from].cost + curve->weight * each->delay_s};
            if (isinf(next.cost) || next.extra_bps > spare_bps)
                continue;
            /* Bucket 0 is kept for the very least, so that a division which fits is never lost. */
            size_t to = (size_t)fmin(ceil(next.extra_bps / bucket_bps), BUCKETS - 1);
            if (next.cost < after[to].cost) {
                after[to] = next;
                links[to] = (back_link){(uint16_t)from, (uint16_t)trial};
            }
        }
    }
}

bc_status bc_allot_by_trials(bc_delay_curve *curves, size_t count, double budget_bps, double *cost)
{
    double spare_bps = budget_bps, span_bps = 0;
    for (size_t i = 0; i < count; i++) {
        double least_bps = bc_allot_least_bps(&curves[i]), most_bps = least_bps;
        for (size_t trial = 0; trial < curves[i].trial_count; trial++)
            if (curves[i].trials[trial].run.plan)
                most_bps = fmax(most_bps, curves[i].trials[trial].wire_bps);
        spare_bps -= least_bps;
        span_bps += most_bps - least_bps;
    }
    if (spare_bps < 0)
        return BC_OK;
    partial *rows = bc_array_new(2 * (size_t)BUCKETS, sizeof *rows);
    back_link *links = bc_array_new(count * BUCKETS, sizeof *links);
    if (!rows || !links) {
        free(rows);
        free(links);
        return BC_ERR_MEMORY;
    }
    for (size_t i = 1; i < BUCKETS; i++)
        rows[i].cost = INFINITY;
    double bucket_bps = fmax(1, fmin(spare_bps, span_bps) / (BUCKETS - 1));
    for (size_t i = 0; i < count; i++)
        add_title(&curves[i], spare_bps, bucket_bps, rows + i % 2 * BUCKETS,
                  rows + (i + 1) % 2 * BUCKETS, links + i * BUCKETS);

    const partial *last = rows + count % 2 * BUCKETS;
    size_t bucket = 0;
    for (size_t i = 1; i < BUCKETS; i++)
        bucket = last[i].cost < last[bucket].cost ? i : bucket;
    if (last[bucket].cost < *cost) {
        *cost = last[bucket].cost;
        for (size_t i = count; i-- > 0; bucket = links[i * BUCKETS + bucket].bucket)
            curves[i].chosen = links[i * BUCKETS + bucket].trial;
    }
    free(rows);
    free(links);
    return BC_OK;
}
