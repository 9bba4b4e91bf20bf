/*
 * Cutting one node into segments. The head parameters fix the first few, which predecessors may
 * have to prefetch. Each later one goes to the first lane that is free, and is as long as its
 * deadline allows. With t(x) the time at which load x is needed, and f the time at which that lane
 * is free, segment k is the largest load l_k for which
 *
 *     f + ready(l_k) <= t(l_0 + ... + l_(k-1)),
 *
 * and the lane is next free at f + hold(l_k). This is the paper's deadline constraint, (4) to (6),
 * with lanes that become free at different times.
 *
 * Times are from the start of the node, and lists of lanes' times are sorted.
 */
#ifndef BC_LIBPLANNER_BRANCH_CUT_H
#define BC_LIBPLANNER_BRANCH_CUT_H

#include "libplanner/branch/cost_table.h"
#include "libplanner/branch/graph.h"

#define BC_MAX_EARLY 6 /* segments of one node that may be prefetched */

typedef struct bc_head_params {
    double head_s;  /* the load of the first segment */
    double overrun; /* 0 if the head is in when the choice closes, up to 1 if only just in time */
    uint32_t early; /* how many segments, the head included, start early on lanes of their own */
    double lead;    /* how early those after the head start, as a share of how early it does */
    double cap_s;   /* the most load of a later segment but the last, or 0 for no limit */
} bc_head_params;

/* A download that may start before the choice, and must have left its lane by some time. */
typedef struct bc_prefetch_job {
    double hold_s;
    double done_by_s;
} bc_prefetch_job;

/* All that a node's neighbours need to know of its cut. If a predecessor has its lanes free by the
 * entry times and runs the prefetch jobs in time, then no segment is late, and the lanes are free
 * by the exit times.
 */
typedef struct bc_node_schedule {
    bc_head_params params;
    uint32_t segments;
    uint32_t job_count;
    bc_prefetch_job jobs[BC_MAX_EARLY]; /* the first segments */
    double lanes_s[];                   /* each lane's entry time, then each lane's exit time */
} bc_node_schedule;

typedef struct bc_cutter {
    const bc_graph *graph;
    const bc_cost_table *costs;
    double delays_s[BC_MAX_CAPACITY]; /* the startup delay of each capacity class */
    double cut_s;                     /* the load that the latest cut got through */
    double *lanes_s;                  /* scratch */
    uint64_t work;                    /* steps taken, each of some nanoseconds */
} bc_cutter;

/* Fails only when out of memory. */
bc_status bc_cutter_init(bc_cutter *cutter, const bc_graph *graph, const bc_cost_table *costs);
void bc_cutter_clear(bc_cutter *cutter);

/*
 * Completes a schedule from `params` and the entry times, or returns false if that takes more than
 * `most_segments`. `sizes`, unless NULL, receives the segments.
 */
bool bc_cut(bc_cutter *cutter, uint32_t node, uint32_t most_segments, bc_node_schedule *schedule,
            bc_download_size *sizes);

/*
 * About the smallest head with which the schedule needs at most `segments`, or the whole
 * node if there is none. It overwrites all of the schedule but its entry times and `params`.
 */
double bc_cut_least_head_s(bc_cutter *cutter, uint32_t node, uint32_t segments,
                           bc_node_schedule *schedule);

/* The largest head that needs no prefetch. It may be 0. */
double bc_cut_free_head_s(const bc_cutter *cutter, uint32_t node, const bc_node_schedule *schedule);

#endif
