#include "proto/schedule/lease_terms.h"

#include <math.h>

#include "proto/erasure/binomial.h"

/* In round trips. The longer they are, the fewer listeners ask before seeing another's request. */
#define SPREAD_TRIPS 4
#define WINDOW_TRIPS 12

/* The least time between renewals. A listener that leaves early wastes about as much. */
#define LEAST_RENEWAL_S 3.0

bc_lease_terms bc_lease_terms_make(const bc_timing *timing)
{
    const bc_network *network = &timing->network;
    bc_lease_terms terms = {.copies = bc_timing_request_copies(network),
                            .period_s = timing->train_packets * bc_timing_slot_s(timing)};
    double losses_s = terms.copies * terms.period_s; /* of trains in a row */
    terms.listen_s = network->join_s + terms.period_s + BC_READ_TICK_S;
    terms.round_trip_s = bc_timing_request_trip_s(network) + network->jitter_s + terms.period_s +
                         BC_SEND_TICK_S + BC_READ_TICK_S;
    terms.urgent_s = 2 * terms.round_trip_s + losses_s;
    terms.quiet_s = network->burst_s + terms.urgent_s;
    terms.spread_s = SPREAD_TRIPS * terms.round_trip_s;
    terms.renew_s = terms.urgent_s + terms.spread_s + network->burst_s;
    terms.window_s = WINDOW_TRIPS * terms.round_trip_s;
    terms.longest_s = terms.renew_s + terms.window_s + fmax(LEAST_RENEWAL_S, terms.window_s);
    return terms;
}

/* Rows are turned, so listening may begin just after a block's slot, and end just before it. */
double bc_lease_needed_s(const bc_timing *timing, const bc_code *code, uint32_t rows, double risk,
                         double most_s)
{
    double slot_s = bc_timing_slot_s(timing), row_s = code->blocks * slot_s;
    if (rows == 0 || rows * row_s >= most_s)
        return rows == 0 ? 0 : most_s;
    uint32_t sent = bc_binomial_trials(rows, timing->network.loss, risk / code->blocks,
                                       (uint32_t)fmin(most_s / row_s, 1e9));
    double more_slots = code->blocks - 1.0 + (double)bc_timing_burst_slots(timing);
    return sent > 0 ? fmin(sent * row_s + more_slots * slot_s, most_s) : most_s;
}
