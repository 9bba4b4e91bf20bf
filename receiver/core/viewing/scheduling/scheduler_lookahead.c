/* A walk or a path through a plan that looks ahead, by the rule of proto/schedule/lookahead.h. */
#include <stdlib.h>

#include "proto/schedule/distances.h"
#include "proto/schedule/lookahead.h"
#include "receiver/core/viewing/lanes/line.h"
#include "receiver/core/viewing/lanes/urgency.h"
#include "receiver/core/viewing/patching/shortfall.h"
#include "receiver/core/viewing/scheduling/walk.h"
#include "support/array.h"

/* A join counts as on time if it is no later than this and the jitter. */
#define LATE_JOIN_S 0.002

typedef struct lookahead {
    bc_scheduler scheduler;
    const bc_plan *plan;
    const bc_viewer *viewer;
    bool leaves_graph; /* its path does, so the plan has not provided for it */
    bc_decision_option options[BC_MAX_SUCCESSORS];

    double position_s;   /* by which segments fall due; it stops at a choice that is overdue */
    bc_distances beyond; /* where each portion can start, after the playlist */
    bool knows_distances;
    bool *is_prefetched; /* for each segment: it holds a reference */
    bc_line line;

    /* The line need not be served again until one of these changes, or comes. */
    bool is_served;
    uint32_t limit;
    uint32_t joined;
    uint64_t store_changes;
    double until_s;
    double retry_s;
} lookahead;

/* ---- What is wanted ------------------------------------------------------------------------- */

static void forget_distances(lookahead *self)
{
    self->knows_distances = self->is_served = false;
}

/* The position at which a segment can be needed after the playlist, or INFINITY. */
static double needed_beyond_s(lookahead *self, const bc_segment *segment)
{
    if (!self->knows_distances) {
        const bc_decision *decision = &self->scheduler.decision;
        bc_distances_reset(&self->beyond);
        for (uint32_t i = 0; i < decision->count; i++)
            if (decision->options[i].is_open)
                bc_distances_offer(&self->beyond, decision->options[i].portion,
                                   self->scheduler.playlist->end_s);
        bc_distances_spread(&self->beyond, INFINITY);
        self->knows_distances = true;
    }
    return self->beyond.start_s[segment->portion] + segment->start_s;
}

static void note_due(lookahead *self, double due_s)
{
    double early_s = due_s - BC_HEAD_START_S;
    if (due_s > self->position_s)
        self->until_s = fmin(self->until_s, early_s > self->position_s ? early_s : due_s);
}

/* Holds the segments that are due for any way on, and lets go of the others. */
static bc_status follow_prefetches(lookahead *self)
{
    bc_downloads *downloads = self->scheduler.downloads;
    self->until_s = INFINITY;
    for (uint32_t i = 0; i < self->plan->segment_count; i++) {
        const bc_segment *segment = &self->plan->segments[i];
        double due_s = needed_beyond_s(self, segment) - segment->cost.ready_s;
        note_due(self, due_s);
        if (self->is_prefetched[i] == (due_s <= self->position_s))
            continue;
        if (self->is_prefetched[i])
            bc_downloads_release(downloads, i);
        else
            BC_TRY(bc_downloads_retain(downloads, i, NAN));
        self->is_prefetched[i] = !self->is_prefetched[i];
        if (self->is_prefetched[i])
            BC_TRY(bc_downloads_finish_if_complete(downloads, downloads->receptions[i]));
    }
    return BC_OK;
}

/* Without the lanes that the plan counts on, all that is settled is fetched as soon as it can be.
 */
static bc_standing find_standing(const lookahead *self, const bc_line_place *place,
                                 const bc_reception *reception, uint32_t lanes)
{
    bool is_short = self->leaves_graph || lanes < self->scheduler.lane_count;
    bool is_near = place->due_s - BC_HEAD_START_S <= self->position_s;
    if (reception && (place->due_s <= self->position_s || (place->is_settled && is_short)))
        return BC_STANDING_DUE;
    if (place->is_settled && (is_near || reception->state == BC_RECEPTION_COLLECTING))
        return BC_STANDING_EARLY;
    return is_near ? BC_STANDING_RESERVED : BC_STANDING_LATER;
}

