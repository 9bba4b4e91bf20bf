#include "sim-net/sim/cli/results.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/cli/planning.h"
#include "receiver/api/internal.h"
#include "receiver/cli/report.h"
#include "sim-net/sim/cli/network_json.h"
#include "support/array.h"
#include "support/cli/json.h"

#define WORST_DETAILED 3

bc_status bc_sim_results_init(bc_sim_results *results, const bc_sim_audience *audience,
                              uint32_t detailed, bc_error *error)
{
    *results = (bc_sim_results){
        .first_index = audience->first_index,
        .count = audience->count,
        .detailed = detailed,
        .reports = bc_array_new(audience->count, sizeof *results->reports),
        .has_segments = bc_array_new(audience->count, sizeof *results->has_segments),
    };
    if (!results->reports || !results->has_segments)
        return bc_fail_memory(error);
    for (uint32_t i = 0; i < BC_MIN(detailed, audience->count); i++)
        results->has_segments[i] = true;
    /* Otherwise the first object would seed jansson's hashing, from whichever threads race to it.
     */
    json_object_seed(0);
    return BC_OK;
}

void bc_sim_results_clear(bc_sim_results *results)
{
    for (uint32_t i = 0; results->reports && i < results->count; i++)
        free(results->reports[i]);
    free(results->reports);
    free(results->has_segments);
    *results = (bc_sim_results){0};
}

static json_t *describe_samples(const bc_sim_outcome *outcome)
{
    json_t *list = json_array();
    for (size_t i = 0; i < outcome->sample_count; i++) {
        const bc_sim_link_sample *sample = &outcome->samples[i];
        bc_json_append(&list, json_pack("{sI sI sI}", "packets", (json_int_t)sample->packets,
                                        "lost_packets", (json_int_t)sample->lost_packets,
                                        "tcp_bytes", (json_int_t)sample->download_bytes));
    }
    return list;
}

static bc_status keep_report(void *context, bc_viewing *viewing, const bc_sim_outcome *outcome,
                             bc_error *error)
{
    bc_sim_results *results = context;
    uint64_t number = outcome->index - results->first_index;
    bc_receiver *receiver = bc_receiver_wrap(viewing);
    if (!receiver)
        return bc_fail_memory(error);
    bc_outcome ending = {
        .finished = outcome->failure == BC_OK,
        .sha256 = outcome->sha256[0] ? outcome->sha256 : NULL,
    };
    json_t *report = bc_report_build(receiver, &ending, results->has_segments[number]);
    bc_receiver_close(receiver);

    bc_json_set(&report, "viewing", bc_json_count(outcome->index));
    bc_json_set(&report, "arrival", bc_json_number(outcome->arrival_s));
    bc_json_set(&report, "played", bc_json_number(fmax(0, outcome->stats.position_s)));
    bc_json_set(&report, "stalled", json_boolean(bc_sim_stalled(outcome)));
    bc_json_set(&report, "gave_up", json_boolean(outcome->failure != BC_OK));
    bc_json_set(&report, "link_drops", bc_json_count(outcome->link_drops));
    bc_json_set(&report, "peak_rate", bc_json_number(outcome->peak_bps));
    bc_json_set(&report, "over_bandwidth", json_boolean(bc_sim_exceeded_bandwidth(outcome)));
    if (outcome->sample_count > 0)
        bc_json_set(&report, "tcp_bytes", bc_json_count(outcome->download_bytes));
    if (outcome->sample_count > 0 && results->has_segments[number])
        bc_json_set(&report, "seconds", describe_samples(outcome));
    bc_json_set(&report, "corrupt", json_boolean(outcome->corrupt));
    bc_json_set(&report, "cut_short", json_boolean(outcome->cut_short));
    free(results->reports[number]);
    results->reports[number] = report ? json_dumps(report, 0) : NULL;
    json_decref(report);
    return results->reports[number] ? BC_OK : bc_fail_memory(error);
}

