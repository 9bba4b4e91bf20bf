/* A walk through a graph, which follows the plan's policy as proto/plan/plan.h describes it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/schedule/policy.h"
#include "receiver/core/viewing/scheduling/prefetches.h"
#include "receiver/core/viewing/scheduling/walk.h"

typedef struct walk {
    bc_scheduler scheduler;
    const bc_plan *plan;
    const bc_policy *policy;
    uint32_t lanes[BC_MAX_CAPACITY]; /* the receiver's, for each of the latest portion's */
    bc_prefetches prefetched;
    bc_decision_option options[BC_MAX_SUCCESSORS];
} walk;

/* Adds a portion to the playlist, and queues what it lacks. */
static bc_status append(walk *self, uint32_t portion, const bc_fetch_list *lacking)
{
    bc_downloads *downloads = self->scheduler.downloads;
    BC_TRY(bc_playlist_append(self->scheduler.playlist, portion));
    for (uint32_t i = 0; lacking && i < lacking->count; i++) {
        const bc_fetch *fetch = &lacking->fetches[i];
        if (self->plan->segments[fetch->segment].portion == portion)
            bc_downloads_queue(downloads, fetch->segment, self->lanes[fetch->lane]);
    }
    /* So that even a policy that leaves a segment out ends in a stall, not a hang. */
    const bc_portion *added = &self->plan->portions[portion];
    for (uint32_t i = 0; i < added->segment_count; i++)
        bc_downloads_queue(downloads, added->first_segment + i, BC_NONE);
    return BC_OK;
}

/* The option that a prefetch is for, or NULL if the story has closed it. */
static const bc_decision_option *option_of(const walk *self, const bc_fetch *fetch)
{
    for (uint32_t i = 0; i < self->scheduler.decision.count; i++)
        if (self->options[i].portion == self->plan->segments[fetch->segment].portion)
            return &self->options[i];
    return NULL;
}

/* Earlier prefetches that are complete stay until the new ones are made, as some may be the same.
 */
static bc_status prefetch_after(walk *self, uint32_t portion)
{
    bc_downloads *downloads = self->scheduler.downloads;
    bc_walk_decide(&self->scheduler, self->options);
    bc_prefetches_release_incomplete(&self->prefetched, downloads);
    size_t earlier = self->prefetched.count;
    const bc_fetch_list *prefetch = &self->policy->branches[portion].prefetch;
    for (uint32_t i = 0; i < prefetch->count; i++) {
        const bc_fetch *fetch = &prefetch->fetches[i];
        if (!option_of(self, fetch))
            continue;
        BC_TRY(bc_prefetches_add(&self->prefetched, downloads, fetch->segment));
        bc_downloads_queue(downloads, fetch->segment, self->lanes[fetch->lane]);
    }
    bc_prefetches_release_oldest(&self->prefetched, downloads, earlier);
    return BC_OK;
}

static bc_status begin(bc_scheduler *scheduler)
{
    walk *self = (walk *)scheduler;
    BC_TRY(append(self, self->plan->start, &self->policy->opening));
    return prefetch_after(self, self->plan->start);
}

static bc_status take(bc_scheduler *scheduler, uint32_t option)
{
    walk *self = (walk *)scheduler;
    const bc_branch *branch = &self->policy->branches[scheduler->decision.after];
    uint32_t portion = self->options[option].portion;
    uint32_t link = bc_portion_find_link(&self->plan->portions[scheduler->decision.after], portion);
    BC_TRY(append(self, portion, branch->rest ? &branch->rest[link] : NULL));
    if (branch->lane_order) {
        uint32_t before[BC_MAX_CAPACITY];
        memcpy(before, self->lanes, scheduler->lane_count * sizeof *before);
        for (uint32_t lane = 0; lane < scheduler->lane_count; lane++)
            self->lanes[lane] = before[branch->lane_order[link * scheduler->lane_count + lane]];
    }
    return prefetch_after(self, portion);
}

static bc_status narrow(bc_scheduler *scheduler, uint32_t option)
{
    walk *self = (walk *)scheduler;
    bc_prefetches_release_portion(&self->prefetched, scheduler->downloads,
                                  self->options[option].portion);
    scheduler->decision.default_option = bc_decision_default(&scheduler->decision, self->plan);
    return BC_OK;
}