static void form_line(lookahead *self, uint32_t lanes)
{
    bc_line *line = &self->line;
    self->scheduler.downloads->queues.line = line;
    line->receptions = self->scheduler.downloads->receptions;
    line->count = 0;
    for (uint32_t i = 0; i < self->plan->segment_count; i++) {
        const bc_segment *segment = &self->plan->segments[i];
        const bc_reception *reception = line->receptions[i];
        if (reception && bc_reception_is_complete(reception))
            continue;
        bc_line_place place = {i, .is_settled = reception && !isnan(reception->offset_s)};
        place.needed_s = place.is_settled ? reception->offset_s : needed_beyond_s(self, segment);
        place.due_s = place.needed_s - segment->cost.ready_s;
        place.standing = find_standing(self, &place, reception, lanes);
        if (reception || place.standing != BC_STANDING_LATER)
            line->places[line->count++] = place;
    }
    bc_line_sort(line);
}

/* ---- Turns ---------------------------------------------------------------------------------- */

static double closes_s(const lookahead *self)
{
    return self->scheduler.decision.count > 1 ? self->options[0].closes_s : INFINITY;
}

static bc_status start(bc_scheduler *scheduler, double position_s, double *until_s, double *wake_s)
{
    lookahead *self = (lookahead *)scheduler;
    bc_downloads *downloads = scheduler->downloads;
    bc_queues *queues = &downloads->queues;
    const bc_context *context = scheduler->context;
    self->position_s = fmax(self->position_s, fmin(position_s, closes_s(self)));
    if (!self->is_served || self->limit != queues->limit || self->joined != context->stats.joined ||
        self->store_changes != downloads->store_changes || self->position_s >= self->until_s ||
        context->now_s >= self->retry_s) {
        BC_TRY(follow_prefetches(self));
        form_line(self, queues->limit);
        for (size_t i = 0; i < self->line.count; i++)
            note_due(self, self->line.places[i].due_s);
        BC_TRY(bc_line_serve(&self->line, queues, &self->retry_s));
        self->is_served = true;
        self->limit = queues->limit;
        self->joined = context->stats.joined;
        self->store_changes = downloads->store_changes;
    }
    *until_s = self->until_s <= closes_s(self) ? self->until_s : INFINITY;
    *wake_s = fmin(*wake_s, self->retry_s);
    return BC_OK;
}

typedef struct waiting {
    double position_s;
    bool counts_prefetches;
    double loss;
    double wait_s;
} waiting;

/*
 * A download that is yet to begin may have to wait for a group to be left. The plan has no room for
 * the segment that a seek leads into, so that must have been left too.
 */
static double time_to_hold(const bc_queues *queues, const bc_line_place *place,
                           bc_reception *reception, void *context)
{
    waiting *self = context;
    const bc_network *network = &queues->context->plan->timing.network;
    bool goes_on = place->turn_s == 0 && reception->state == BC_RECEPTION_COLLECTING;
    double ready_s = bc_urgency_ready_s(queues, reception, goes_on, self->loss) +
                     (goes_on || !bc_context_has_started(queues->context) ? 0 : network->leave_s);
    double spare_s = place->is_settled || self->counts_prefetches
                         ? place->needed_s - self->position_s
                         : INFINITY;
    self->wait_s =
        fmax(self->wait_s, place->turn_s + ready_s - (spare_s < 0 ? -network->leave_s : spare_s));
    return ready_s + bc_timing_hold_after_ready_s(network);
}

static double find_wait_s(lookahead *self, uint32_t lanes, waiting terms)
{
    const bc_queues *queues = &self->scheduler.downloads->queues;
    form_line(self, lanes);
    bc_line_project(&self->line, queues, lanes, time_to_hold, &terms);
    self->is_served = false;
    return terms.wait_s;
}

