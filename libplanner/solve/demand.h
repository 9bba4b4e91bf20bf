/*
 * What a route's downloads demand of its delay.
 *
 * A pinned download demands that its lane's work up to it fits before its deadline: constraints (4)
 * to (6) of the paper. An open one demands that it fits alone, and that the lanes together can do
 * all that must be done by its deadline (Horn's condition for preemptive scheduling). Each demand
 * is linear in the cuts, so that it can be a row of an LP.
 */
#ifndef BC_LIBPLANNER_SOLVE_DEMAND_H
#define BC_LIBPLANNER_SOLVE_DEMAND_H

#include "libplanner/solve/sketch.h"
#include "proto/lanes.h"

/* Where a download comes from. */
typedef struct bc_origin {
    const bc_visit *visit;
    uint32_t piece;
} bc_origin;

/* One route's downloads, spelled out. A job's `due_s` is when it must give up its lane. */
typedef struct bc_agenda {
    bc_job *jobs;
    bc_origin *origins;
    double *work_s; /* up to and with each: of all lanes if it is open, else of its own */
    const uint32_t *lane_of;
    uint32_t count;
    uint32_t open; /* this many come before the pinned ones */
    uint32_t capacity;
} bc_agenda;

/* Work that must begin by `start_s`: an open download, or a lane's pinned ones up to `last`. */
typedef struct bc_claim {
    double start_s;
    uint32_t last;
} bc_claim;

typedef struct bc_demand {
    double need_s;
    uint32_t job;
    bool pooled;            /* on all lanes together */
    const bc_claim *claims; /* if so, later work that reaches back before the job's deadline */
    uint32_t claim_count;
} bc_demand;

typedef void bc_demand_visitor(void *context, const bc_demand *demand);

/* Room for any route with up to `most` downloads. Clear it even if this fails. */
bc_status bc_agenda_init(bc_agenda *agenda, uint32_t most);
void bc_agenda_clear(bc_agenda *agenda);

void bc_agenda_list(bc_agenda *agenda, const bc_sketch *sketch, uint32_t route);

/* Returns the greatest demand, and shows each download's own to `visit` unless that is NULL. */
double bc_agenda_need_s(const bc_agenda *agenda, bc_demand_visitor *visit, void *context);

static inline bc_workload bc_agenda_workload(const bc_agenda *agenda)
{
    return (bc_workload){agenda->jobs, agenda->count, agenda->capacity, NULL};
}

#endif