/* The policy counts on a lane again only once the choice has closed, so it may have time to spare.
 */
static double spare_s(const walk *self, const bc_branch *branch, uint32_t lane, double free_s)
{
    double decode_s = 0;
    for (uint32_t i = 0; i < branch->prefetch.count; i++) {
        const bc_fetch *fetch = &branch->prefetch.fetches[i];
        const bc_cost *cost = &self->plan->segments[fetch->segment].cost;
        free_s += fetch->lane == lane && option_of(self, fetch) ? cost->hold_s : 0;
        decode_s = fmax(decode_s, cost->ready_s - cost->hold_s);
    }
    return fmax(0, self->options[0].closes_s - decode_s - free_s);
}

/* The policy holds if each lane is through the playlist, and each prefetch, no later than it has.
 */
static bc_status requeue(bc_scheduler *scheduler, double *wait_s)
{
    walk *self = (walk *)scheduler;
    bc_downloads *downloads = scheduler->downloads;
    const bc_context *context = scheduler->context;
    const bc_history *steps = &scheduler->playlist->steps;
    const bc_step *last = bc_history_at(steps, steps->end - 1);
    const bc_branch *branch = &self->policy->branches[last->portion];

    double planned_s[BC_MAX_CAPACITY]; /* the position by which the policy has each lane free */
    double epoch_s = context->now_s + *wait_s - context->playhead->start_s;
    for (uint32_t i = 0; i < scheduler->lane_count; i++) {
        const bc_lane *lane = &downloads->queues.lanes[self->lanes[i]];
        planned_s[i] = last->offset_s + branch->free_s[i];
        planned_s[i] += spare_s(self, branch, i, planned_s[i]);
        if (lane->first || (lane->active && !isnan(lane->active->offset_s)))
            epoch_s = fmax(epoch_s, lane->planned_free_s - planned_s[i]);
    }
    for (uint32_t i = 0; i < branch->prefetch.count; i++) {
        const bc_fetch *fetch = &branch->prefetch.fetches[i];
        const bc_decision_option *option = option_of(self, fetch);
        if (!option)
            continue;
        bc_reception *reception = downloads->receptions[fetch->segment];
        if (reception && !bc_reception_is_complete(reception) && isnan(reception->offset_s) &&
            option->is_open) {
            bc_queues_add(&downloads->queues, reception, self->lanes[fetch->lane]);
            double join_s = reception->state == BC_RECEPTION_COLLECTING ? reception->joined_s
                                                                        : reception->planned_join_s;
            epoch_s = fmax(epoch_s, join_s - planned_s[fetch->lane]);
        }
        planned_s[fetch->lane] += self->plan->segments[fetch->segment].cost.hold_s;
    }
    *wait_s = epoch_s + context->playhead->start_s - context->now_s;
    return BC_OK;
}

static bc_status rewind_to(bc_scheduler *scheduler, uint64_t number)
{
    BC_TRY(bc_walk_go_back(scheduler, number));
    const bc_step *last = bc_history_at(&scheduler->playlist->steps, number);
    return prefetch_after((walk *)scheduler, last->portion);
}

static void destroy(bc_scheduler *scheduler)
{
    free(((walk *)scheduler)->prefetched.segments);
    free(scheduler);
}

static const bc_scheduler_ops ops = {begin, take, narrow, requeue, rewind_to, destroy};

bc_status bc_scheduler_at_branch(const bc_plan *plan, const bc_viewer *viewer,
                                 bc_scheduler **scheduler, bc_error *error)
{
    const bc_policy *policy = bc_plan_find_policy(plan, viewer->capacity);
    if (!policy && plan->policy_count == 0)
        return bc_fail(error, BC_ERR_INPUT, "this plan has no client who chooses; give a path");
    if (!policy)
        return bc_walk_refuse_capacity(plan->policies[0].capacity, viewer->capacity, error);

    walk *self = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    *scheduler = &self->scheduler;
    self->scheduler = (bc_scheduler){
        .ops = &ops,
        .lane_count = policy->capacity,
        .forecast = bc_policy_forecast(plan, policy),
        .duration_s = NAN,
    };
    self->plan = plan;
    self->policy = policy;
    for (uint32_t lane = 0; lane < policy->capacity; lane++)
        self->lanes[lane] = lane;
    return BC_OK;
}