static double wait_s(bc_scheduler *scheduler, uint32_t lanes, double position_s, double loss)
{
    return find_wait_s((lookahead *)scheduler, lanes, (waiting){position_s, .loss = loss});
}

/* The groups from before a seek must stop, and a segment that is complete may need decoding. */
static double least_wait_s(const lookahead *self)
{
    const bc_context *context = self->scheduler.context;
    double longest_s = context->stats.joins > 0 ? self->plan->timing.network.leave_s : 0;
    double start_s = context->playhead->start_s;
    for (uint32_t i = 0; i < self->plan->segment_count; i++) {
        const bc_reception *reception = self->scheduler.downloads->receptions[i];
        if (reception && reception->state == BC_RECEPTION_COLLECTED)
            longest_s =
                fmax(longest_s, BC_DECODE_S - fmax(0, reception->offset_s - start_s) +
                                    bc_timing_block_decode_s(&self->plan->timing,
                                                             &self->plan->segments[i].code));
    }
    return longest_s;
}

static bc_status reschedule(bc_scheduler *scheduler, double *wait)
{
    lookahead *self = (lookahead *)scheduler;
    double start_s = scheduler->context->playhead->start_s;
    self->position_s = fmin(start_s, closes_s(self));
    BC_TRY(follow_prefetches(self));
    *wait = find_wait_s(self, scheduler->lane_count,
                        (waiting){start_s, true, .wait_s = least_wait_s(self)});
    return BC_OK;
}

static double time_to_finish(const bc_queues *queues, const bc_line_place *place,
                             bc_reception *reception, void *position_s)
{
    return bc_shortfall_take_turn(queues, reception, place->turn_s, *(double *)position_s) -
           place->turn_s;
}

static void project(bc_scheduler *scheduler, double position_s)
{
    lookahead *self = (lookahead *)scheduler;
    const bc_queues *queues = &scheduler->downloads->queues;
    if (!self->is_served)
        form_line(self, queues->limit);
    bc_line_project(&self->line, queues, queues->limit, time_to_finish, &position_s);
    for (const bc_line_place *place = self->line.places;
         place < self->line.places + self->line.count; place++) {
        bc_reception *reception = bc_line_reception(&self->line, place);
        if (reception && place->standing != BC_STANDING_DUE)
            bc_shortfall_take_turn(
                queues, reception,
                queues->limit > 0 ? fmax(0, place->due_s - position_s) : INFINITY, position_s);
    }
}

/* All that is due has been under way since it fell due. */
static bool has_caught_up(const bc_scheduler *scheduler)
{
    const lookahead *self = (const lookahead *)scheduler;
    const bc_context *context = scheduler->context;
    double grace_s = self->plan->timing.network.jitter_s + LATE_JOIN_S;
    for (const bc_line_place *place = self->line.places;
         place < self->line.places + self->line.count; place++) {
        const bc_reception *reception = bc_line_reception(&self->line, place);
        bool is_under_way = reception && reception->state == BC_RECEPTION_COLLECTING;
        double listened_s = is_under_way ? context->now_s - reception->joined_s : 0;
        if (reception && self->position_s - place->due_s > listened_s + grace_s)
            return false;
    }
    return self->is_served;
}

static const bc_turn_ops turns = {start, reschedule, wait_s, project, has_caught_up};

/* ---- The path ------------------------------------------------------------------------------- */

static bc_status go_on_to(lookahead *self, uint32_t portion)
{
    BC_TRY(bc_playlist_append(self->scheduler.playlist, portion));
    bc_walk_decide(&self->scheduler, self->options);
    forget_distances(self);
    return BC_OK;
}

static bc_status begin_walk(bc_scheduler *scheduler)
{
    lookahead *self = (lookahead *)scheduler;
    BC_TRY(go_on_to(self, self->plan->start));
    form_line(self, scheduler->lane_count);
    return BC_OK;
}

