/*
 * Dividing a bandwidth into channels.
 *
 * In the paper's model slower channels are always better, if ever less so. On a real network each
 * further segment costs a hop and a weaker code, so there is a best rate. Rates are tried from fast
 * to slow, by the number of lanes that they give the slowest client, until the gains die away.
 */
#include <math.h>

#include "libplanner/sizing.h"
#include "libplanner/wire.h"
#include "proto/wire/announcement.h"
#include "support/array.h"
#include "support/units.h"

#define RESERVE_GROWTH 1.1 /* set aside for the announcement, over what a plan needed */

enum {
    PATIENCE = 2, /* rounds without such a gain */
    MOST_SPLITS = 4,

    AMPLE_LANES = 32,
    AMPLE_CHANNELS = 256, /* or, if it is more, AMPLE_PER_PORTION */
    AMPLE_PER_PORTION = 4,
};

typedef struct split {
    double channels;
    double channel_rate;
} split;

/* The least bandwidth of any client, and that of the heaviest client that has more. */
typedef struct client_bandwidths {
    double least;
    double other;
} client_bandwidths;

bool bc_size_is_ample(const bc_title *title, double lanes, double channels)
{
    return lanes > AMPLE_LANES * (1 + 1e-9) ||
           channels > fmax(AMPLE_CHANNELS, (double)AMPLE_PER_PORTION * title->portion_count);
}

static client_bandwidths find_client_bandwidths(const bc_title *title)
{
    client_bandwidths found = {bc_title_least_client_bandwidth(title), 0};
    double heaviest = -1;
    for (uint32_t i = 0; i < title->client_count; i++) {
        const bc_title_client *client = &title->clients[i];
        if (client->bandwidth > found.least && client->weight > heaviest) {
            heaviest = client->weight;
            found.other = client->bandwidth;
        }
    }
    /* No client can use more than the server sends. */
    found.least = fmin(found.least, title->bandwidth);
    found.other = fmin(found.other, title->bandwidth);
    return found;
}

/* The greatest rate, up to `most_rate`, that divides a bandwidth without waste. */
static double dividing_rate(double bandwidth, double most_rate)
{
    return bandwidth / ceil(bandwidth / most_rate * (1 - 1e-12));
}

/* The rates for one round. Each wastes nothing at the server or at some client. */
static size_t list_splits(const bc_title *title, client_bandwidths clients, double lanes,
                          split *splits)
{
    double rate = clients.least / lanes;
    const double rates[MOST_SPLITS] = {
        rate,
        dividing_rate(title->bandwidth, rate),
        clients.other > 0 ? dividing_rate(clients.other, rate) : rate,
        fmin(rate, title->bandwidth / title->portion_count),
    };
    size_t count = 0;
    for (size_t i = 0; i < MOST_SPLITS; i++) {
        double channels = fmin(bc_channels_within(title->bandwidth, rates[i]), BC_MAX_CHANNELS);
        bool is_new = channels >= title->portion_count;
        for (size_t j = 0; j < count; j++)
            is_new = is_new && fabs(splits[j].channel_rate / rates[i] - 1) > 1e-9;
        if (is_new)
            splits[count++] = (split){channels, rates[i]};
    }
    return count;
}

/*
 * Takes the announcement out of a budget that is a bit rate. It gets at most one channel or
 * BC_ANNOUNCE_SHARE, whichever is more, and never more than half.
 */
static void set_aside_announcement(bc_planner *planner, double lanes)
{
    bc_title *title = &planner->own_title;
    if (planner->budget_bps == 0)
        return;
    double unit_bps = bc_wire_unit_bps(title);
    title->bandwidth = planner->budget_bps / unit_bps;
    double most = fmin(find_client_bandwidths(title).least / lanes, title->bandwidth / 2);
    most = fmax(most, BC_ANNOUNCE_SHARE * title->bandwidth);
    title->bandwidth -= fmin(planner->announcement_bps / unit_bps, most);
}

/* Returns whether a run's announcement has turned out to need more. */
static bool raise_reserve(bc_planner *planner, const bc_run *run)
{
    if (!run->plan || bc_run_fits(planner, run))
        return false;
    double channels_bps =
        run->plan->segment_count * run->channel_rate * bc_wire_unit_bps(planner->title);
    planner->announcement_bps =
        RESERVE_GROWTH * fmax(planner->announcement_bps,
                              bc_wire_total_bps(run->plan, planner->title) - channels_bps);
    return true;
}

