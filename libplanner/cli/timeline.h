/* One planned viewing, laid out in time from the viewer's arrival. */
#ifndef BC_LIBPLANNER_CLI_TIMELINE_H
#define BC_LIBPLANNER_CLI_TIMELINE_H

#include <stddef.h>

#include "proto/plan/plan.h"

typedef struct bc_span {
    uint32_t segment;
    uint32_t lane; /* or, where the plan looks ahead, any row that is free */
    double from_s;
    double to_s;
    double deadline_s; /* NAN for the head of a successor that is not chosen */
} bc_span;

typedef struct bc_timeline {
    const bc_client *client;
    uint32_t *path;
    uint32_t path_length;
    bc_span *spans;
    size_t span_count;
    size_t span_room;
    uint32_t lane_count; /* that have a span */
    double end_s;
} bc_timeline;

/*
 * A client that chooses at the branch takes the heaviest links, each at the last moment, for the
 * first few portions. Fails only when out of memory. Clear the timeline either way.
 */
bc_status bc_timeline_init(bc_timeline *timeline, const bc_plan *plan, const bc_client *client);
void bc_timeline_clear(bc_timeline *timeline);

#endif
