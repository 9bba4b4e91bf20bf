/* A solution as text for a terminal. */
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "libplanner/cli/delivery.h"
#include "libplanner/cli/demand_report.h"
#include "libplanner/cli/describe.h"
#include "support/array.h"
#include "support/cli/console.h"
#include "support/units.h"

enum {
    MOST_ROWS = 24,
    MOST_ITEMS = 8, /* of a list within a row */
    MOST_COLUMNS = 8,
    LABEL_WIDTH = 14,
};

/* Rows are gone through twice: to measure the columns, then to print them. */
typedef struct table {
    const bc_solution *solution;
    bool whole;
    bool printing;
    const char *alignment; /* for each column: 'l' or 'r' */
    size_t widths[MOST_COLUMNS];
    size_t column;
} table;

typedef struct layout {
    const char *noun;
    const char *alignment;
    const char *headings[MOST_COLUMNS + 1]; /* the last is for a list that may be long */
    void (*print_row)(table *out, uint32_t row);
} layout;

static void cell(table *out, const char *text)
{
    size_t column = out->column++, width = bc_console_put(NULL, text);
    out->widths[column] = BC_MAX(out->widths[column], width);
    if (!out->printing)
        return;
    int padding = (int)(out->widths[column] - width);
    bool right = out->alignment[column] == 'r';
    printf("%*s", right ? padding : 0, "");
    bc_console_put(stdout, text);
    printf("%*s  ", right ? 0 : padding, "");
}

/* Prints what goes before an item of a row's list. Returns false if the item is left out. */
static bool start_item(const table *out, uint32_t index, uint32_t count, const char *separator)
{
    if (!out->printing)
        return false;
    bool is_cut = !out->whole && count > MOST_ITEMS && index >= MOST_ITEMS - 2 && index + 1 < count;
    if (is_cut && index == MOST_ITEMS - 2)
        printf("%s(%u more)", separator, count - index - 1);
    if (!is_cut && index > 0)
        fputs(separator, stdout);
    return !is_cut;
}

static void print_portion(table *out, uint32_t row)
{
    const bc_plan *plan = out->solution->plan;
    const bc_portion *portion = &plan->portions[row];
    cell(out, portion->name);
    cell(out, bc_format_time(portion->duration_s).text);
    cell(out, bc_format_number(portion->segment_count, 9).text);
    for (uint32_t i = 0; i < portion->segment_count; i++)
        if (start_item(out, i, portion->segment_count, ", "))
            fputs(bc_format_time(plan->segments[portion->first_segment + i].duration_s).text,
                  stdout);
}

static void print_segment(table *out, uint32_t row)
{
    const bc_plan *plan = out->solution->plan;
    const bc_segment *segment = &plan->segments[row];
    const bc_code *code = &segment->code;
    cell(out, bc_format_number(row, 9).text);
    cell(out, plan->portions[segment->portion].name);
    cell(out, bc_format_size(segment->size_bytes).text);
    cell(out,
         bc_format_rate(bc_plan_timing(plan, row)->channel_rate * plan->timing.bitrate_bps).text);
    cell(out, bc_format_number(code->scheme, 9).text);
    cell(out, bc_format_number(code->blocks, 9).text);
    if (out->printing)
        printf("%u + %u", code->source_symbols, code->total_symbols - code->source_symbols);
}

static void print_client(table *out, uint32_t row)
{
    const bc_plan *plan = out->solution->plan;
    const bc_client *client = &plan->clients[row];
    const bc_forecast *forecast = &out->solution->forecasts[row];
    cell(out, client->name);
    cell(out, bc_format_number(client->capacity, 9).text);
    cell(out, bc_format_number(client->weight, 3).text);
    cell(out, bc_format_time(client->delay_s).text);
    cell(out, bc_format_time(out->solution->limits_s[row]).text);
    cell(out, bc_format_time(forecast->buffer_s).text);
    cell(out, bc_format_size(forecast->buffer_bytes).text);
    if (!plan->timing.network.ideal)
        cell(out, bc_format_size(out->solution->unicast_bytes[row]).text);
    if (client->path_length == 0 && out->printing)
        fputs("any walk", stdout);
    for (uint32_t step = 0; step < client->path_length; step++)
        if (start_item(out, step, client->path_length, " > "))
            bc_console_put(stdout, plan->portions[client->path[step]].name);
}

static void print_rows(const bc_solution *solution, const layout *form, uint32_t count, bool whole)
{
    table out = {.solution = solution, .whole = whole, .alignment = form->alignment};
    uint32_t shown = whole ? count : BC_MIN(count, MOST_ROWS);
    size_t columns = strlen(form->alignment);
    putchar('\n');
    for (int pass = 0; pass < 2; pass++) {
        out.printing = pass == 1;
        for (out.column = 0; out.column < columns;)
            cell(&out, form->headings[out.column]);
        if (out.printing)
            puts(form->headings[columns]);
        for (uint32_t row = 0; row < shown; row++) {
            out.column = 0;
            form->print_row(&out, row);
            if (out.printing)
                putchar('\n');
        }
    }
    if (shown < count)
        printf("(%u more %s; --all lists them)\n", count - shown, form->noun);
}

