/*
 * A route decides what is played and what each lane fetches. There are three kinds: a path that is
 * fixed on arrival, listed paths among which the choice is deferred, and a walk that is chosen at
 * each branch. A route poses its choices as forks, and choices.h puts them to the viewer.
 */
#ifndef BC_RECEIVER_ROUTE_H
#define BC_RECEIVER_ROUTE_H

#include "proto/download_list.h"
#include "receiver/core/playlist.h"
#include "receiver/core/viewer.h"

typedef struct bc_prong {
    uint32_t portion; /* BC_NONE for ending here */
    double weight;
    bool is_open;
    double closes_s; /* a position; none is later than the default's */
} bc_prong;

/* What may follow the end of the playlist. */
typedef struct bc_fork {
    bc_prong *prongs;
    uint32_t count; /* 0 when there is nothing to settle */
    uint32_t default_prong;
    uint32_t after; /* a portion */
    double opens_s;
} bc_fork;

typedef struct bc_route bc_route;

/* Failures are described in the viewing's error. */
typedef struct bc_route_kind {
    /* Fills the playlist and the lanes' queues as far as they are known. */
    bc_status (*begin)(bc_route *route);
    /* Follows an open prong, and poses the next fork. */
    bc_status (*take)(bc_route *route, uint32_t prong);
    /* A prong has closed, and at least two are left. */
    bc_status (*narrow)(bc_route *route, uint32_t prong);
    void (*destroy)(bc_route *route);
} bc_route_kind;

struct bc_route {
    const bc_route_kind *kind;
    bc_playlist *playlist; /* set before it begins */
    uint32_t lane_count;
    bc_forecast forecast;
    double duration_s; /* NAN if it depends on choices */
    bc_fork fork;
};

/* Each borrows the plan and the viewer. Destroy any `*route` that it sets, even if it fails. */
bc_status bc_route_fixed(const bc_plan *plan, const bc_viewer *viewer, bc_route **route,
                         bc_error *error);
bc_status bc_route_deferred(const bc_plan *plan, const bc_viewer *viewer, bc_route **route,
                            bc_error *error);
bc_status bc_route_at_branch(const bc_plan *plan, const bc_viewer *viewer, bc_route **route,
                             bc_error *error);

/* The heaviest open prong; the first of them in a tie. */
uint32_t bc_fork_heaviest(const bc_fork *fork);

#endif
