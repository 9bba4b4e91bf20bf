#include "proto/schedule/lookahead.h"

#include <math.h>
#include <stdlib.h>

#include "proto/schedule/distances.h"
#include "support/array.h"
#include "support/units.h"

#define ROUNDING  1e-9
#define MOST_WORK 2e8 /* about a second */

/* What segments take of a receiver: the first two until they are needed, the rest until played. */
enum {
    RATE,
    GROUPS,
    LOAD_S,
    BYTES,
    MEASURES
};

typedef struct amounts {
    double of[MEASURES];
} amounts;

typedef struct change {
    double position_s;
    bool is_gain;
    amounts by;
} change;

/* A stretch of one portion, over which the same choices are settled. */
typedef struct stretch {
    uint32_t portion; /* BC_NONE before the start */
    double from_s;
    double until_s;
} stretch;

typedef struct verifier {
    const bc_plan *plan;
    bc_distances distances; /* from the start of the stretch's portion */
    double horizon_s;       /* the longest that any segment is wanted ahead */
    stretch at;
    amounts held; /* as the stretch begins */
    change *changes;
    size_t change_count;
    amounts most;
} verifier;

static double window_s(const bc_plan *plan, uint32_t segment)
{
    return plan->segments[segment].cost.ready_s + plan->timing.network.leave_s;
}

static amounts on_link(const bc_plan *plan, uint32_t segment)
{
    return (amounts){{[RATE] = bc_plan_timing(plan, segment)->channel_rate, [GROUPS] = 1}};
}

static amounts in_spool(const bc_plan *plan, uint32_t index)
{
    const bc_timing *timing = bc_plan_timing(plan, index);
    const bc_segment *segment = &plan->segments[index];
    double load_s = segment->cost.ideal_s * timing->channel_rate;
    double bytes = timing->network.ideal
                       ? load_s * timing->bitrate_bps / 8
                       : (double)bc_code_cycle_bytes(&segment->code, timing->symbol_bytes);
    return (amounts){{[LOAD_S] = load_s, [BYTES] = bytes}};
}

static void add(amounts *sum, const amounts *term, double sign)
{
    for (int i = 0; i < MEASURES; i++)
        sum->of[i] += sign * term->of[i];
}

static void take_between(verifier *self, double from_s, double until_s, amounts taken)
{
    if (from_s >= until_s || from_s > self->at.until_s || until_s <= self->at.from_s)
        return;
    if (from_s <= self->at.from_s)
        add(&self->held, &taken, 1);
    else
        self->changes[self->change_count++] = (change){from_s, true, taken};
    if (until_s < self->at.until_s)
        self->changes[self->change_count++] = (change){until_s, false, taken};
}

/* A segment of the present portion may be needed twice, and counts once at any position. */
static void take_segment(verifier *self, uint32_t index)
{
    const bc_plan *plan = self->plan;
    const bc_segment *segment = &plan->segments[index];
    double needed_s = -INFINITY, played_s = -INFINITY;
    if (segment->portion == self->at.portion) {
        needed_s = segment->start_s;
        played_s = needed_s + segment->duration_s;
        double wanted_s = needed_s - window_s(plan, index);
        /* A viewer who has chosen to see it again holds all of it. */
        if (bc_portion_find_link(&plan->portions[segment->portion], segment->portion) != BC_NONE)
            take_between(self, -INFINITY, played_s = INFINITY, in_spool(plan, index));
        else
            take_between(self, wanted_s, played_s, in_spool(plan, index));
        take_between(self, wanted_s, needed_s, on_link(plan, index));
    }
    double next_s = self->distances.start_s[segment->portion] + segment->start_s;
    double wanted_s = next_s - window_s(plan, index);
    if (wanted_s > self->at.until_s)
        return;
    take_between(self, fmax(wanted_s, needed_s), INFINITY, on_link(plan, index));
    take_between(self, fmax(wanted_s, played_s), INFINITY, in_spool(plan, index));
}

static int compare_changes(const void *first, const void *second)
{
    const change *a = first, *b = second;
    if (a->position_s != b->position_s)
        return a->position_s < b->position_s ? -1 : 1;
    return a->is_gain - b->is_gain;
}

