/*
 * The least server bandwidth for one delay, by the exponential method of multipliers.
 *
 * Each bin has a price for the receiver's link, and one for its disk:
 *
 *     price = multiplier * e^(steepness * (taken - limit)).
 *
 * A sweep lets each portion in turn cut itself at those prices (recut.h). Then each multiplier
 * moves towards its price, so a bin that stays overfull grows ever dearer. Last, the portions that
 * take from overfull bins are mended, under a rising surcharge, until there are none.
 */
#ifndef BC_LIBPLANNER_LOOKAHEAD_PRICES_H
#define BC_LIBPLANNER_LOOKAHEAD_PRICES_H

#include "libplanner/lookahead/recut.h"
#include "libplanner/optimiser.h"

typedef struct bc_bin {
    double taken;
    double multiplier;
    double surcharge; /* a factor, for having stayed overfull while the cuts are mended */
    double price;
} bc_bin;

/* The bins' prices, and every node's cuts at those prices. */
typedef struct bc_market {
    bc_recutter recutter; /* the caller sets its delay, and what it says of the receiver */
    const bc_control *control;
    const bc_solve_stats *stats;
    bool is_priced; /* it need not be while the receiver can take the whole broadcast */
    double limits[BC_RESOURCES]; /* of each bin */

    bc_windows *windows; /* for each node */
    double bandwidth;    /* of them all */
    size_t channels;

    bc_bin *bins[BC_RESOURCES];
    bc_bin_cell *listed;
    bool is_stopped;
} bc_market;

/* False when out of memory. Clear it either way. */
bool bc_market_init(bc_market *market, const bc_grid *grid, bc_airtime_table *airtimes);
void bc_market_clear(bc_market *market);

/* About how many channels a title gets, unless its receiver would then hold too many groups. */
double bc_market_ample_channels(const bc_graph *graph);

/* Forgets the cuts and the prices. */
void bc_market_reset(bc_market *market);

/*
 * Goes on from the present cuts and prices, if any, for about so many sweeps. Fails with
 * BC_ERR_INFEASIBLE if it finds no cuts that fit the delay and the limit, or when out of memory.
 */
bc_status bc_market_settle(bc_market *market, unsigned sweeps);

#endif
