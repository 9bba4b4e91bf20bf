#include "sim-net/sim/cli/demand.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "libplanner/demand.h"
#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

#define LEAST_AT_ONCE 0.01

static bc_status parse_audiences(bc_sim_demand *demand, const char *text, bc_error *error)
{
    for (const char *at = text; demand->audience_count < BC_SIM_MAX_AUDIENCES;) {
        char *end;
        double viewers = strtod(at, &end);
        if (!(viewers >= LEAST_AT_ONCE && viewers <= BC_SIM_MAX_AT_ONCE) || (*end && *end != ','))
            break;
        demand->audiences[demand->audience_count++].viewers = viewers;
        if (!*end)
            return BC_OK;
        at = end + 1;
    }
    return bc_fail(error, BC_ERR_INPUT,
                   "--at-once: \"%s\" is not a list such as 1,10,1000, of at most %d audiences "
                   "from %g to %d",
                   bc_text_excerpt(text).text, BC_SIM_MAX_AUDIENCES, LEAST_AT_ONCE,
                   BC_SIM_MAX_AT_ONCE);
}

bc_status bc_sim_demand_prepare(bc_sim_demand *demand, const char *at_once,
                                const bc_sim_audience *audience, bc_sim_scenario *scenario,
                                bc_error *error)
{
    if (!scenario->plan->timing.network.on_demand)
        return at_once ? bc_fail(error, BC_ERR_INPUT,
                                 "--at-once needs a title that is sent on demand; plan it with "
                                 "--set server.on_demand=true")
                       : BC_OK;
    if (at_once)
        BC_TRY(parse_audiences(demand, at_once, error));
    scenario->listening_log = &demand->log;
    return bc_sim_listening_log_init(&demand->log, audience->first_index,
                                     BC_MIN(audience->count, BC_SIM_MAX_LOGGED_VIEWINGS))
               ? BC_OK
               : bc_fail_memory(error);
}

static bc_status forecast(bc_sim_demand *demand, const bc_plan *plan, bc_error *error)
{
    bc_demand planned;
    bc_status status = bc_demand_forecast(plan, &planned);
    for (size_t i = 0; status == BC_OK && i < demand->audience_count; i++)
        demand->forecasts_bps[i] = bc_demand_wire_bps(&planned, plan, demand->audiences[i].viewers);
    free(planned.channels);
    return status == BC_OK ? BC_OK : bc_fail_memory(error);
}

bc_status bc_sim_demand_measure(bc_sim_demand *demand, const bc_sim_scenario *scenario,
                                const bc_sim_outcome *outcomes, uint32_t count, bc_error *error)
{
    if (!scenario->listening_log)
        return BC_OK;
    for (uint32_t i = 0; i < count; i++)
        demand->alone_bytes += (double)outcomes[i].sent_bytes / count;
    demand->has_run_load = count == demand->log.count;
    if (demand->has_run_load)
        BC_TRY(bc_sim_measure_run_load(scenario, &demand->run_load, error));
    for (size_t i = 0; i < demand->audience_count; i++)
        BC_TRY(bc_sim_measure_steady_load(scenario, &demand->audiences[i], error));
    BC_TRY(forecast(demand, scenario->plan, error));
    demand->is_measured = true;
    return BC_OK;
}

static json_t *describe_run_load(const bc_sim_run_load *load)
{
    json_t *rates = json_array();
    for (size_t i = 0; i < load->step_count; i++)
        bc_json_append(&rates, bc_json_number(round(load->rates_bps[i])));
    return json_pack("{so so so sf sf so}", "sent_bytes", bc_json_count(load->wire_bytes),
                     "requests", bc_json_count(load->requests), "requests_after_outage",
                     bc_json_count(load->requests_after_outage), "span", load->span_s, "step",
                     load->step_s, "rate_bps", rates);
}

json_t *bc_sim_demand_json(const bc_sim_demand *demand)
{
    if (!demand->is_measured)
        return json_null();
    json_t *audiences = json_array();
    for (size_t i = 0; i < demand->audience_count; i++) {
        const bc_sim_steady_load *load = &demand->audiences[i];
        json_t *object = json_object();
        bc_json_set(&object, "viewers", bc_json_number(load->viewers));
        bc_json_set(&object, "payload_rate", bc_json_number(load->payload_bps));
        bc_json_set(&object, "wire_rate", bc_json_number(load->wire_bps));
        bc_json_set(&object, "forecast_wire_rate", bc_json_number(demand->forecasts_bps[i]));
        bc_json_set(&object, "request_rate", bc_json_number(load->requests_per_s));
        bc_json_set(&object, "requests_after_outage", bc_json_number(load->requests_after_outage));
        bc_json_append(&audiences, object);
    }
    return json_pack("{sf so so}", "alone_bytes", round(demand->alone_bytes), "together",
                     demand->has_run_load ? describe_run_load(&demand->run_load) : json_null(),
                     "audiences", audiences);
}

static void print_audiences(const bc_sim_demand *demand, const bc_plan *plan)
{
    bool has_outage = !isnan(demand->audiences[0].requests_after_outage);
    printf("\n%15s %14s %14s %14s %11s%s\n", "viewers at once", "sent", "forecast", "unicast",
           "requests/s", has_outage ? "  after the outage" : "");
    for (size_t i = 0; i < demand->audience_count; i++) {
        const bc_sim_steady_load *load = &demand->audiences[i];
        printf("%15g %14s %14s %14s %11.1f", load->viewers, bc_format_rate(load->wire_bps).text,
               bc_format_rate(demand->forecasts_bps[i]).text,
               bc_format_rate(load->viewers * plan->timing.bitrate_bps).text, load->requests_per_s);
        if (has_outage)
            printf(" %17.0f", load->requests_after_outage);
        printf("\n");
    }
}

void bc_sim_demand_print(const bc_sim_demand *demand, const bc_plan *plan)
{
    if (!demand->is_measured)
        return;
    printf("\nOn demand, a viewing alone had the sender send %s.\n",
           bc_format_size((uint64_t)demand->alone_bytes).text);
    const bc_sim_run_load *load = &demand->run_load;
    double fixed_bps = bc_plan_wire_bps(plan, plan->group.version);
    if (demand->has_run_load)
        printf("Together they took %s in %s, or %s of a fixed %s, and made %" PRIu64 " requests.\n",
               bc_format_size(load->wire_bytes).text, bc_format_time(load->span_s).text,
               bc_format_rate(8 * (double)load->wire_bytes / load->span_s).text,
               bc_format_rate(fixed_bps).text, load->requests);
    if (demand->audience_count > 0 && !isnan(demand->audiences[0].wire_bps))
        print_audiences(demand, plan);
}

void bc_sim_demand_clear(bc_sim_demand *demand)
{
    bc_sim_listening_log_clear(&demand->log);
}
