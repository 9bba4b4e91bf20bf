#include "sim-net/sim/cli/table.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>

#include "support/array.h"
#include "support/cli/console.h"
#include "support/units.h"

#define MOST_ROWS 40

/* Prints one item of a list, if it applies. */
BC_PRINTF(3, 4) static void item(int *count, bool applies, const char *format, ...)
{
    if (!applies)
        return;
    fputs((*count)++ > 0 ? ", " : " ", stdout);
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
}

static const char *up_to(bc_sim_range range)
{
    return range.least < range.most ? "up to " : "";
}

static void print_conditions(const bc_sim_conditions *c)
{
    int n = 0;
    printf("Network:");
    item(&n, c->loss > 0, "loss %s", bc_format_share(c->loss).text);
    item(&n, c->host_count > 0, "%" PRIu32 " hosts' losses in turn", c->host_count);
    if (c->trace)
        item(&n, true, "a trace of %s with %s loss",
             bc_format_time(bc_sim_loss_trace_length_s(c->trace)).text,
             bc_format_share(bc_sim_loss_trace_mean(c->trace)).text);
    item(&n, c->bad_s > 0, "%s loss for %s after every %s on average",
         bc_format_share(c->bad_loss).text, bc_format_time(c->bad_s).text,
         bc_format_time(c->good_s).text);
    item(&n, c->drop_every > 0, "one packet in every %" PRIu32 " lost", c->drop_every);
    item(&n, c->burst_s > 0, "%s of %s", c->single_burst ? "one outage" : "outages",
         bc_format_time(c->burst_s).text);
    item(&n, c->shared_outage.length_s > 0, "a shared outage of %s at %s",
         bc_format_time(c->shared_outage.length_s).text,
         bc_format_time(c->shared_outage.at_s).text);
    item(&n, c->join_s.most > 0, "joins %s%s", up_to(c->join_s),
         bc_format_time(c->join_s.most).text);
    item(&n, c->leave_s.most > 0, "leaves %s%s", up_to(c->leave_s),
         bc_format_time(c->leave_s.most).text);
    item(&n, c->jitter_s > 0, "jitter %s", bc_format_time(c->jitter_s).text);
    item(&n, c->delay_s > 0, "delay %s", bc_format_time(c->delay_s).text);
    item(&n, c->drift.most != 0, "drift %s%g ppm", up_to(c->drift), c->drift.most * 1e6);
    item(&n, c->reorder > 0, "%s reordered", bc_format_share(c->reorder).text);
    item(&n, c->duplicate > 0, "%s duplicated", bc_format_share(c->duplicate).text);
    item(&n, c->damage > 0, "%s damaged", bc_format_share(c->damage).text);
    item(&n, c->forge > 0, "%s forged", bc_format_share(c->forge).text);
    item(&n, c->link_bps > 0, "link %s", bc_format_rate(c->link_bps).text);
    item(&n, c->link_factor > 0, "link %g times the capacity", c->link_factor);
    for (const bc_sim_link_change *each = c->link_changes;
         each < c->link_changes + c->link_change_count; each++)
        item(&n, true, "%g times that from %s", each->factor, bc_format_time(each->at_s).text);
    item(&n, c->link_viewers > 1, "%u viewers on each link", c->link_viewers);
    item(&n, c->has_download, "a TCP download beside them");
    item(&n, n == 0, "perfect");
    printf("\n");
}

static void print_origin_conditions(const bc_sim_origin_conditions *c)
{
    printf("Origin: latency %s, %s for each viewer", bc_format_time(c->latency_s).text,
           bc_format_rate(c->rate_bps).text);
    if (c->outage.length_s > 0)
        printf(", down for %s at %s", bc_format_time(c->outage.length_s).text,
               bc_format_time(c->outage.at_s).text);
    printf("\n");
}

static const char *client_name(const bc_plan *plan, const bc_sim_client_summary *client)
{
    return client->client == BC_NONE ? "(unlisted)" : plan->clients[client->client].name;
}

static void print_seconds(double time_s)
{
    if (isfinite(time_s))
        printf(" %9.3f", time_s);
    else
        printf(" %9s", isnan(time_s) ? "-" : "gave up");
}

