/*
 * How fast a node's segments can grow, whatever the schedule.
 *
 * Suppose that s lanes may work on a node from `lead` before it plays, that they have already spent
 * p seconds on it, and that its first k segments have the load S(k). Each lane is done by the
 * deadline of its last one, and those are s different deadlines, so
 *
 *     S(k) <= r * (p + sum over the last s values of j <= k of (lead + time at S(j - 1))).
 */
#ifndef BC_LIBPLANNER_BRANCH_GROWTH_H
#define BC_LIBPLANNER_BRANCH_GROWTH_H

#include "libplanner/branch/graph.h"

typedef struct bc_growth {
    const bc_graph *graph;
    uint32_t node;
    uint32_t lanes;
    double lead_s;
    double prefetched_s; /* p */
    /*
     * No download is under way at `lead`. Then nothing is lost by taking p as the first segment,
     * which adds no term to the sum.
     */
    bool is_prefetch_whole;
    /* Unless 0, no download began sooner, so the inequality also holds for this lead with p = 0. */
    double longest_lead_s;
} bc_growth;

/* The fewest segments that could hold the node's first `load_s`, or more than `most`. */
uint32_t bc_growth_segments(const bc_growth *growth, double load_s, uint32_t most);

/* The least `lead_s`, or `prefetched_s`, with which `segments` could. Neither is ever too high. */
double bc_growth_least_lead_s(bc_growth growth, double load_s, uint32_t segments);
double bc_growth_least_prefetch_s(bc_growth growth, double load_s, uint32_t segments);

#endif
