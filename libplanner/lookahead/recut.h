/*
 * One portion's segments, and when a receiver joins each, at given prices.
 *
 * A segment that is joined sooner has a lower rate, and takes from the receiver in more cells. A
 * cell's price grows exponentially with what is taken in it, so a segment of rate r costs
 *
 *     r + channel price + (e^(steepness r) - 1) / steepness * the sum of its cells' prices,
 *
 * and likewise for its bytes, where the receiver's disk is limited.
 */
#ifndef BC_LIBPLANNER_LOOKAHEAD_RECUT_H
#define BC_LIBPLANNER_LOOKAHEAD_RECUT_H

#include "libplanner/lookahead/airtime.h"
#include "libplanner/lookahead/grid.h"
#include "support/random.h"

/* What a receiver has only so much of. Bytes are scaled so that its disk equals its bandwidth. */
typedef enum bc_resource {
    BC_RESOURCE_LINK,
    BC_RESOURCE_DISK,
    BC_RESOURCES
} bc_resource;

typedef struct bc_window {
    double from_s; /* load, within the portion */
    double load_s;
    double opens_s; /* when it is first wanted, from the portion's start */
    double rate;
    double takes[BC_RESOURCES];
    uint32_t first_cell;
    uint32_t end_cells[BC_RESOURCES]; /* when it is needed, and when it has been played */
} bc_window;

/* A portion's segments, in order. Start with all zero, and free `items` at the end. */
typedef struct bc_windows {
    bc_window *items;
    size_t count;
    size_t room;
} bc_windows;

typedef struct bc_recutter {
    const bc_grid *grid;
    bc_airtime_table *airtimes;
    bc_random random;

    double delay_s;
    double least_rate;
    double least_take;    /* of the link, so that a receiver holds no more groups than it may */
    double take_per_byte; /* of the disk; 0 if there is no limit */
    double channel_price;
    double steepness;

    /* For the node in hand. */
    uint32_t node;
    uint32_t first_cell; /* that has a price */
    double prices[BC_RESOURCES][BC_MAX_CELLS];
} bc_recutter;

static inline int bc_recutter_resources(const bc_recutter *recutter)
{
    return recutter->take_per_byte > 0 ? BC_RESOURCES : 1;
}

/*
 * Cuts a node that has no segments, and cuts again any that the delay no longer leaves time for.
 * Fails with BC_ERR_INFEASIBLE if the delay is too short for any cut, or when out of memory.
 */
bc_status bc_recut_for_delay(bc_recutter *self, bc_windows *windows);

/* Tries so many changes for each segment, and keeps those that pay. False when out of memory. */
bool bc_recut_improve(bc_recutter *self, bc_windows *windows, unsigned tries);

#endif
