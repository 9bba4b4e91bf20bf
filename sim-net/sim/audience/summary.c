/* Adding up outcomes, for all viewings and for each client type. */
#include "sim-net/sim/audience/audience.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

static double measured_delay_s(const bc_sim_outcome *outcome)
{
    bool known = outcome->failure == BC_OK && !isnan(outcome->stats.measured_delay_s);
    return known ? outcome->stats.measured_delay_s : INFINITY;
}

double bc_sim_share_of_promise(const bc_sim_outcome *outcome)
{
    double share = measured_delay_s(outcome) / outcome->promised_delay_s;
    return isnan(share) ? INFINITY : share;
}

static void add_to_totals(bc_sim_totals *totals, const bc_sim_outcome *outcome)
{
    totals->viewings++;
    totals->stalled += bc_sim_stalled(outcome);
    totals->gave_up += outcome->failure != BC_OK;
    totals->corrupt += outcome->corrupt;
    totals->max_groups = BC_MAX(totals->max_groups, outcome->max_groups);
    totals->over_bandwidth += bc_sim_exceeded_bandwidth(outcome);
    totals->peak_bps = fmax(totals->peak_bps, outcome->peak_bps);
    totals->deliveries += outcome->deliveries;
    totals->multicast_bytes += outcome->stats.multicast_bytes;
    totals->unicast_bytes += outcome->origin_bytes;
    totals->unicast_requests += outcome->origin_requests;
    totals->used_origin += outcome->origin_requests > 0;
}

static int compare_clients(const void *left, const void *right)
{
    uint32_t a = (*(const bc_sim_outcome *const *)left)->client;
    uint32_t b = (*(const bc_sim_outcome *const *)right)->client;
    return (a > b) - (a < b);
}

/* Sums up the outcomes at the front of `sorted` that share a client. `values` is working space. */
static bc_sim_client_summary summarise_client(const bc_sim_outcome *const *sorted, uint32_t count,
                                              double *values)
{
    bc_sim_client_summary summary = {
        .client = sorted[0]->client,
        .capacity = sorted[0]->capacity,
        .ideal_delay_s = NAN,
        .promised_delay_s = NAN,
    };
    for (uint32_t i = 0; i < count && sorted[i]->client == summary.client; i++) {
        add_to_totals(&summary.totals, sorted[i]);
        values[i] = measured_delay_s(sorted[i]);
        summary.ideal_delay_s = fmax(summary.ideal_delay_s, sorted[i]->ideal_delay_s);
        summary.promised_delay_s = fmax(summary.promised_delay_s, sorted[i]->promised_delay_s);
    }
    summary.measured_delay_s = bc_sim_percentiles_of(values, summary.totals.viewings);
    return summary;
}

bc_status bc_sim_summarise(const bc_plan *plan, const bc_sim_outcome *outcomes, uint32_t count,
                           bc_sim_summary *summary, bc_error *error)
{
    *summary = (bc_sim_summary){
        .allowed_stalls = bc_sim_allowed_stalls(count, plan->timing.network.confidence),
        .clients = bc_array_new(plan->client_count + 1, sizeof *summary->clients),
    };
    const bc_sim_outcome **sorted = bc_array_new(count, sizeof(const bc_sim_outcome *));
    double *values = bc_array_new(count, sizeof *values);
    bool allocated = summary->clients && sorted && values;
    if (allocated) {
        for (uint32_t i = 0; i < count; i++) {
            add_to_totals(&summary->totals, &outcomes[i]);
            values[i] = bc_sim_share_of_promise(&outcomes[i]);
            sorted[i] = &outcomes[i];
        }
        summary->share_of_promise = bc_sim_percentiles_of(values, count);
        for (uint32_t i = 0; i < count; i++)
            values[i] = isnan(outcomes[i].stats.started_after_s)
                            ? INFINITY
                            : outcomes[i].stats.started_after_s;
        summary->started_after_s = bc_sim_percentiles_of(values, count);

        qsort(sorted, count, sizeof(const bc_sim_outcome *), compare_clients);
        for (uint32_t i = 0; i < count;) {
            bc_sim_client_summary *client = &summary->clients[summary->client_count++];
            *client = summarise_client(sorted + i, count - i, values);
            i += client->totals.viewings;
        }
    }
    free(sorted);
    free(values);
    return allocated ? BC_OK : bc_fail_memory(error);
}