/* The portions that may come next have been offered to `distances`. */
static void sweep(verifier *self, stretch at)
{
    bc_distances_spread(&self->distances, at.until_s + self->horizon_s);
    self->at = at;
    self->held = (amounts){0};
    self->change_count = 0;
    for (uint32_t i = 0; i < self->plan->segment_count; i++)
        take_segment(self, i);
    bc_distances_reset(&self->distances);

    qsort(self->changes, self->change_count, sizeof *self->changes, compare_changes);
    for (size_t i = 0;; i++) {
        for (int measure = 0; measure < MEASURES; measure++)
            self->most.of[measure] = fmax(self->most.of[measure], self->held.of[measure]);
        if (i == self->change_count)
            return;
        add(&self->held, &self->changes[i].by, self->changes[i].is_gain ? 1 : -1);
    }
}

/*
 * Playback may go on past the close of a choice that waits for its answer. The options are then
 * wanted as they were at the close, which is safe only if the portion itself brings nothing new.
 */
static bc_status check_late_answer(const bc_plan *plan, const bc_portion *portion, bc_error *error)
{
    for (uint32_t i = 0; bc_portion_asks(portion) && i < portion->segment_count; i++) {
        const bc_segment *segment = &plan->segments[portion->first_segment + i];
        if (segment->start_s - segment->cost.ready_s > bc_plan_choice_due_s(portion))
            return bc_fail(error, BC_ERR_INFEASIBLE,
                           "segment %u of \"%s\" is not joined until its choice has closed", i,
                           portion->name);
    }
    return BC_OK;
}

static void sweep_portion(verifier *self, uint32_t index)
{
    const bc_portion *portion = &self->plan->portions[index];
    double end_s = portion->duration_s;
    double due_s = portion->successor_count > 0 ? bc_plan_choice_due_s(portion) : end_s;
    for (uint32_t link = 0; due_s > 0 && link < portion->successor_count; link++)
        bc_distances_offer(&self->distances, portion->successors[link].portion, end_s);
    if (due_s > 0)
        sweep(self, (stretch){index, 0, due_s});
    for (uint32_t link = 0; due_s < end_s && link < portion->successor_count; link++) {
        bc_distances_offer(&self->distances, portion->successors[link].portion, end_s);
        sweep(self, (stretch){index, due_s, end_s});
    }
}

static void sum_up(const verifier *self, bc_lookahead *figures)
{
    const bc_plan *plan = self->plan;
    amounts title = {0};
    figures->delay_s = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        const bc_segment *segment = &plan->segments[i];
        amounts spooled = in_spool(plan, i);
        add(&title, &spooled, 1);
        figures->delay_s = fmax(figures->delay_s, segment->cost.ready_s - segment->start_s -
                                                      figures->earliest_s[segment->portion]);
    }
    const double *most = self->most.of;
    figures->bandwidth = most[RATE];
    figures->capacity =
        (uint32_t)fmin(ceil(most[RATE] / plan->timing.channel_rate * (1 - ROUNDING)), UINT32_MAX);
    figures->groups = (uint32_t)most[GROUPS];

    /* What a head start brings in may be decoded into as much again. */
    double early_s = BC_HEAD_START_S * most[RATE];
    figures->buffer_s = fmin(title.of[LOAD_S], most[LOAD_S] + early_s);
    figures->buffer_bytes = (uint64_t)ceil(
        fmin(title.of[BYTES], most[BYTES] + 2 * early_s * plan->timing.bitrate_bps / 8));
}

static bc_status sweep_title(verifier *self, bc_lookahead *figures, bc_error *error)
{
    const bc_plan *plan = self->plan;
    for (uint32_t i = 0; i < plan->segment_count; i++)
        self->horizon_s = fmax(self->horizon_s, window_s(plan, i));
    bc_distances_offer(&self->distances, plan->start, 0);
    bc_distances_spread(&self->distances, INFINITY);
    free(figures->earliest_s);
    figures->earliest_s =
        bc_array_copy(self->distances.start_s, plan->portion_count, sizeof(double));
    if (!figures->earliest_s)
        return bc_fail_memory(error);

    /* Throughout the wait, a receiver listens as it does at the start. */
    sweep(self, (stretch){BC_NONE, 0, 0});
    for (uint32_t i = 0; i < plan->portion_count; i++) {
        if (isinf(figures->earliest_s[i]))
            continue;
        BC_TRY(check_late_answer(plan, &plan->portions[i], error));
        sweep_portion(self, i);
    }
    sum_up(self, figures);
    return BC_OK;
}

