#include "libplanner/lookahead/prices.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

#define TRIES 3   /* changes to each segment, at each visit */
#define REACH 1.5 /* by which a window may lengthen at one visit */

/* A channel's price is r^2 / 2: the bandwidth that is lost by cutting at the usual rate r. */
#define AMPLE_GROUPS   250.0 /* in a receiver */
#define AMPLE_CHANNELS 256.0 /* or, if it is more, AMPLE_PER_NODE */
#define AMPLE_PER_NODE 12.0

/*
 * For each unit of the playback rate. Steeper prices leave less to mend, but hold each segment
 * where it is. So they start shallow, and a segment of the usual rate never raises one by more than
 * e^0.7.
 */
#define STEEPNESS     4.5
#define FIRST_SHARE   0.15
#define MOST_STEP     0.7
#define MOST_EXPONENT 40.0

#define FIRST_PRICE      0.3 /* of the bins of a portion of the mean length, together */
#define LEAST_MULTIPLIER 1e-9
#define MULTIPLIER_STEP  0.5 /* the most by which its logarithm moves in a sweep */
#define MOST_MENDINGS    200

bool bc_market_init(bc_market *market, const bc_grid *grid, bc_airtime_table *airtimes)
{
    *market = (bc_market){.recutter = {grid, .airtimes = airtimes},
                          .windows = bc_array_new(grid->graph->node_count, sizeof(bc_windows)),
                          .listed = bc_array_new(2 * (size_t)grid->bin_count, sizeof(bc_bin_cell))};
    for (int i = 0; i < BC_RESOURCES; i++)
        market->bins[i] = bc_array_new(grid->bin_count, sizeof(bc_bin));
    return market->windows && market->listed && market->bins[BC_RESOURCE_LINK] &&
           market->bins[BC_RESOURCE_DISK];
}

void bc_market_clear(bc_market *market)
{
    for (uint32_t i = 0; market->windows && i < market->recutter.grid->graph->node_count; i++)
        free(market->windows[i].items);
    for (int i = 0; i < BC_RESOURCES; i++)
        free(market->bins[i]);
    free(market->windows);
    free(market->listed);
}

static double mean_duration_s(const bc_graph *graph)
{
    double total_s = 0;
    for (uint32_t i = 0; i < graph->node_count; i++)
        total_s += graph->nodes[i].duration_s;
    return total_s / graph->node_count;
}

void bc_market_reset(bc_market *market)
{
    const bc_grid *grid = market->recutter.grid;
    for (uint32_t i = 0; i < grid->graph->node_count; i++)
        market->windows[i].count = 0;
    double per_s = FIRST_PRICE / mean_duration_s(grid->graph);
    for (int i = 0; i < BC_RESOURCES; i++)
        for (uint32_t bin = 0; bin < grid->bin_count; bin++)
            market->bins[i][bin] = (bc_bin){0, per_s * grid->widths_s[bin], .surcharge = 1};
    market->bandwidth = 0;
    market->channels = 0;
}

/* ---- One node ------------------------------------------------------------------------------- */

/* What a node's segments take in each cell, as differences from the cell before. */
typedef double profile[BC_RESOURCES][BC_MAX_CELLS + 1];

static void count_windows(bc_market *market, const bc_windows *windows, double sign, profile steps)
{
    for (const bc_window *each = windows->items; each < windows->items + windows->count; each++) {
        market->bandwidth += sign * each->rate;
        for (int i = 0; i < BC_RESOURCES; i++) {
            steps[i][each->first_cell] += sign * each->takes[i];
            steps[i][each->end_cells[i]] -= sign * each->takes[i];
        }
    }
    market->channels =
        sign > 0 ? market->channels + windows->count : market->channels - windows->count;
}

/* Prices beyond the reach of its windows are not gathered. */
static uint32_t find_first_cell(const bc_market *market, uint32_t node)
{
    const bc_grid *grid = market->recutter.grid;
    const bc_windows *windows = &market->windows[node];
    if (!market->is_priced)
        return 0;
    double opens_s = -grid->graph->nodes[node].duration_s / 2;
    for (size_t i = 0; i < windows->count; i++)
        opens_s = fmin(opens_s, windows->items[i].opens_s);
    return bc_grid_find_cell(&grid->nodes[node], REACH * opens_s);
}

/* Returns whether a bin that the node's segments take from is overfull. */
static bool gather_prices(bc_market *market, size_t listed_count, uint32_t first_taken)
{
    bc_recutter *recutter = &market->recutter;
    bool is_overfull = false;
    memset(recutter->prices, 0, sizeof recutter->prices);
    for (int i = 0; i < bc_recutter_resources(recutter); i++) {
        for (const bc_bin_cell *each = market->listed; each < market->listed + listed_count;
             each++) {
            const bc_bin *bin = &market->bins[i][each->bin];
            recutter->prices[i][each->cell] += bin->price;
            is_overfull |= bin->taken > market->limits[i] && each->cell >= first_taken;
        }
    }
    return is_overfull;
}

static void scatter_changes(bc_market *market, size_t listed_count, profile steps)
{
    const bc_recutter *recutter = &market->recutter;
    uint32_t cell_count = recutter->grid->nodes[recutter->node].cell_count;
    for (int i = 0; listed_count > 0 && i < bc_recutter_resources(recutter); i++) {
        double change = 0, factor = 1, factors[BC_MAX_CELLS];
        for (uint32_t cell = recutter->first_cell; cell < cell_count; cell++) {
            if (steps[i][cell] != 0)
                factor = exp(fmin(recutter->steepness * (change += steps[i][cell]), MOST_EXPONENT));
            steps[i][cell] = change;
            factors[cell] = factor;
        }
        for (const bc_bin_cell *each = market->listed; each < market->listed + listed_count;
             each++) {
            market->bins[i][each->bin].taken += steps[i][each->cell];
            market->bins[i][each->bin].price *= factors[each->cell];
        }
    }
}