static bc_status begin_path(bc_scheduler *scheduler)
{
    lookahead *self = (lookahead *)scheduler;
    for (uint32_t step = 0; step < self->viewer->path_length; step++)
        BC_TRY(bc_playlist_append(scheduler->playlist, self->viewer->path[step]));
    scheduler->playlist->is_final = true;
    form_line(self, scheduler->lane_count);
    if (self->leaves_graph)
        scheduler->forecast.promised_delay_s = wait_s(scheduler, scheduler->lane_count, 0, 0);
    return BC_OK;
}

static bc_status take(bc_scheduler *scheduler, uint32_t option)
{
    lookahead *self = (lookahead *)scheduler;
    return go_on_to(self, self->options[option].portion);
}

static bc_status narrow(bc_scheduler *scheduler, uint32_t option)
{
    lookahead *self = (lookahead *)scheduler;
    (void)option;
    scheduler->decision.default_option = bc_decision_default(&scheduler->decision, self->plan);
    forget_distances(self);
    return BC_OK;
}

static bc_status rewind_to(bc_scheduler *scheduler, uint64_t number)
{
    lookahead *self = (lookahead *)scheduler;
    BC_TRY(bc_walk_go_back(scheduler, number));
    bc_walk_decide(scheduler, self->options);
    forget_distances(self);
    return BC_OK;
}

static void destroy(bc_scheduler *scheduler)
{
    lookahead *self = (lookahead *)scheduler;
    bc_distances_clear(&self->beyond);
    free(self->is_prefetched);
    free(self->line.places);
    free(self);
}

static const bc_scheduler_ops walk_ops = {begin_walk, take, narrow, .rewind = rewind_to,
                                          .destroy = destroy};
static const bc_scheduler_ops path_ops = {.begin = begin_path, .destroy = destroy};

static void measure_path(lookahead *self)
{
    const bc_plan *plan = self->plan;
    const uint32_t *path = self->viewer->path;
    self->scheduler.duration_s = 0;
    for (uint32_t step = 0; step < self->viewer->path_length; step++) {
        self->scheduler.duration_s += plan->portions[path[step]].duration_s;
        self->leaves_graph |= step == 0 ? path[0] != plan->start
                                        : bc_portion_find_link(&plan->portions[path[step - 1]],
                                                               path[step]) == BC_NONE;
    }
}

bc_status bc_scheduler_lookahead(const bc_plan *plan, const bc_viewer *viewer, bool adapts,
                                 bc_scheduler **scheduler, bc_error *error)
{
    bool walks = viewer->path_length == 0;
    if (walks && !adapts && viewer->capacity < plan->lookahead.capacity)
        return bc_walk_refuse_capacity(plan->lookahead.capacity, viewer->capacity, error);
    lookahead *self = malloc(sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    *self = (lookahead){
        .scheduler = {.ops = walks ? &walk_ops : &path_ops,
                      .turns = &turns,
                      .lane_count = plan->lookahead.capacity,
                      .group_count = plan->lookahead.groups + BC_SPARE_GROUPS,
                      .forecast = bc_lookahead_forecast(plan),
                      .duration_s = NAN},
        .plan = plan,
        .viewer = viewer,
        .is_prefetched = bc_array_new(plan->segment_count, sizeof(bool)),
        .line = {.places = bc_array_new(plan->segment_count, sizeof(bc_line_place))},
    };
    *scheduler = &self->scheduler;
    if (!walks) {
        measure_path(self);
        bool keeps_plan = !self->leaves_graph && viewer->capacity >= plan->lookahead.capacity;
        self->scheduler.forecast.buffer_bytes =
            bc_lookahead_path_bytes(plan, viewer->path, viewer->path_length, keeps_plan);
    }
    return bc_distances_init(&self->beyond, plan) && self->is_prefetched && self->line.places
               ? BC_OK
               : bc_fail_memory(error);
}
