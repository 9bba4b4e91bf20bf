#include "libplanner/lookahead/recut.h"

#include <math.h>
#include <string.h>

#include "support/array.h"

#define FIRST_LANE_SHARE 0.25 /* the rate of a segment, before any price has been heard */

/* The span within which a window of the node in hand may open. */
static double earliest_s(const bc_recutter *self)
{
    const bc_network *network = &self->grid->graph->problem->timing.network;
    const bc_grid_node *node = &self->grid->nodes[self->node];
    return fmax(node->edges_s[self->first_cell],
                -(self->delay_s + node->earliest_s + network->leave_s));
}

/* An answer may come late, so every segment is joined by the time its portion's choice closes. */
static double latest_s(const bc_recutter *self)
{
    const bc_network *network = &self->grid->graph->problem->timing.network;
    const bc_graph_node *whole = &self->grid->graph->nodes[self->node];
    double spare_s = network->ideal ? 1e-6 * whole->duration_s : network->leave_s + BC_TRAIN_S;
    return whole->asks ? fmax(0, whole->duration_s - whole->notice_s) - spare_s : INFINITY;
}

/* (e^(steepness * take) - 1) / steepness, near enough. */
static double weight_of(const bc_recutter *self, double take)
{
    double x = self->steepness * take;
    return take * (1 + x * (1 / 2.0 + x * (1 / 6.0 + x * (1 / 24.0))));
}

static double sum_prices(const double *prices, uint32_t first, uint32_t end)
{
    double sum = 0;
    for (uint32_t cell = first; cell < end; cell++)
        sum += prices[cell];
    return sum;
}

/* Raises the prices of a window's cells as it is put in, or lowers them as it is taken out. */
static void reprice(bc_recutter *self, const bc_window *window, bool is_put_in)
{
    for (int i = 0; i < bc_recutter_resources(self); i++) {
        double factor = 1 + self->steepness * weight_of(self, window->takes[i]);
        factor = is_put_in ? factor : 1 / factor;
        for (uint32_t cell = window->first_cell; cell < window->end_cells[i]; cell++)
            self->prices[i][cell] *= factor;
    }
}

/* Returns what it cost. */
static double take_out(bc_recutter *self, const bc_window *window)
{
    reprice(self, window, false);
    double cost = window->rate + self->channel_price;
    for (int i = 0; i < bc_recutter_resources(self); i++)
        cost += weight_of(self, window->takes[i]) *
                sum_prices(self->prices[i], window->first_cell, window->end_cells[i]);
    return cost;
}

/* The first cell that begins no sooner than a time. */
static uint32_t cell_from(const bc_grid_node *node, double time_s)
{
    uint32_t cell = bc_grid_find_cell(node, time_s);
    return cell + (node->edges_s[cell] < time_s);
}

/* Finds when a segment's window had best open. Returns its cost, or INFINITY if none will do. */
static double choose_window(bc_recutter *self, bc_window *window)
{
    const bc_graph *graph = self->grid->graph;
    const bc_grid_node *node = &self->grid->nodes[self->node];
    const double *link = self->prices[BC_RESOURCE_LINK], *disk = self->prices[BC_RESOURCE_DISK];
    bc_airtime airtime = bc_airtime_of(self->airtimes, window->load_s);
    double needed_s = bc_graph_time_at(graph, self->node, window->from_s);
    double played_s = bc_graph_time_at(graph, self->node, window->from_s + window->load_s);
    uint32_t end = window->end_cells[BC_RESOURCE_LINK] = cell_from(node, needed_s);
    window->end_cells[BC_RESOURCE_DISK] = cell_from(node, played_s);
    window->takes[BC_RESOURCE_DISK] = self->take_per_byte * airtime.spool_bytes;
    double disk_weight = weight_of(self, window->takes[BC_RESOURCE_DISK]);

    /* No channel is faster than a lane, nor slower than it need be. */
    double done_s = needed_s - airtime.fixed_s;
    double last_s =
        fmin(latest_s(self), done_s - airtime.sending_s / graph->problem->timing.channel_rate);
    double first_s =
        fmax(earliest_s(self), fmin(last_s, done_s - airtime.sending_s / self->least_rate));
    double best = INFINITY, link_price = 0;
    double disk_price =
        sum_prices(disk, end, disk_weight > 0 ? window->end_cells[BC_RESOURCE_DISK] : end);
    for (uint32_t cell = end; first_s <= last_s && node->edges_s[cell] > first_s;) {
        link_price += link[--cell];
        disk_price += disk[cell];
        double opens_s = node->edges_s[cell] > first_s ? node->edges_s[cell] : first_s;
        if (opens_s > last_s)
            continue;
        double rate = airtime.sending_s / (done_s - opens_s), take = BC_MAX(rate, self->least_take);
        double cost = rate + weight_of(self, take) * link_price + disk_weight * disk_price;
        if (cost < best) {
            best = cost;
            window->opens_s = opens_s;
            window->first_cell = cell;
            window->rate = rate;
            window->takes[BC_RESOURCE_LINK] = take;
        }
    }
    return best + self->channel_price;
}

