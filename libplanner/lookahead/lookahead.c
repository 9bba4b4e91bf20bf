/* The search for the delay: prices.h gives the least bandwidth for each one that is tried. */
#include "libplanner/lookahead/lookahead.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/lookahead/emit.h"
#include "libplanner/lookahead/prices.h"
#include "proto/schedule/lookahead.h"
#include "support/units.h"

#define FIRST_SWEEPS 60
#define LATER_SWEEPS 12

/* A slower channel would leave a receiver in doubt whether it is on the air. */
#define LONGEST_SLOT_S   0.5
#define LEAST_IDEAL_RATE 1e-4

#define LEAST_IDEAL_DELAY_S 1e-3
#define FIRST_DELAY_SHARE   0.02 /* of the first portion */
#define MOST_STEP           8.0  /* by which one delay that is tried differs from the last */
#define CLOSE_ENOUGH        1.02
#define OVERHEAD_SHARE      0.2 /* of the network's, a gain that nobody would notice */
#define MOST_DELAYS         16
#define TIGHTENING          0.005 /* besides the excess */
#define MOST_TIGHTENINGS    4
#define ADVICE_MARGIN       1.01 /* for the rounding of a message */

typedef struct search {
    const bc_lookahead_terms *terms;
    bc_market market;
    double bandwidth; /* the receiver's */
    bc_plan *best;
    double first_delay_s; /* of the first plan that fitted the receiver; 0 until then */
    double first_needed;  /* of the server, by that */
    bc_solve_stats *stats;
    bc_error *error;
} search;

/*
 * The market's model of a download is near the exact one, but not the same. Where the verifier
 * finds that a plan takes too much, the market is given so much less. Returns whether it did.
 */
static bool tighten(search *self, const bc_lookahead *needed)
{
    double disk_bytes = (double)self->terms->disk_bytes;
    double link = needed->bandwidth / self->bandwidth - 1;
    double disk = disk_bytes > 0 ? (double)needed->buffer_bytes / disk_bytes - 1 : 0;
    self->market.limits[BC_RESOURCE_LINK] -= link > 0 ? (link + TIGHTENING) * self->bandwidth : 0;
    self->market.limits[BC_RESOURCE_DISK] -= disk > 0 ? (disk + TIGHTENING) * self->bandwidth : 0;
    return link > 0 || disk > 0;
}

/*
 * The search starts without prices, and needs them once the broadcast is more than a receiver can
 * take. A server with no more bandwidth than the receiver cannot send that much, so it needs them
 * for bandwidth only in the first plan, which may be given as advice.
 */
static bool needs_prices(const search *self)
{
    const bc_market *market = &self->market;
    bool may_be_wider = self->first_delay_s == 0 || self->terms->server_bandwidth > self->bandwidth;
    return !market->is_priced && (market->channels > BC_MAX_GROUPS ||
                                  (may_be_wider && market->bandwidth > self->bandwidth));
}

/* A verified plan for a delay that fits the receiver. Destroy it even if this fails. */
static bc_status plan_for_delay(search *self, double delay_s, bc_plan **plan)
{
    bc_market *market = &self->market;
    market->recutter.delay_s = delay_s;
    for (int round = 0; round <= MOST_TIGHTENINGS; round++) {
        bc_status status = bc_market_settle(market, market->channels ? LATER_SWEEPS : FIRST_SWEEPS);
        if (status != BC_OK)
            return status == BC_ERR_MEMORY ? bc_fail_memory(self->error) : status;
        if (needs_prices(self)) {
            market->is_priced = true;
            bc_market_reset(market);
            continue;
        }
        bc_plan_destroy(*plan);
        *plan = NULL;
        BC_TRY(bc_lookahead_emit(&market->recutter, market->windows, plan, self->error));
        if (!market->is_priced && market->bandwidth > self->bandwidth)
            return BC_OK; /* and too much for the server */
        if (!tighten(self, &(*plan)->lookahead))
            return BC_OK;
    }
    return BC_ERR_INFEASIBLE;
}

/* Sets `*spare` to the server's bandwidth that a delay leaves, or NAN if it has no plan. */
static bc_status try_delay(search *self, double delay_s, double *spare)
{
    const bc_lookahead_terms *terms = self->terms;
    bc_plan *plan = NULL;
    bc_status status = plan_for_delay(self, delay_s, &plan);
    *spare = NAN;
    if (status == BC_OK) {
        double needed =
            terms->bandwidth_of(plan, self->market.recutter.grid->graph->problem->title);
        if (self->first_delay_s == 0) {
            self->first_delay_s = plan->lookahead.delay_s;
            self->first_needed = needed;
        }
        *spare = terms->target_delay_s > 0 ? 0 : terms->server_bandwidth - needed;
    }
    if (plan && *spare >= 0 && plan->lookahead.bandwidth <= self->bandwidth &&
        plan->lookahead.delay_s < self->stats->best_delay_s) {
        bc_plan_destroy(self->best);
        self->best = plan;
        self->stats->best_delay_s = plan->lookahead.delay_s;
    } else {
        bc_plan_destroy(plan);
    }
    return status == BC_ERR_INFEASIBLE ? BC_OK : status;
}

