/* What a packet search is asked, and the schedule that it finds. */
#ifndef BC_LIBPLANNER_SOLVE_EXACT_PACKET_QUERY_H
#define BC_LIBPLANNER_SOLVE_EXACT_PACKET_QUERY_H

#include "libplanner/solve/bound/envelope.h"
#include "libplanner/solve/bound/single_path.h"

#define BC_PACKET_SEARCH_SEGMENTS 128  /* on a path */
#define BC_PACKET_ROUNDING_S      1e-9 /* of time or of load */

typedef struct bc_packet_query {
    uint32_t path;
    const bc_channel_range *ranges; /* a portion may have fewer segments than its least */
    const bc_candidate *candidate;  /* with `is_fixed`: the cuts of the portions that it marks */
    const bool *is_fixed;           /* for each portion, or NULL */
    double delay_s;
    uint64_t work;
} bc_packet_query;

typedef struct bc_packet_download {
    uint32_t portion;
    uint32_t lane;
    double from_s;
} bc_packet_download;

typedef struct bc_packet_schedule {
    bc_packet_download downloads[BC_PACKET_SEARCH_SEGMENTS];
    uint32_t count;
    double delay_s;
} bc_packet_schedule;

/* The offset in playback by which a segment that starts at `from_s` must give up its lane. */
static inline double bc_packet_due_s(const bc_model *model, const bc_visit *visit, double from_s)
{
    return visit->offset_s + bc_problem_time_at(model->problem, visit->portion, from_s) +
           model->costs.grace_s;
}

#endif