/* Puts `count` windows in the place of `replaced`. */
static bool splice(bc_windows *windows, size_t at, size_t replaced, const bc_window *fresh,
                   size_t count)
{
    if (!bc_array_reserve(&windows->items, &windows->room, windows->count + count, sizeof *fresh))
        return false;
    bc_window *place = &windows->items[at];
    memmove(place + count, place + replaced, (windows->count - at - replaced) * sizeof *fresh);
    memcpy(place, fresh, count * sizeof *fresh);
    windows->count = windows->count - replaced + count;
    return true;
}

/* ---- Fitting the delay ---------------------------------------------------------------------- */

/* The first part of a stretch of load that has a window at a modest rate. False if none has. */
static bool cut_off(bc_recutter *self, bc_window *window)
{
    const bc_graph *graph = self->grid->graph;
    double span_s = bc_graph_time_at(graph, self->node, window->from_s) - earliest_s(self);
    double least_s = self->airtimes->least_load_s;
    double modest_s =
        fmax(least_s, FIRST_LANE_SHARE * graph->problem->timing.channel_rate * span_s);
    if (window->load_s > modest_s + least_s)
        window->load_s = modest_s;
    while (isinf(choose_window(self, window))) {
        if (window->load_s < 2 * least_s)
            return false;
        window->load_s /= 2;
    }
    return true;
}

bc_status bc_recut_for_delay(bc_recutter *self, bc_windows *windows)
{
    const bc_window whole = {.load_s = self->grid->graph->nodes[self->node].load_s,
                             .opens_s = -INFINITY};
    if (windows->count == 0 && !splice(windows, 0, 0, &whole, 1))
        return BC_ERR_MEMORY;
    for (size_t i = 0; i < windows->count; i++) {
        bc_window parts[2] = {windows->items[i], windows->items[i]};
        if (parts[0].opens_s >= earliest_s(self))
            continue;
        take_out(self, &parts[0]);
        if (windows->count > BC_MAX_CHANNELS ||
            ((isinf(parts[0].opens_s) || isinf(choose_window(self, &parts[0]))) &&
             !cut_off(self, &parts[0])))
            return BC_ERR_INFEASIBLE;
        reprice(self, &parts[0], true);
        parts[1] = (bc_window){parts[0].from_s + parts[0].load_s, parts[1].load_s - parts[0].load_s,
                               .opens_s = -INFINITY};
        if (!splice(windows, i, 1, parts, parts[1].load_s > 0 ? 2 : 1))
            return BC_ERR_MEMORY;
    }
    return BC_OK;
}

/* ---- Local search --------------------------------------------------------------------------- */

/* Cuts the load of `replaced` segments afresh: in one, or in two with `share` in the first. */
static bool try_cut(bc_recutter *self, bc_windows *windows, size_t at, size_t replaced,
                    double share)
{
    const bc_window *old = &windows->items[at];
    double load_s = old[0].load_s + (replaced > 1 ? old[1].load_s : 0), gain = 0;
    bc_window fresh[2] = {{old->from_s, .load_s = share * load_s},
                          {old->from_s + share * load_s, .load_s = load_s - share * load_s}};
    size_t count = share < 1 ? 2 : 1, placed = 0;
    if (count > 1 && fmin(fresh[0].load_s, fresh[1].load_s) < self->airtimes->least_load_s)
        return true;

    for (size_t i = 0; i < replaced; i++)
        gain += take_out(self, &old[i]);
    for (; placed < count && (gain -= choose_window(self, &fresh[placed])) > 0; placed++)
        reprice(self, &fresh[placed], true);
    if (placed == count)
        return splice(windows, at, replaced, fresh, count);
    while (placed > 0)
        reprice(self, &fresh[--placed], false);
    for (size_t i = 0; i < replaced; i++)
        reprice(self, &old[i], true);
    return true;
}

static bool try_change(bc_recutter *self, bc_windows *windows, size_t at)
{
    double kind = bc_random_unit(&self->random), draw = 2 * bc_random_unit(&self->random) - 1;
    if (kind < 0.3)
        return try_cut(self, windows, at, 1, 1);
    if (kind < 0.45)
        return try_cut(self, windows, at, 1, 0.45 + 0.4 * draw);
    if (at + 1 == windows->count)
        return true;
    if (kind < 0.6)
        return try_cut(self, windows, at, 2, 1);
    /* Most moves of a cut are small. */
    double first_s = windows->items[at].load_s * exp(draw * fabs(draw));
    return try_cut(self, windows, at, 2, first_s / (first_s + windows->items[at + 1].load_s));
}

bool bc_recut_improve(bc_recutter *self, bc_windows *windows, unsigned tries)
{
    for (unsigned round = 0; round < tries; round++)
        for (size_t at = 0; at < windows->count; at++)
            if (!try_change(self, windows, at))
                return false;
    return true;
}
