/* How soon each portion of a graph can start, by any of its links. */
#ifndef BC_PROTO_SCHEDULE_DISTANCES_H
#define BC_PROTO_SCHEDULE_DISTANCES_H

#include "proto/plan/plan.h"
#include "support/tournament.h"

typedef struct bc_distances {
    const bc_plan *plan;
    double *start_s; /* for each portion, or INFINITY */
    bc_tournament waiting;
} bc_distances;

/* No portion can start yet. False when out of memory. Clear it either way. */
bool bc_distances_init(bc_distances *distances, const bc_plan *plan);
void bc_distances_clear(bc_distances *distances);

void bc_distances_reset(bc_distances *distances);

/* Notes that a portion can start at `start_s`. */
void bc_distances_offer(bc_distances *distances, uint32_t portion, double start_s);

/* Follows the links from what has been offered. Times past `horizon_s` may be overestimates. */
void bc_distances_spread(bc_distances *distances, double horizon_s);

#endif
