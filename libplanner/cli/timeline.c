#include "libplanner/cli/timeline.h"

#include <math.h>
#include <stdlib.h>

#include "proto/schedule/distances.h"
#include "proto/schedule/download_list.h"
#include "proto/story/walk.h"
#include "support/array.h"

#define WALK_PORTIONS 6

typedef struct layout {
    bc_timeline *timeline;
    const bc_plan *plan;
    double free_s[BC_MAX_CAPACITY];
    int32_t state[BC_MAX_VARIABLES];    /* of the story */
    bool is_offered[BC_MAX_SUCCESSORS]; /* each link of the latest portion */
} layout;

/* The download is dropped at `dropped_s`, if it lasts that long. */
static bc_status add_span(layout *lanes, bc_fetch fetch, double deadline_s, double dropped_s)
{
    bc_timeline *timeline = lanes->timeline;
    double from_s = lanes->free_s[fetch.lane];
    if (from_s >= dropped_s)
        return BC_OK;
    if (!bc_array_reserve(&timeline->spans, &timeline->span_room, timeline->span_count + 1,
                          sizeof *timeline->spans))
        return BC_ERR_MEMORY;
    double to_s = fmin(from_s + lanes->plan->segments[fetch.segment].cost.hold_s,
                       dropped_s + lanes->plan->timing.network.leave_s);
    timeline->spans[timeline->span_count++] =
        (bc_span){fetch.segment, fetch.lane, from_s, to_s, deadline_s};
    timeline->lane_count = BC_MAX(timeline->lane_count, fetch.lane + 1);
    lanes->free_s[fetch.lane] = to_s;
    return BC_OK;
}

static bc_status lay_out_path(layout *lanes, const bc_client *client)
{
    bc_timeline *timeline = lanes->timeline;
    bc_download_list download_list;
    BC_TRY(bc_download_list_init(&download_list, lanes->plan, client->path, client->path_length));
    timeline->path_length = client->path_length;
    timeline->end_s = client->delay_s + download_list.duration_s;
    bc_status status = BC_OK;
    for (uint32_t i = 0; status == BC_OK && i < download_list.count; i++)
        status = add_span(lanes, (bc_fetch){download_list.entries[i].segment, client->lane_of[i]},
                          client->delay_s + download_list.jobs[i].due_s, INFINITY);
    bc_download_list_clear(&download_list);
    return status;
}

static bool has_played(const bc_timeline *timeline, uint32_t portion)
{
    for (uint32_t i = 0; i < timeline->path_length; i++)
        if (timeline->path[i] == portion)
            return true;
    return false;
}

/* The heaviest open link to a portion that has not played, or BC_NONE. */
static uint32_t pick_link(const layout *lanes, const bc_portion *from)
{
    uint32_t best = BC_NONE;
    for (uint32_t i = 0; i < from->successor_count; i++)
        if (!has_played(lanes->timeline, from->successors[i].portion) && lanes->is_offered[i] &&
            (best == BC_NONE || from->successors[i].weight > from->successors[best].weight))
            best = i;
    return best;
}

/* The segments of `chosen`, which starts at the timeline's end, outlast the choice at `due_s`. */
static bc_status add_fetches(layout *lanes, const bc_fetch_list *list, const uint32_t *row_of,
                             const bc_portion *last, uint32_t chosen, double due_s)
{
    for (uint32_t i = 0; i < list->count; i++) {
        const bc_fetch fetch = {list->fetches[i].segment, row_of[list->fetches[i].lane]};
        const bc_segment *segment = &lanes->plan->segments[fetch.segment];
        if (segment->portion == chosen)
            BC_TRY(add_span(lanes, fetch, lanes->timeline->end_s + segment->start_s, INFINITY));
        else if (lanes->is_offered[bc_portion_find_link(last, segment->portion)])
            BC_TRY(add_span(lanes, fetch, NAN, due_s));
    }
    return BC_OK;
}

