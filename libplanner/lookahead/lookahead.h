/* The optimiser for plans that look ahead (proto/schedule/lookahead.h). */
#ifndef BC_LIBPLANNER_LOOKAHEAD_LOOKAHEAD_H
#define BC_LIBPLANNER_LOOKAHEAD_LOOKAHEAD_H

#include "libplanner/optimiser.h"

/* It keeps the distance from each portion to every other. */
#define BC_MAX_LOOKAHEAD_PORTIONS 2500

/* Bandwidths are in units of the bit rate. */
typedef struct bc_lookahead_terms {
    double target_delay_s;   /* for which to find the least bandwidth; or 0 */
    double server_bandwidth; /* for which to find the least delay, without a target */
    /* What a plan takes of `server_bandwidth`. */
    double (*bandwidth_of)(const bc_plan *plan, const bc_title *title);
    double unit_bps;     /* of a bandwidth, if messages should give it as a bit rate; or 0 */
    uint64_t disk_bytes; /* of a receiver; 0 for no limit */
} bc_lookahead_terms;

/*
 * The problem's channel rate is that of a lane, and its `channels` do not apply. No client has a
 * path. Fails with BC_ERR_INFEASIBLE, saying what it found would do, or with BC_ERR_LIMIT.
 */
bc_status bc_optimise_lookahead(const bc_problem *problem, const bc_control *control,
                                const bc_lookahead_terms *terms, bc_plan **plan,
                                bc_solve_stats *stats, bc_error *error);

#endif