BC_PRINTF(2, 3) static void print_fact(const char *label, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    printf("%-*s", LABEL_WIDTH, label);
    vprintf(format, arguments);
    va_end(arguments);
}

static void print_method(const bc_solution *solution, const bc_summary *summary)
{
    print_fact("Method", "%s", bc_method_name(summary->method));
    if (summary->lps_solved)
        printf(", %llu LP%s", (unsigned long long)summary->lps_solved,
               summary->lps_solved == 1 ? "" : "s");
    printf(": ");
    const bc_solve_stats *stats = &solution->on_channels;
    double gap = fmax(0, 1 - stats->lower_bound_s / summary->weighted_delay_s);
    if (stats->optimal)
        printf("proven optimal");
    else if (stats->least_channels)
        printf("no plan with fewer than %u channels meets this delay", stats->least_channels);
    else if (stats->lower_bound_s <= 0)
        printf("not proven optimal");
    else
        printf("no plan beats %s (a gap of %s)", bc_format_time(stats->lower_bound_s).text,
               bc_format_share(round(gap * 1e4) / 1e4).text);
    bool is_general =
        stats->lower_bound_s == summary->lower_bound_s || bc_plan_looks_ahead(solution->plan);
    puts(is_general ? "" : " on these channels");
}

static void print_finer_plan(const bc_solution *solution, const bc_title *title,
                             bc_finer_plan finer)
{
    uint32_t channels = solution->plan->segment_count;
    print_fact("",
               "the same rates give %s on %u slower channels; to let the planner divide them,\n",
               bc_format_time(finer.delay_s).text, channels * finer.factor);
    print_fact("",
               "give the server \"bandwidth: %s\", and each client a bandwidth for its capacity\n",
               bc_format_number(channels * title->channel_rate, 6).text);
}

/* One rate, or the least and the most, in units of the bit rate. */
static void print_rates(const bc_plan *plan)
{
    double least = INFINITY, most = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        least = fmin(least, bc_plan_timing(plan, i)->channel_rate);
        most = fmax(most, bc_plan_timing(plan, i)->channel_rate);
    }
    if (least < most)
        printf("%s to ", bc_format_number(least, 2).text);
    fputs(bc_format_number(most, 4).text, stdout);
}

static void print_receiver(const bc_plan *plan)
{
    const bc_lookahead *needs = &plan->lookahead;
    double lanes = needs->bandwidth / plan->timing.channel_rate;
    print_fact("Receiver", "looks ahead, and holds up to %u group%s: %s x %s", needs->groups,
               needs->groups == 1 ? "" : "s", bc_format_number(needs->bandwidth, 4).text,
               bc_format_rate(plan->timing.bitrate_bps).text);
    if (!plan->timing.network.ideal)
        printf(", or %s on the wire",
               bc_format_rate(lanes * bc_timing_wire_bps(&plan->timing, plan->group.version)).text);
    putchar('\n');
}

static void print_server(const bc_solution *solution, const bc_summary *summary)
{
    print_fact("Server", "%u channel%s at ", summary->channels, summary->channels == 1 ? "" : "s");
    print_rates(solution->plan);
    printf(" x %s: %s", bc_format_rate(summary->bitrate_bps).text,
           bc_format_rate(summary->payload_bps).text);
    if (!solution->plan->timing.network.ideal)
        printf(", or %s on the wire", bc_format_rate(summary->wire_bps).text);
    putchar('\n');
    if (solution->spare_channels)
        print_fact("", "the plan has no use for the other %u\n", solution->spare_channels);
    const bc_solve_stats *stats = &solution->on_channels;
    if (stats->advised_channels > summary->channels)
        print_fact("", "%u more, %u in all, would cut the delay to %s\n",
                   stats->advised_channels - summary->channels, stats->advised_channels,
                   bc_format_time(stats->advised_delay_s).text);
    char group[BC_ADDRESS_TEXT_BYTES];
    if (solution->plan->group.version)
        print_fact("Groups", "%u from %s, port %u\n", summary->channels + 1,
                   bc_address_format(&solution->plan->group, group), solution->plan->port);
}

static void print_network(const bc_network *network)
{
    if (network->ideal) {
        print_fact("Network", "ideal\n");
        return;
    }
    print_fact("Network", "%s loss, ", bc_format_share(network->loss).text);
    if (network->burst_s > 0)
        printf("%s burst, ", bc_format_time(network->burst_s).text);
    printf("%s join, %s leave, %s jitter; %s confidence\n", bc_format_time(network->join_s).text,
           bc_format_time(network->leave_s).text, bc_format_time(network->jitter_s).text,
           bc_format_share(network->confidence).text);
}