/* Puts the best of a round in `best`. A split that cannot be served is passed over. */
static bc_status try_round(bc_planner *planner, double lanes, bc_run *best)
{
    set_aside_announcement(planner, lanes);
    split splits[MOST_SPLITS];
    size_t count =
        list_splits(planner->title, find_client_bandwidths(planner->title), lanes, splits);
    bc_status status = BC_ERR_INFEASIBLE;
    for (size_t i = 0; i < count && !(best->plan && bc_planner_is_stopped(planner)); i++) {
        bc_run run = {.channels = (uint32_t)splits[i].channels,
                      .channel_rate = splits[i].channel_rate,
                      .quick = true};
        status = bc_run_solve(planner, &run);
        if (status != BC_OK && !bc_run_found_nothing(status))
            return status;
        if (raise_reserve(planner, &run)) {
            bc_run_clear(&run);
            return try_round(planner, lanes, best);
        }
        if (bc_run_delay_s(&run) < bc_run_delay_s(best))
            bc_run_move(best, &run);
        bc_run_clear(&run);
    }
    return best->plan ? BC_OK : status;
}

/* 1, 2, 3, 4, 6, 8, 12, 16...: numbers with small factors suit other clients' bandwidths too. */
static uint32_t next_lanes(uint32_t lanes)
{
    uint32_t step = 1;
    while (4 * step <= lanes)
        step *= 2;
    return (lanes / step + 1) * step;
}

bc_status bc_size_for_bandwidth(bc_planner *planner, bool has_looked_ahead, bc_run *best)
{
    const bc_title *title = planner->title;
    const client_bandwidths clients = find_client_bandwidths(title);
    double channels_per_lane = title->bandwidth / clients.least;
    uint32_t lanes = (uint32_t)fmax(1, floor(title->portion_count / channels_per_lane));
    bc_status status = BC_OK;
    for (int round = 0, idle = 0; idle < PATIENCE; round++, lanes = next_lanes(lanes)) {
        if (round > 0 && (lanes > BC_MAX_CAPACITY || bc_planner_is_stopped(planner)))
            break;
        double channels = lanes * channels_per_lane;
        bool is_ample = best->plan && bc_size_is_ample(title, lanes, channels);
        if (round > 1 && (is_ample || channels > BC_MAX_CHANNELS))
            break;
        bc_run found = {0};
        status = try_round(planner, lanes, &found);
        bool gains = bc_run_delay_s(&found) < bc_run_delay_s(best) * (1 - BC_WORTHWHILE_GAIN);
        if (gains && status == BC_OK)
            bc_run_move(best, &found);
        bc_run_clear(&found);
        if (status != BC_OK && !bc_run_found_nothing(status))
            return status;
        idle = gains ? 0 : idle + (best->plan || has_looked_ahead);
    }
    if (best->plan)
        return BC_OK;
    const bc_error last = *planner->error;
    return bc_fail(planner->error, status,
                   "%s\nNone of the divisions of a bandwidth of %s that were tried has a plan.",
                   last.message,
                   planner->budget_bps > 0 ? bc_format_rate(planner->budget_bps).text
                                           : bc_format_number(title->bandwidth, 6).text);
}

bc_status bc_size_for_bit_rate(bc_planner *planner, bc_run *best)
{
    const bc_title *title = planner->title;
    double channel_bps = title->channel_rate * bc_wire_unit_bps(title);
    for (uint32_t channels = title->channels; channels >= title->portion_count;) {
        *best = (bc_run){.channels = channels, .channel_rate = title->channel_rate, .quick = true};
        BC_TRY(bc_run_solve(planner, best));
        if (bc_run_fits(planner, best))
            return BC_OK;
        double excess_bps = bc_wire_total_bps(best->plan, title) - planner->budget_bps;
        uint32_t fewer = (uint32_t)fmax(title->portion_count,
                                        best->plan->segment_count - ceil(excess_bps / channel_bps));
        channels = BC_MIN(channels - 1, fewer);
        bc_run_clear(best);
    }
    double least_channels =
        title->portion_count + fmax(1, BC_ANNOUNCE_SHARE * title->portion_count);
    return bc_title_fail(title, title->server_line, planner->error, BC_ERR_INFEASIBLE,
                         "a bandwidth of %s is too small: each portion (%u) and the "
                         "announcement may need a channel of %s; give %s, or give the clients a "
                         "bandwidth in place of a capacity",
                         bc_format_rate(planner->budget_bps).text, title->portion_count,
                         bc_format_rate(channel_bps).text,
                         bc_format_rate(least_channels * channel_bps * 1.01).text);
}