static bc_status visit(bc_market *market, uint32_t node, bool only_mends)
{
    bc_recutter *recutter = &market->recutter;
    bc_windows *windows = &market->windows[node];
    recutter->node = node;
    recutter->first_cell = find_first_cell(market, node);
    size_t listed_count =
        !market->is_priced
            ? 0
            : bc_grid_list_bins(recutter->grid, node, recutter->first_cell, market->listed);
    uint32_t first_taken = BC_NONE;
    for (size_t i = 0; i < windows->count; i++)
        first_taken = BC_MIN(first_taken, windows->items[i].first_cell);
    if (!gather_prices(market, listed_count, first_taken) && only_mends)
        return BC_OK;

    profile steps = {0};
    count_windows(market, windows, -1, steps);
    bc_status status = bc_recut_for_delay(recutter, windows);
    if (status == BC_OK && !bc_recut_improve(recutter, windows, TRIES))
        status = BC_ERR_MEMORY;
    count_windows(market, windows, 1, steps);
    scatter_changes(market, listed_count, steps);
    return status;
}

/* ---- Sweeps --------------------------------------------------------------------------------- */

double bc_market_ample_channels(const bc_graph *graph)
{
    return fmin(fmax(AMPLE_CHANNELS, AMPLE_PER_NODE * graph->node_count), BC_MAX_CHANNELS / 2.0);
}

/* The rate that gives a receiver, or else the server, as many channels as are worth having. */
static double usual_rate(const bc_market *market)
{
    double channels = bc_market_ample_channels(market->recutter.grid->graph);
    double bandwidth = fmax(market->bandwidth, 1);
    return fmax(fmin(market->limits[BC_RESOURCE_LINK], bandwidth) / AMPLE_GROUPS,
                bandwidth / channels);
}

static double excess_of(const bc_market *market, int resource, const bc_bin *bin)
{
    double exponent = market->recutter.steepness * (bin->taken - market->limits[resource]);
    return fmin(fmax(exponent, -MOST_EXPONENT), MOST_EXPONENT);
}

static bc_bin *bins_end(const bc_market *market, int resource)
{
    bool is_priced = market->is_priced && resource < bc_recutter_resources(&market->recutter);
    return market->bins[resource] + (is_priced ? market->recutter.grid->bin_count : 0);
}

/* Sets the prices, at a share of the full steepness, and visits the nodes. */
static bc_status sweep(bc_market *market, double share, bool only_mends)
{
    bc_recutter *recutter = &market->recutter;
    double rate = usual_rate(market);
    recutter->channel_price = rate * rate / 2;
    recutter->steepness = share * fmin(STEEPNESS, MOST_STEP / rate);
    for (int i = 0; i < BC_RESOURCES; i++)
        for (bc_bin *bin = market->bins[i], *end = bins_end(market, i); bin < end; bin++)
            bin->price = bin->multiplier * bin->surcharge * exp(excess_of(market, i, bin));
    for (uint32_t node = 0; node < recutter->grid->graph->node_count; node++)
        BC_TRY(visit(market, node, only_mends));
    const bc_control *control = market->control;
    market->is_stopped |=
        control->should_continue && !control->should_continue(control->context, market->stats);
    return BC_OK;
}

/* A surcharge is lifted bit by bit, since the cuts that it brought about are near the best. */
static void move_multipliers(bc_market *market)
{
    for (int i = 0; i < BC_RESOURCES; i++) {
        for (bc_bin *bin = market->bins[i], *end = bins_end(market, i); bin < end; bin++) {
            double step = MULTIPLIER_STEP * fmin(fmax(excess_of(market, i, bin), -1), 1);
            bin->multiplier = fmax(LEAST_MULTIPLIER, bin->multiplier * exp(step));
            bin->surcharge = sqrt(bin->surcharge);
        }
    }
}

/* Returns whether any bin is overfull. */
static bool raise_surcharges(bc_market *market)
{
    bool is_overfull = false;
    for (int i = 0; i < BC_RESOURCES; i++) {
        for (bc_bin *bin = market->bins[i], *end = bins_end(market, i); bin < end; bin++) {
            is_overfull |= bin->taken > market->limits[i];
            bin->surcharge *= bin->taken > market->limits[i] ? 1 + MULTIPLIER_STEP : 1;
        }
    }
    return is_overfull;
}

bc_status bc_market_settle(bc_market *market, unsigned sweeps)
{
    double first_share = market->channels == 0 ? FIRST_SHARE : 1;
    for (unsigned i = 0; i < sweeps && !(i > 0 && market->is_stopped); i++) {
        BC_TRY(sweep(market, pow(first_share, 1 - (double)i / sweeps), false));
        move_multipliers(market);
    }
    for (unsigned i = 0; raise_surcharges(market); i++) {
        if (i == MOST_MENDINGS || (market->is_stopped && isfinite(market->stats->best_delay_s)))
            return BC_ERR_INFEASIBLE;
        BC_TRY(sweep(market, 1, true));
    }
    return BC_OK;
}