static void print_clients(const bc_plan *plan, const bc_sim_summary *summary)
{
    uint32_t rows = BC_MIN(summary->client_count, MOST_ROWS);
    int width = sizeof "client" - 1;
    for (uint32_t i = 0; i < rows; i++) {
        int name_width = (int)bc_console_put(NULL, client_name(plan, &summary->clients[i]));
        width = BC_MAX(width, name_width);
    }
    printf("%-*s %25s %19s  %s\n", width, "", "", "delay (s)", "measured delay (s)");
    printf("%-*s %8s %8s %7s %9s %9s %9s %9s %9s %9s %9s\n", width, "client", "capacity",
           "viewings", "stalled", "ideal", "promised", "median", "90%", "99%", "99.9%", "worst");
    for (uint32_t i = 0; i < rows; i++) {
        const bc_sim_client_summary *client = &summary->clients[i];
        int padding = width - (int)bc_console_put(stdout, client_name(plan, client));
        printf("%*s %8" PRIu32 " %8" PRIu32 " %7" PRIu32, padding, "", client->capacity,
               client->totals.viewings, client->totals.stalled);
        const bc_sim_percentiles *measured = &client->measured_delay_s;
        const double times_s[] = {
            client->ideal_delay_s, client->promised_delay_s, measured->p50,  measured->p90,
            measured->p99,         measured->p999,           measured->most,
        };
        for (size_t column = 0; column < BC_COUNT(times_s); column++)
            print_seconds(times_s[column]);
        printf("\n");
    }
    if (rows < summary->client_count)
        printf("and %" PRIu32 " more client types, which --json lists\n",
               summary->client_count - rows);
}

static void print_origin_use(const bc_sim_scenario *scenario, const bc_sim_summary *summary)
{
    const bc_sim_totals *totals = &summary->totals;
    bc_sim_load_summary load =
        bc_sim_origin_load_summarise(scenario->origin_load, scenario->plan->timing.bitrate_bps);
    double all_bytes = (double)(totals->unicast_bytes + totals->multicast_bytes);
    const bc_sim_percentiles *start_s = &summary->started_after_s;
    printf("\n");
    if (isfinite(start_s->most))
        printf("Playback started after %s at the median, and %s at worst.\n",
               bc_format_time(start_s->p50).text, bc_format_time(start_s->most).text);
    printf("The origin served %" PRIu32 " of %" PRIu32 " viewings: %s in %" PRIu64
           " requests, or %.2f%% of all bytes.\n",
           totals->used_origin, totals->viewings, bc_format_size(totals->unicast_bytes).text,
           totals->unicast_requests, 100 * (double)totals->unicast_bytes / fmax(1, all_bytes));
    printf("Its load was %s on average and %s at the peak; unicast alone would peak at %s.\n",
           bc_format_rate(load.mean_bps).text, bc_format_rate(load.peak_bps).text,
           bc_format_rate(load.all_unicast_bps).text);
}

static void print_verdict(const bc_sim_scenario *scenario, const bc_sim_summary *summary)
{
    const bc_sim_totals *totals = &summary->totals;
    const bc_sim_percentiles *share = &summary->share_of_promise;
    if (isfinite(share->most))
        printf("\nMeasured delay was %.1f%% of the promise at the median, and %.1f%% at worst.",
               100 * share->p50, 100 * share->most);
    printf("\nThe promise was %s: %" PRIu32 " of %" PRIu32
           " stalled, and %s confidence allows %" PRIu32 ".\n",
           bc_sim_promise_kept(summary) ? "kept" : "BROKEN", totals->stalled, totals->viewings,
           bc_format_share(scenario->plan->timing.network.confidence).text,
           summary->allowed_stalls);
    if (totals->gave_up > 0)
        printf("Of those, %" PRIu32 " gave up.\n", totals->gave_up);
    if (totals->over_bandwidth > 0)
        printf("OVER: %" PRIu32 " exceeded their", totals->over_bandwidth);
    else
        printf("None exceeded its");
    printf(" bandwidth: a link carried up to %s, and a viewing held up to %" PRIu32 " group%s.\n",
           bc_format_rate(totals->peak_bps).text, totals->max_groups,
           totals->max_groups == 1 ? "" : "s");
    if (totals->corrupt > 0)
        printf("CORRUPT: %" PRIu32 " %s.\n", totals->corrupt,
               scenario->package ? "delivered a wrong stream"
                                 : "called a segment complete that could not be decoded");
    else if (scenario->package)
        printf("None was corrupt: every delivered byte was right.\n");
    else
        printf("None was corrupt: every block had enough symbols. --check-bytes checks bytes.\n");
}