bc_sim_script bc_sim_results_script(bc_sim_results *results)
{
    return (bc_sim_script){.context = results, .on_end = keep_report};
}

static bool is_worse(const bc_sim_outcome *a, const bc_sim_outcome *b)
{
    if (a->corrupt != b->corrupt)
        return a->corrupt;
    return bc_sim_share_of_promise(a) > bc_sim_share_of_promise(b);
}

bc_status bc_sim_results_detail_worst(bc_sim_results *results, const bc_sim_scenario *scenario,
                                      const bc_sim_outcome *outcomes, bc_error *error)
{
    bc_sim_scenario again = *scenario;
    again.origin_load = NULL; /* which has counted these viewings */
    again.listening_log = NULL;
    for (uint32_t round = 0; results->detailed > 0 && round < WORST_DETAILED; round++) {
        uint32_t worst = BC_NONE;
        for (uint32_t i = 0; i < results->count; i++) {
            if (!results->has_segments[i] &&
                (worst == BC_NONE || is_worse(&outcomes[i], &outcomes[worst])))
                worst = i;
        }
        if (worst == BC_NONE)
            break;
        results->has_segments[worst] = true;
        bc_sim_outcome outcome;
        BC_TRY(bc_sim_view(&again, outcomes[worst].index, &outcome, error));
    }
    return BC_OK;
}

static json_t *describe_network(const bc_network *network)
{
    return json_pack("{sf sf sf sf sf sf sI sf sf}", "loss", network->loss, "burst",
                     network->burst_s, "join_latency", network->join_s, "leave_latency",
                     network->leave_s, "jitter", network->jitter_s, "confidence",
                     network->confidence, "mtu", (json_int_t)network->mtu, "worst_loss",
                     fmax(network->worst_loss, network->loss), "decode_rate", network->decode_bps);
}

static json_t *describe_percentiles(const bc_sim_percentiles *percentiles)
{
    json_t *object = json_object();
    bc_json_set(&object, "min", bc_json_number(percentiles->least));
    bc_json_set(&object, "p50", bc_json_number(percentiles->p50));
    bc_json_set(&object, "p90", bc_json_number(percentiles->p90));
    bc_json_set(&object, "p99", bc_json_number(percentiles->p99));
    bc_json_set(&object, "p999", bc_json_number(percentiles->p999));
    bc_json_set(&object, "max", bc_json_number(percentiles->most));
    return object;
}

static void add_totals(json_t **object, const bc_sim_totals *totals)
{
    bc_json_set(object, "receivers", bc_json_count(totals->viewings));
    bc_json_set(object, "stalled", bc_json_count(totals->stalled));
    bc_json_set(object, "gave_up", bc_json_count(totals->gave_up));
    bc_json_set(object, "corrupt", bc_json_count(totals->corrupt));
    bc_json_set(object, "max_joined", bc_json_count(totals->max_groups));
    bc_json_set(object, "peak_rate", bc_json_number(totals->peak_bps));
    bc_json_set(object, "over_bandwidth", bc_json_count(totals->over_bandwidth));
    bc_json_set(object, "deliveries", bc_json_count(totals->deliveries));
    bc_json_set(object, "multicast_bytes", bc_json_count(totals->multicast_bytes));
    bc_json_set(object, "unicast_bytes", bc_json_count(totals->unicast_bytes));
    bc_json_set(object, "unicast_requests", bc_json_count(totals->unicast_requests));
    bc_json_set(object, "used_origin", bc_json_count(totals->used_origin));
}

static json_t *describe_clients(const bc_plan *plan, const bc_sim_summary *summary)
{
    json_t *list = json_array();
    for (uint32_t i = 0; i < summary->client_count; i++) {
        const bc_sim_client_summary *client = &summary->clients[i];
        const char *name = client->client == BC_NONE ? NULL : plan->clients[client->client].name;
        json_t *object = json_object();
        bc_json_set(&object, "name", bc_json_text(name));
        bc_json_set(&object, "capacity", bc_json_count(client->capacity));
        add_totals(&object, &client->totals);
        bc_json_set(&object, "ideal_delay", bc_json_number(client->ideal_delay_s));
        bc_json_set(&object, "promised_delay", bc_json_number(client->promised_delay_s));
        bc_json_set(&object, "measured_delay", describe_percentiles(&client->measured_delay_s));
        bc_json_append(&list, object);
    }
    return list;
}

