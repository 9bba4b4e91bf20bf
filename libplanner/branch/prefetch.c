#include "libplanner/branch/prefetch.h"

#include <math.h>

#include "support/array.h"

enum {
    MOST_BACKTRACKS = 40
};

/* Lanes fill backwards in time: lane l is still idle from free_s[l] until until_s[l]. */
typedef struct packing {
    const double *free_s;
    double until_s[BC_MAX_CAPACITY];
    uint32_t lanes;
} packing;

/* On one lane, the latest deadline is best served last. Among equals, place the largest first. */
static bool goes_before(const bc_prefetch_job *a, const bc_prefetch_job *b)
{
    return a->done_by_s != b->done_by_s ? a->done_by_s > b->done_by_s : a->hold_s > b->hold_s;
}

/* Stable, unlike qsort(), and quicker for the few prefetches of a typical node. */
static void sort(bc_prefetch *prefetches, uint32_t count, uint64_t *work)
{
    for (uint32_t i = 1; i < count; i++) {
        bc_prefetch moving = prefetches[i];
        uint32_t place = i;
        for (; place > 0 && goes_before(&moving.job, &prefetches[place - 1].job); place--)
            prefetches[place] = prefetches[place - 1];
        prefetches[place] = moving;
        *work += 1 + (i - place) / 4;
    }
}

/* The idle time that would be left on a lane, before the job. */
static double spare_s(const packing *pack, const bc_prefetch_job *job, uint32_t lane)
{
    return BC_MIN(pack->until_s[lane], job->done_by_s) - job->hold_s - pack->free_s[lane];
}

/* The lane with the least spare time, among those with more than `above_s`; or BC_NONE. */
static uint32_t best_fit(const packing *pack, const bc_prefetch_job *job, double above_s)
{
    uint32_t best = BC_NONE;
    double best_s = INFINITY;
    for (uint32_t lane = 0; lane < pack->lanes; lane++) {
        double left_s = spare_s(pack, job, lane);
        if (left_s > above_s && left_s < best_s) {
            best = lane;
            best_s = left_s;
        }
    }
    return best;
}

/* Whether the prefetches would fit if each could be split among the lanes. */
static bool could_fit(const packing *pack, const bc_prefetch *prefetches, uint32_t count)
{
    double needed_s = 0, idle_s = 0;
    for (uint32_t i = 0; i < count; i++)
        needed_s += prefetches[i].job.hold_s;
    for (uint32_t lane = 0; lane < BC_MIN(count, pack->lanes); lane++)
        idle_s += BC_MAX(0, prefetches[lane].job.done_by_s - pack->free_s[lane]);
    return needed_s * (1 - BC_ROUNDING) <= idle_s;
}

/* Leaves the lanes as prefetch `index` finds them: taken only by the rivals placed before it. */
static void reset_to_rivals(packing *pack, const bc_graph_node *node, const bc_prefetch *prefetches,
                            uint32_t index)
{
    for (uint32_t lane = 0; lane < pack->lanes; lane++)
        pack->until_s[lane] = INFINITY;
    for (const bc_prefetch *each = prefetches; each < prefetches + index; each++)
        if (bc_graph_are_rivals(node, each->link, prefetches[index].link))
            pack->until_s[each->lane] = BC_MIN(pack->until_s[each->lane], each->start_s);
}

bool bc_prefetch_fit(const bc_graph_node *node, bc_prefetch *prefetches, uint32_t count,
                     const double *free_s, uint32_t lanes, uint64_t *work)
{
    packing pack; /* too large to zero on each of millions of calls */
    pack.free_s = free_s;
    pack.lanes = lanes;
    for (uint32_t lane = 0; lane < lanes; lane++)
        pack.until_s[lane] = INFINITY;
    sort(prefetches, count, work);
    if (!node->rules && !could_fit(&pack, prefetches, count))
        return false;

    /* Depth first: on backtracking to a prefetch, try it on the next roomier lane. */
    uint32_t placed = 0, backtracks = 0;
    bool backtracking = false;
    while (placed < count) {
        bc_prefetch *next = &prefetches[placed];
        double above_s = -BC_ROUNDING * next->job.hold_s;
        if (node->rules) {
            reset_to_rivals(&pack, node, prefetches, placed);
            *work += placed / 8;
        }
        if (backtracking) {
            pack.until_s[next->lane] = next->until_s;
            above_s = spare_s(&pack, &next->job, next->lane);
        }
        next->lane = best_fit(&pack, &next->job, above_s);
        *work += 1 + lanes / 4;
        backtracking = next->lane == BC_NONE;
        if (!backtracking) {
            next->until_s = pack.until_s[next->lane];
            pack.until_s[next->lane] = next->start_s =
                BC_MIN(next->until_s, next->job.done_by_s) - next->job.hold_s;
            placed++;
        } else if (placed > 0 && backtracks++ < MOST_BACKTRACKS) {
            placed--;
        } else {
            return false;
        }
    }
    return true;
}