void bc_sim_print_table(const bc_sim_scenario *scenario, const bc_sim_summary *summary)
{
    bc_console_put(stdout, scenario->plan->title);
    printf(": %" PRIu32 " viewing%s, seed %" PRIu64 "\n", summary->totals.viewings,
           summary->totals.viewings == 1 ? "" : "s", scenario->seed);
    print_conditions(&scenario->conditions);
    printf("Plan: a mean promise of %s, where no protocol beats %s\n",
           bc_format_time(bc_plan_weighted_delay_s(scenario->plan)).text,
           bc_format_time(summary->limit_delay_s).text);
    if (scenario->origin_load)
        print_origin_conditions(&scenario->conditions.origin);
    printf("\n");
    print_clients(scenario->plan, summary);
    if (scenario->origin_load)
        print_origin_use(scenario, summary);
    print_verdict(scenario, summary);
}

static void trace_membership(void *context, int64_t now_ns, const bc_membership *change)
{
    const bc_plan *plan = context;
    printf("%12.6f  lane %" PRIu32 " %s ", bc_seconds(now_ns), change->lane,
           change->join ? "joins" : "leaves");
    if (change->object == BC_OBJECT_ANNOUNCEMENT) {
        printf("the announcement\n");
        return;
    }
    uint32_t channel = change->object - 1;
    const bc_portion *portion = &plan->portions[plan->segments[channel].portion];
    bc_console_print("channel %" PRIu32 ", segment %" PRIu32 " of %s\n", channel,
                     channel - portion->first_segment, portion->name);
}

static void trace_request(void *context, int64_t now_ns, const bc_http_request *request)
{
    (void)context;
    printf("%12.6f  request %" PRIu64, bc_seconds(now_ns), request->id);
    if (request->cancel)
        printf(" is cancelled\n");
    else if (request->size_bytes == 0)
        printf(" for the plan\n");
    else
        printf(" for %" PRIu64 " bytes from %" PRIu64 "\n", request->size_bytes,
               request->offset_bytes);
}

static void trace_event(void *context, int64_t now_ns, const bc_event *event)
{
    static const char *const phrases[] = {
        [BC_EVENT_PLAN] = "the plan is in hand",
        [BC_EVENT_READY] = "playback starts",
        [BC_EVENT_SEGMENT] = "segment complete",
        [BC_EVENT_PORTION] = "playing",
        [BC_EVENT_STALL] = "STALL",
        [BC_EVENT_RESUME] = "playback resumes",
        [BC_EVENT_CHOICE] = "a choice opens",
        [BC_EVENT_CHOSEN] = "chosen",
        [BC_EVENT_WARNING] = "warning",
        [BC_EVENT_END] = "the end",
        [BC_EVENT_ERROR] = "error",
        [BC_EVENT_SEEK] = "seeking",
        [BC_EVENT_NOTICE] = "notice",
        [BC_EVENT_LANES] = "lanes",
        [BC_EVENT_WAIT] = "WAIT",
    };
    (void)context;
    const char *detail = event->message[0] ? event->message : event->portion;
    bc_console_print("%12.6f  %s%s%s", bc_seconds(now_ns),
                     (size_t)event->type < BC_COUNT(phrases) ? phrases[event->type] : "event",
                     detail ? ": " : "", detail ? detail : "");
    if (event->type == BC_EVENT_SEGMENT || event->type == BC_EVENT_STALL)
        printf(", channel %" PRIu32, event->channel);
    printf("\n");
}

bc_sim_script bc_sim_tracer(bc_plan *plan)
{
    return (bc_sim_script){
        .context = plan,
        .on_membership = trace_membership,
        .on_request = trace_request,
        .on_event = trace_event,
    };
}