static json_t *describe_run(const bc_sim_scenario *scenario, const bc_sim_summary *summary,
                            char *const *argv)
{
    const bc_plan *plan = scenario->plan;
    json_t *command = json_array();
    for (; *argv; argv++)
        bc_json_append(&command, bc_json_text(*argv));
    double wire_bps = bc_plan_wire_bps(plan, plan->group.version);
    char digest[BC_DIGEST_TEXT_BYTES];
    bc_digest_format(plan->digest, digest);

    json_t *object = json_object();
    bc_json_set(&object, "version", bc_json_text(bc_version()));
    bc_json_set(&object, "title", bc_json_text(plan->title));
    bc_json_set(&object, "plan_digest", bc_json_text(digest));
    bc_json_set(&object, "command", command);
    bc_json_set(&object, "overrides", bc_planning_overrides_json(scenario->sources));
    bc_json_set(&object, "seed", bc_json_count(scenario->seed));
    bc_json_set(&object, "mode", bc_json_text(scenario->package ? "bytes" : "fast"));
    add_totals(&object, &summary->totals);
    bc_json_set(&object, "confidence", bc_json_number(plan->timing.network.confidence));
    bc_json_set(&object, "allowed_stalls", bc_json_count(summary->allowed_stalls));
    bc_json_set(&object, "weighted_delay", bc_json_number(bc_plan_weighted_delay_s(plan)));
    bc_json_set(&object, "limit_delay", bc_json_number(summary->limit_delay_s));
    bc_json_set(&object, "bitrate", bc_json_number(plan->timing.bitrate_bps));
    bc_json_set(&object, "channels", bc_json_count(plan->segment_count));
    bc_json_set(&object, "looks_ahead", json_boolean(bc_plan_looks_ahead(plan)));
    bc_json_set(&object, "network", describe_network(&plan->timing.network));
    bc_json_set(&object, "sender_wire_bps", bc_json_number(wire_bps));
    bc_json_set(&object, "conditions", bc_sim_conditions_json(&scenario->conditions));
    bc_json_set(&object, "arrivals", bc_json_number(scenario->arrivals_s));
    bc_json_set(&object, "instant", json_boolean(scenario->settings.instant));
    bc_json_set(&object, "seek", bc_json_number(scenario->settings.seek_s));
    bc_json_set(&object, "started_after", describe_percentiles(&summary->started_after_s));
    bc_json_set(&object, "origin",
                bc_sim_origin_load_json(scenario->origin_load, plan->timing.bitrate_bps));
    bc_json_set(&object, "clients", describe_clients(plan, summary));
    return object;
}

bc_status bc_sim_results_print(const bc_sim_results *results, const bc_sim_scenario *scenario,
                               const bc_sim_summary *summary, const bc_sim_demand *demand,
                               char *const *argv, bc_error *error)
{
    json_t *run = describe_run(scenario, summary, argv);
    bc_json_set(&run, "on_demand", json_boolean(scenario->plan->timing.network.on_demand));
    bc_json_set(&run, "sender_load", bc_sim_demand_json(demand));
    char *fields = run ? json_dumps(run, JSON_EMBED) : NULL;
    json_decref(run);
    if (!fields)
        return bc_fail_memory(error);
    printf("{%s,\n \"runs\": [", fields);
    free(fields);
    for (uint32_t i = 0; i < summary->totals.viewings; i++)
        printf("%s\n  %s", i > 0 ? "," : "", results->reports[i]);
    printf("\n]}\n");
    return BC_OK;
}