/* A unit of bandwidth divides a short delay by about e, as in ln(1 + length / delay). */
static bc_status find_least_delay(search *self)
{
    const bc_graph *graph = self->market.recutter.grid->graph;
    double overhead_s = bc_timing_least_overhead_s(&graph->problem->timing.network);
    double too_short_s = fmax(LEAST_IDEAL_DELAY_S, overhead_s);
    double enough_s = INFINITY, longest_s = bc_grid_longest_wait_s(graph);
    double delay_s = fmax(MOST_STEP * too_short_s, FIRST_DELAY_SHARE * graph->nodes[0].duration_s);
    for (int i = 0;
         i < MOST_DELAYS && enough_s > CLOSE_ENOUGH * too_short_s + overhead_s * OVERHEAD_SHARE;
         i++) {
        double spare;
        bool is_last = self->market.is_stopped;
        BC_TRY(try_delay(self, delay_s, &spare));
        *(spare >= 0 ? &enough_s : &too_short_s) = delay_s;
        if (too_short_s > longest_s || is_last || (self->market.is_stopped && self->best))
            break;
        double step = isnan(spare) ? MOST_STEP : fmin(fmax(exp(-spare), 1 / MOST_STEP), MOST_STEP);
        delay_s *= spare >= 0 ? fmin(step, 1 / CLOSE_ENOUGH) : fmax(step, CLOSE_ENOUGH);
        if (delay_s <= too_short_s || delay_s >= enough_s)
            delay_s = sqrt(too_short_s * enough_s);
    }
    return BC_OK;
}

static bc_status run_search(search *self, const bc_control *control)
{
    const bc_lookahead_terms *terms = self->terms;
    bc_market *market = &self->market;
    const bc_timing *timing = &market->recutter.grid->graph->problem->timing;
    market->control = control;
    market->stats = self->stats;
    market->recutter.least_rate =
        timing->channel_rate * (timing->network.ideal
                                    ? LEAST_IDEAL_RATE
                                    : fmin(1, bc_timing_slot_s(timing) / LONGEST_SLOT_S));
    market->recutter.least_take = self->bandwidth / BC_MAX_GROUPS;
    market->is_priced = terms->disk_bytes > 0;
    if (market->is_priced)
        market->recutter.take_per_byte = self->bandwidth / (double)terms->disk_bytes;
    market->limits[BC_RESOURCE_LINK] = market->limits[BC_RESOURCE_DISK] = self->bandwidth;
    bc_market_reset(market);
    double spare;
    BC_TRY(terms->target_delay_s > 0 ? try_delay(self, terms->target_delay_s, &spare)
                                     : find_least_delay(self));
    if (self->best)
        return BC_OK;
    if (self->first_delay_s == 0)
        return bc_fail(self->error, BC_ERR_INFEASIBLE,
                       "no plan that looks ahead was found for these clients on this network%s",
                       terms->target_delay_s > 0 ? ", with that delay"
                       : self->market.is_stopped ? ", in the time allowed"
                                                 : "");
    double advised = self->first_needed * ADVICE_MARGIN;
    return bc_fail(self->error, BC_ERR_INFEASIBLE,
                   "a bandwidth of %s would do, for a delay of at most %s",
                   terms->unit_bps > 0 ? bc_format_rate(advised * terms->unit_bps).text
                                       : bc_format_number(advised, 3).text,
                   bc_format_time(self->first_delay_s).text);
}

bc_status bc_optimise_lookahead(const bc_problem *problem, const bc_control *control,
                                const bc_lookahead_terms *terms, bc_plan **plan,
                                bc_solve_stats *stats, bc_error *error)
{
    *stats = (bc_solve_stats){.method = BC_METHOD_LOOK_AHEAD, .best_delay_s = INFINITY};
    bc_graph graph;
    bc_grid grid = {0};
    bc_airtime_table airtimes = {0};
    search self = {terms, .stats = stats, .error = error};
    bc_status status = bc_graph_init(&graph, problem, error);
    if (status == BC_OK && graph.node_count > BC_MAX_LOOKAHEAD_PORTIONS)
        status = bc_fail(error, BC_ERR_LIMIT, "a plan that looks ahead has at most %d portions",
                         BC_MAX_LOOKAHEAD_PORTIONS);
    if (status == BC_OK)
        status = bc_lookahead_check_size(problem->title->portion_count, graph.link_count,
                                         (size_t)bc_market_ample_channels(&graph), error);
    if (status == BC_OK) {
        self.bandwidth = graph.lanes * problem->timing.channel_rate;
        status = bc_grid_init(&grid, &graph) && bc_airtime_table_init(&airtimes, &graph) &&
                         bc_market_init(&self.market, &grid, &airtimes)
                     ? run_search(&self, control)
                     : bc_fail_memory(error);
    }
    if (status == BC_OK)
        *plan = self.best;
    else
        bc_plan_destroy(self.best);
    bc_market_clear(&self.market);
    free(airtimes.entries);
    bc_grid_clear(&grid);
    bc_graph_clear(&graph);
    return status;
}