/* Plays a portion, and returns the link to take from it, or BC_NONE where the timeline ends. */
static uint32_t play(layout *lanes, uint32_t here)
{
    bc_timeline *timeline = lanes->timeline;
    const bc_portion *portion = &lanes->plan->portions[here];
    timeline->path[timeline->path_length++] = here;
    bc_story_enter(lanes->plan->story, here, lanes->state);
    bc_portion_offer(portion, lanes->state, lanes->is_offered);
    timeline->end_s += portion->duration_s;
    return timeline->path_length < WALK_PORTIONS ? pick_link(lanes, portion) : BC_NONE;
}

/* Follows bc_policy. A policy renumbers its lanes at each link, and `row_of` undoes that. */
static bc_status lay_out_walk(layout *lanes, const bc_policy *policy)
{
    bc_timeline *timeline = lanes->timeline;
    uint32_t here = lanes->plan->start, row_of[BC_MAX_CAPACITY], before[BC_MAX_CAPACITY];
    for (uint32_t lane = 0; lane < BC_MAX_CAPACITY; lane++)
        row_of[lane] = lane;
    timeline->end_s = policy->delay_s;
    bc_story_begin(lanes->plan->story, lanes->state);
    BC_TRY(
        add_fetches(lanes, &policy->opening, row_of, &lanes->plan->portions[here], here, INFINITY));
    for (;;) {
        const bc_portion *portion = &lanes->plan->portions[here];
        const bc_branch *branch = &policy->branches[here];
        double due_s = timeline->end_s + bc_plan_choice_due_s(portion);
        uint32_t link = play(lanes, here);
        if (link == BC_NONE)
            return BC_OK;

        here = portion->successors[link].portion;
        BC_TRY(add_fetches(lanes, &branch->prefetch, row_of, portion, here, due_s));
        for (uint32_t lane = 0; lane < policy->capacity; lane++) {
            lanes->free_s[lane] = fmax(lanes->free_s[lane], due_s);
            before[lane] = row_of[lane];
        }
        BC_TRY(add_fetches(lanes, &branch->rest[link], row_of, portion, here, due_s));
        for (uint32_t lane = 0; lane < policy->capacity; lane++)
            row_of[lane] = before[branch->lane_order[(size_t)link * policy->capacity + lane]];
    }
}

/* ---- Looking ahead, as proto/schedule/lookahead.h describes ---------------------------------- */

typedef struct listener {
    layout *lanes;
    bc_distances distances; /* on the timeline's clock */
    uint32_t *span_of;      /* for each segment, plus 1; or 0 while it is neither held nor joined */
} listener;

/* From `from_s` until `until_s`, portions can start as `distances` has been offered. */
static bc_status listen_between(listener *self, uint32_t here, double start_s, double from_s,
                                double until_s)
{
    const bc_plan *plan = self->lanes->plan;
    bc_timeline *timeline = self->lanes->timeline;
    bc_distances_spread(&self->distances, INFINITY);
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        const bc_segment *segment = &plan->segments[i];
        bool is_own = segment->portion == here;
        double due_s =
            (is_own ? start_s : self->distances.start_s[segment->portion]) + segment->start_s;
        double join_s = due_s - segment->cost.ready_s;
        bc_span *span = self->span_of[i] ? &timeline->spans[self->span_of[i] - 1] : NULL;
        if (span && join_s > from_s && span->from_s + segment->cost.ready_s > from_s) {
            span->to_s = from_s + plan->timing.network.leave_s;
            self->span_of[i] = 0;
            span = NULL;
        }
        if (!span && join_s < until_s) {
            if (!bc_array_reserve(&timeline->spans, &timeline->span_room, timeline->span_count + 1,
                                  sizeof *timeline->spans))
                return BC_ERR_MEMORY;
            /* Throughout the wait, a receiver listens as it does at the start. */
            join_s = fmax(join_s, from_s);
            join_s = join_s <= timeline->client->delay_s ? 0 : join_s;
            span = &timeline->spans[timeline->span_count++];
            *span = (bc_span){i, 0, join_s, join_s + segment->cost.hold_s, NAN};
            self->span_of[i] = (uint32_t)timeline->span_count;
        }
        if (is_own && span)
            span->deadline_s = due_s;
    }
    bc_distances_reset(&self->distances);
    return BC_OK;
}