bc_status bc_lookahead_check_size(size_t portions, size_t links, size_t channels, bc_error *error)
{
    if ((double)(portions + links) * (double)(portions + channels) <= MOST_WORK)
        return BC_OK;
    return bc_fail(error, BC_ERR_LIMIT,
                   "%zu portions with %zu links are too many to look ahead on %zu channels",
                   portions, links, channels);
}

bc_status bc_lookahead_measure(bc_plan *plan, bc_error *error)
{
    size_t links = 0;
    for (uint32_t i = 0; i < plan->portion_count; i++)
        links += plan->portions[i].successor_count;
    BC_TRY(bc_lookahead_check_size(plan->portion_count, links, plan->segment_count, error));

    /* On the link and in the spool, a segment may come, go and come again within one stretch. */
    verifier self = {plan,
                     .changes = bc_array_new(6 * (size_t)plan->segment_count, sizeof(change))};
    bc_status status = bc_distances_init(&self.distances, plan) && self.changes
                           ? sweep_title(&self, &plan->lookahead, error)
                           : bc_fail_memory(error);
    bc_distances_clear(&self.distances);
    free(self.changes);
    if (status == BC_OK && plan->lookahead.groups > BC_MAX_GROUPS)
        return bc_fail(error, BC_ERR_INFEASIBLE,
                       "a receiver would hold %u groups, past the limit of %d",
                       plan->lookahead.groups, BC_MAX_GROUPS);
    return status;
}

bc_status bc_lookahead_check_clients(const bc_plan *plan, bc_error *error)
{
    const bc_lookahead *needed = &plan->lookahead;
    for (const bc_client *client = plan->clients; client < plan->clients + plan->client_count;
         client++) {
        if (BC_MIN(client->capacity, BC_MAX_CAPACITY) < needed->capacity)
            return bc_fail(error, BC_ERR_INFEASIBLE,
                           "client \"%s\" has a capacity of %u, but some walk takes %u",
                           client->name, client->capacity, needed->capacity);
        if (client->delay_s < needed->delay_s * (1 - ROUNDING))
            return bc_fail(error, BC_ERR_INFEASIBLE,
                           "client \"%s\" is promised %s, but some walk needs %s", client->name,
                           bc_format_time(client->delay_s).text,
                           bc_format_time(needed->delay_s).text);
    }
    return BC_OK;
}

bc_forecast bc_lookahead_forecast(const bc_plan *plan)
{
    const bc_lookahead *figures = &plan->lookahead;
    double ideal_s = 0;
    for (const bc_segment *each = plan->segments; each < plan->segments + plan->segment_count;
         each++)
        ideal_s =
            fmax(ideal_s, each->cost.ideal_s - each->start_s - figures->earliest_s[each->portion]);
    return (bc_forecast){ideal_s, figures->delay_s, figures->buffer_s, figures->buffer_bytes};
}

uint64_t bc_lookahead_path_bytes(const bc_plan *plan, const uint32_t *path, uint32_t length,
                                 bool keeps_plan)
{
    uint8_t playings[BC_MAX_PORTIONS] = {0};
    double whole_bytes = 0, repeated_bytes = 0;
    for (uint32_t step = 0; step < length; step++) {
        const bc_portion *portion = &plan->portions[path[step]];
        if (playings[path[step]] == 2)
            continue;
        double *bytes = playings[path[step]]++ == 0 ? &whole_bytes : &repeated_bytes;
        for (uint32_t i = 0; i < portion->segment_count; i++)
            *bytes += in_spool(plan, portion->first_segment + i).of[BYTES];
    }
    double planned_bytes = (double)plan->lookahead.buffer_bytes + repeated_bytes;
    return (uint64_t)(keeps_plan ? fmin(whole_bytes, planned_bytes) : whole_bytes);
}