static void print_delivery(const bc_plan *plan, const bc_summary *summary)
{
    const bc_network *network = &plan->timing.network;
    if (network->loss > 0 && !isnan(summary->twice_loss_delay_s))
        print_fact("", "at %s loss, expect %s%s\n", bc_format_share(2 * network->loss).text,
                   plan->policy_count ? "the start portion to need " : "to need ",
                   bc_format_time(summary->twice_loss_delay_s).text);
    bc_delivery delivery = bc_delivery_forecast(plan);
    print_fact("Package", "%s for %s of media", bc_format_size(delivery.package_bytes).text,
               bc_format_size(delivery.media_bytes).text);
    if (network->worst_loss > network->loss)
        printf(", with %s in reserve for up to %s loss",
               bc_format_size(delivery.reserve_bytes).text,
               bc_format_share(network->worst_loss).text);
    putchar('\n');
    if (delivery.plan_bytes)
        print_fact("Link", "fetching the plan (%s) adds about %s to the delay\n",
                   bc_format_size(delivery.plan_bytes).text, bc_format_time(delivery.fetch_s).text);
}

static void print_overrides(const bc_title *title)
{
    if (!title || (!title->override_count && !title->network_override))
        return;
    printf("%-*s", LABEL_WIDTH - 1, "Overrides");
    if (title->network_override)
        bc_console_print(" --network %s", title->network_override);
    for (uint32_t i = 0; i < title->override_count; i++)
        bc_console_print(" --set %s", title->overrides[i]);
    putchar('\n');
}

static void print_allowances(const bc_solution *solution, const bc_summary *summary)
{
    const bc_delay_parts *parts = &solution->allowances;
    if (parts->count == 0)
        return;
    printf("\nWhere the delay goes\n  %-*s%10s\n", LABEL_WIDTH, "ideal download",
           bc_format_time(summary->ideal_delay_s).text);
    for (const bc_delay_part *part = parts->items; part < parts->items + parts->count; part++)
        if (part->delay_s > 0)
            printf("  %-*s%10s\n", LABEL_WIDTH, part->name, bc_format_time(part->delay_s).text);

    parts = &solution->what_ifs;
    if (parts->count > 0)
        puts("\nPlanned afresh without");
    else if (summary->method != BC_METHOD_AUTO)
        puts("Allowances also lengthen the segments; --what-if shows their full cost.");
    for (const bc_delay_part *part = parts->items; part < parts->items + parts->count; part++)
        printf("  %-*s%10s  (%s less)\n", LABEL_WIDTH, part->name,
               bc_format_time(part->delay_s).text,
               bc_format_time(summary->weighted_delay_s - part->delay_s).text);
}

void bc_describe_table(const bc_solution *solution, const bc_title *title, bc_finer_plan finer,
                       bool whole)
{
    static const layout portions = {
        "portions", "lrr", {"Portion", "Duration", "Channels", "Segments"}, print_portion};
    static const layout segments = {"channels",
                                    "rlrrrr",
                                    {"Channel", "Portion", "Size", "Rate", "Scheme", "Blocks",
                                     "Source + repair symbols in a block"},
                                    print_segment};
    static const layout clients = {
        "clients",
        "lrrrrrrr",
        {"Client", "Capacity", "Weight", "Delay", "Limit", "Buffer", "Spool", "Unicast", "Path"},
        print_client};
    static const layout ideal_clients = {
        "clients",
        "lrrrrrr",
        {"Client", "Capacity", "Weight", "Delay", "Limit", "Buffer", "Spool", "Path"},
        print_client};
    const bc_plan *plan = solution->plan;
    bc_summary summary;
    bc_solution_summary(solution, &summary, sizeof summary);

    bc_console_print("%-*s%s\n", LABEL_WIDTH, "Title", plan->title);
    print_overrides(title);
    print_fact("Delay", "%s (weighted mean; choice: %s)\n",
               bc_format_time(summary.weighted_delay_s).text, bc_choice_names[plan->choice]);
    if (summary.method == BC_METHOD_GIVEN)
        print_fact("Method", "given: the cuts are the plan file's\n");
    else if (summary.method != BC_METHOD_AUTO)
        print_method(solution, &summary);
    print_fact("Limit", "no protocol beats %s with these bandwidths\n",
               bc_format_time(summary.limit_delay_s).text);
    if (title && finer.factor > 0)
        print_finer_plan(solution, title, finer);
    print_server(solution, &summary);
    if (bc_plan_looks_ahead(plan))
        print_receiver(plan);
    print_network(&plan->timing.network);
    bool is_ideal = plan->timing.network.ideal;
    if (!is_ideal)
        print_delivery(plan, &summary);
    print_rows(solution, &portions, plan->portion_count, whole);
    if (!is_ideal)
        print_rows(solution, &segments, plan->segment_count, whole);
    print_rows(solution, is_ideal ? &ideal_clients : &clients, plan->client_count, whole);
    print_allowances(solution, &summary);
    if (plan->timing.network.on_demand)
        bc_demand_report_print(plan);
}