static bc_status listen_along_walk(listener *self)
{
    layout *lanes = self->lanes;
    bc_timeline *timeline = lanes->timeline;
    timeline->end_s = timeline->client->delay_s;
    bc_story_begin(lanes->plan->story, lanes->state);
    for (uint32_t here = lanes->plan->start;;) {
        const bc_portion *portion = &lanes->plan->portions[here];
        double start_s = timeline->end_s;
        uint32_t link = play(lanes, here);
        double due_s = link == BC_NONE ? timeline->end_s : start_s + bc_plan_choice_due_s(portion);
        for (uint32_t i = 0; i < portion->successor_count; i++)
            if (lanes->is_offered[i])
                bc_distances_offer(&self->distances, portion->successors[i].portion,
                                   timeline->end_s);
        BC_TRY(listen_between(self, here, start_s, start_s, due_s));
        if (link == BC_NONE)
            return BC_OK;
        bc_distances_offer(&self->distances, portion->successors[link].portion, timeline->end_s);
        BC_TRY(listen_between(self, here, start_s, due_s, timeline->end_s));
        here = portion->successors[link].portion;
    }
}

static int compare_spans(const void *first, const void *second)
{
    const bc_span *a = first, *b = second;
    if (a->from_s != b->from_s)
        return a->from_s < b->from_s ? -1 : 1;
    return a->to_s != b->to_s ? (a->to_s < b->to_s ? -1 : 1) : (int)a->segment - (int)b->segment;
}

/* Each span takes the first row that is free, or else the last. */
static void assign_rows(bc_timeline *timeline)
{
    double free_s[BC_MAX_GROUPS] = {0};
    qsort(timeline->spans, timeline->span_count, sizeof *timeline->spans, compare_spans);
    for (bc_span *span = timeline->spans; span < timeline->spans + timeline->span_count; span++) {
        while (span->lane + 1 < BC_MAX_GROUPS && free_s[span->lane] > span->from_s)
            span->lane++;
        free_s[span->lane] = span->to_s;
        timeline->lane_count = BC_MAX(timeline->lane_count, span->lane + 1);
    }
}

static bc_status lay_out_lookahead(layout *lanes)
{
    listener self = {lanes, .span_of = bc_array_new(lanes->plan->segment_count, sizeof(uint32_t))};
    bc_status status = bc_distances_init(&self.distances, lanes->plan) && self.span_of
                           ? listen_along_walk(&self)
                           : BC_ERR_MEMORY;
    if (status == BC_OK)
        assign_rows(lanes->timeline);
    bc_distances_clear(&self.distances);
    free(self.span_of);
    return status;
}

bc_status bc_timeline_init(bc_timeline *timeline, const bc_plan *plan, const bc_client *client)
{
    *timeline = (bc_timeline){.client = client};
    timeline->path = client->path_length
                         ? bc_array_copy(client->path, client->path_length, sizeof(uint32_t))
                         : bc_array_new(WALK_PORTIONS, sizeof(uint32_t));
    if (!timeline->path)
        return BC_ERR_MEMORY;
    layout lanes = {.timeline = timeline, .plan = plan};
    if (client->path_length)
        return lay_out_path(&lanes, client);
    if (bc_plan_looks_ahead(plan))
        return lay_out_lookahead(&lanes);
    return lay_out_walk(&lanes, bc_plan_find_policy(plan, client->capacity));
}

void bc_timeline_clear(bc_timeline *timeline)
{
    free(timeline->path);
    free(timeline->spans);
    *timeline = (bc_timeline){0};
}
