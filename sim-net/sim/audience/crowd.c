#include "sim-net/sim/audience/crowd.h"

#include <math.h>
#include <stdlib.h>

#include "sender/core/carousel.h"
#include "sim-net/sim/network/uplink.h"
#include "support/array.h"

#define MOST_LANES     4000000
#define INTERRUPT_MASK 0xfff

typedef struct lane {
    bc_lease lease;
    int64_t flows_ns; /* when the switch starts to forward its group */
    int64_t lacking;  /* packets */
    double until_loss;
    LIST_ENTRY(lane) link;

    const bc_sim_crowd_member *member;
    const bc_sim_membership *membership; /* present or next; NULL after the last */
    bool is_joined;
    int64_t changes_ns; /* when it joins, or leaves whatever it lacks */
    int64_t wake_ns;    /* of the one event in the queue that counts */
} lane;

typedef LIST_HEAD(lane_list, lane) lane_list;

typedef struct crowd {
    const bc_sim_crowd_run *run;
    const bc_plan *plan;
    const bc_sim_conditions *conditions;
    bc_sim_crowd_counts counts;
    bc_carousel carousel;
    bc_lease_rules rules;
    bc_sim_event_queue queue;
    bc_random random;
    lane *lanes;
    size_t lane_count;
    size_t lane_room;
    lane_list *listeners;     /* for each object */
    int64_t *latest_train_ns; /* likewise, since a channel's trains stay in order */
    int64_t now_ns;
    int64_t clock_ns; /* the sender's, at time 0 */
    bool out_of_memory;
} crowd;

static void schedule(crowd *self, bc_sim_event event)
{
    self->out_of_memory |= !bc_sim_event_queue_push(&self->queue, event);
}

static bool is_counted(const crowd *self)
{
    return self->now_ns >= self->run->from_ns && self->now_ns < self->run->until_ns;
}

/* ---- Lanes ---------------------------------------------------------------------------------- */

static void arm(crowd *self, lane *own)
{
    int64_t due_ns = own->membership ? own->changes_ns : BC_NEVER_NS;
    if (own->is_joined)
        due_ns = BC_MIN(due_ns, bc_ns(bc_lease_due_s(&own->lease)) + 1);
    if (due_ns >= own->wake_ns)
        return;
    own->wake_ns = BC_MAX(due_ns, self->now_ns);
    schedule(self, (bc_sim_event){.at_ns = own->wake_ns,
                                  .slot = (uint64_t)(own - self->lanes),
                                  .type = BC_SIM_WAKE});
}

/* The first membership of a lane, from `index` on, that is played, and was not over by time 0. */
static const bc_sim_membership *find_membership(const crowd *self,
                                                const bc_sim_crowd_member *member, uint32_t index)
{
    const bc_sim_membership *memberships = member->listening->memberships;
    while (index != BC_NONE && (member->arrival_ns + memberships[index].until_ns <= 0 ||
                                !bc_sim_crowd_plays(self->run, memberships[index].object)))
        index = memberships[index].next;
    return index == BC_NONE ? NULL : &memberships[index];
}

static void move_on(crowd *self, lane *own)
{
    if (own->is_joined)
        LIST_REMOVE(own, link);
    own->is_joined = false;
    own->membership = find_membership(self, own->member, own->membership->next);
    if (own->membership)
        own->changes_ns = BC_MAX(own->member->arrival_ns + own->membership->from_ns,
                                 self->now_ns + bc_ns(self->plan->timing.network.leave_s));
}

static void ask(crowd *self, uint32_t object, uint32_t lease_ms)
{
    bc_sim_period outage = self->run->outage, after = {outage.at_s + outage.length_s, 1};
    self->counts.requests += is_counted(self);
    self->counts.requests_after_outage +=
        outage.length_s > 0 && bc_sim_period_covers(after, self->now_ns);
    if (bc_sim_period_covers(outage, self->now_ns) ||
        bc_sim_chance(self->conditions->loss, &self->random))
        return;
    int64_t trip_ns = bc_sim_uplink_draw_trip_ns(self->conditions, &self->random);
    schedule(self, (bc_sim_event){.at_ns = self->now_ns + trip_ns,
                                  .object = object,
                                  .lease_ms = lease_ms,
                                  .type = BC_SIM_REQUEST});
}

/* How many packets arrive before the next is lost: a geometric draw. */
static double draw_run(crowd *self)
{
    double loss = self->conditions->loss;
    return loss > 0 ? floor(log1p(-bc_random_unit(&self->random)) / log1p(-loss)) : INFINITY;
}

static void join(crowd *self, lane *own)
{
    const bc_sim_membership *membership = own->membership;
    if (membership->object == BC_OBJECT_ANNOUNCEMENT) {
        ask(self, membership->object, 1);
        move_on(self, own);
        return;
    }
    const bc_code *code = &self->plan->segments[membership->object - 1].code;
    double packets = (double)code->blocks * code->source_symbols;
    const bc_timing *timing = bc_plan_timing(self->plan, membership->object - 1);
    double packet_s = bc_timing_slot_s(timing) / (1 - self->conditions->loss);
    int64_t length_ns = membership->until_ns - membership->from_ns;
    int64_t before_ns = BC_MAX(0, -(own->member->arrival_ns + membership->from_ns));
    own->lacking = (int64_t)fmax(1, packets - bc_seconds(before_ns) / packet_s);

    /* A viewing that got little or nothing gave up in the end, and so must the lane. */
    bool left_early = bc_seconds(length_ns) < packets * packet_s;
    int64_t more_ns = bc_ns(self->run->outage.length_s + self->run->scenario->patience_s);
    own->changes_ns = self->now_ns + length_ns - before_ns + (left_early ? 0 : more_ns);
    own->flows_ns =
        self->now_ns + bc_ns(self->conditions->delay_s +
                             bc_sim_range_draw(self->conditions->join_s, &self->random));
    own->until_loss = draw_run(self);
    own->lease = bc_lease_begin(&self->rules, timing, bc_seconds(self->now_ns));
    own->is_joined = true;
    LIST_INSERT_HEAD(&self->listeners[membership->object], own, link);
}

static void run_lane(crowd *self, lane *own)
{
    if (own->is_joined && (own->lacking <= 0 || self->now_ns >= own->changes_ns)) {
        move_on(self, own);
    } else if (own->is_joined) {
        const bc_code *code = &self->plan->segments[own->membership->object - 1].code;
        bc_lease_need need = {code, .rows = (uint32_t)((own->lacking - 1) / code->blocks + 1)};
        uint32_t lease_ms = bc_lease_run(&own->lease, &self->rules, bc_seconds(self->now_ns), need);
        if (lease_ms > 0)
            ask(self, own->membership->object, lease_ms);
    } else if (own->membership && self->now_ns >= own->changes_ns) {
        join(self, own);
    }
    arm(self, own);
}

static void hear_train(crowd *self, lane *own, const bc_sim_event *train)
{
    uint32_t heard = train->packets;
    for (own->until_loss -= train->packets; own->until_loss < 0; heard--)
        own->until_loss += 1 + draw_run(self);
    if (heard == 0)
        return;
    own->lacking -= heard;
    if (bc_lease_note_packet(&own->lease, &self->rules, bc_seconds(self->now_ns),
                             train->lease_ms) ||
        own->lacking <= 0)
        run_lane(self, own);
    else
        arm(self, own);
}

/* ---- The sender ----------------------------------------------------------------------------- */

static void send_train(crowd *self, const bc_train *train)
{
    const bc_sim_crowd_run *run = self->run;
    const bc_sim_conditions *conditions = self->conditions;
    self->counts.packets += is_counted(self) ? train->packets : 0;
    if (run->binned_packets && (size_t)(self->now_ns / run->bin_ns) < run->bin_count)
        run->binned_packets[self->now_ns / run->bin_ns] += train->packets;

    double late_s = conditions->delay_s + conditions->jitter_s * bc_random_unit(&self->random);
    late_s += (conditions->send_tick_s + conditions->read_tick_s) * bc_random_unit(&self->random);
    int64_t *at_ns = &self->latest_train_ns[train->object];
    *at_ns = BC_MAX(*at_ns, self->now_ns + bc_ns(late_s));
    schedule(self, (bc_sim_event){.at_ns = *at_ns,
                                  .object = train->object,
                                  .packets = train->packets,
                                  .lease_ms = train->lease_ms,
                                  .type = BC_SIM_TRAIN});
}

static void handle(crowd *self, const bc_sim_event *event)
{
    if (event->type == BC_SIM_REQUEST) {
        bc_request request = {.object = event->object, .lease_ms = event->lease_ms};
        bc_carousel_grant(&self->carousel, self->clock_ns + self->now_ns, &request);
    } else if (event->type == BC_SIM_WAKE) {
        lane *own = &self->lanes[event->slot];
        if (own->wake_ns != event->at_ns)
            return;
        own->wake_ns = BC_NEVER_NS;
        run_lane(self, own);
    } else if (!bc_sim_period_covers(self->run->outage, self->now_ns)) {
        for (lane *own = LIST_FIRST(&self->listeners[event->object]), *next; own; own = next) {
            next = LIST_NEXT(own, link);
            if (self->now_ns >= own->flows_ns)
                hear_train(self, own, event);
        }
    }
}

static bc_status play(crowd *self, bc_error *error)
{
    bool (*interrupted)(void) = self->run->scenario->interrupted;
    for (uint64_t step = 0; !self->out_of_memory; step++) {
        if ((step & INTERRUPT_MASK) == 0 && interrupted && interrupted())
            return bc_fail(error, BC_ERR_CANCELLED, "interrupted");
        int64_t train_ns = bc_carousel_due_ns(&self->carousel);
        train_ns -= train_ns == BC_NEVER_NS ? 0 : self->clock_ns;
        int64_t event_ns = bc_sim_event_queue_next_ns(&self->queue);
        self->now_ns = BC_MIN(train_ns, event_ns);
        if (self->now_ns >= self->run->end_ns)
            return BC_OK;
        bc_train train;
        if (bc_carousel_take(&self->carousel, self->clock_ns + self->now_ns, &train)) {
            send_train(self, &train);
        } else {
            bc_sim_event event = bc_sim_event_queue_pop(&self->queue);
            handle(self, &event);
        }
    }
    return bc_fail_memory(error);
}

static bc_status add_lanes(crowd *self, const bc_sim_crowd_member *member, bc_error *error)
{
    for (uint32_t index = 0; index < member->listening->lane_count; index++) {
        const bc_sim_membership *membership =
            find_membership(self, member, member->listening->lanes[index].first);
        if (!membership || member->arrival_ns + membership->from_ns >= self->run->end_ns)
            continue;
        if (self->lane_count == MOST_LANES)
            return bc_fail(error, BC_ERR_LIMIT, "an audience may have at most %d lanes in all",
                           MOST_LANES);
        if (!bc_array_reserve(&self->lanes, &self->lane_room, self->lane_count + 1, sizeof(lane)))
            return bc_fail_memory(error);
        lane *own = &self->lanes[self->lane_count++];
        *own = (lane){.member = member,
                      .membership = membership,
                      .changes_ns = member->arrival_ns + membership->from_ns,
                      .wake_ns = BC_NEVER_NS};
        arm(self, own);
    }
    return BC_OK;
}

static bc_status set_up(crowd *self, bc_error *error)
{
    const bc_sim_scenario *scenario = self->run->scenario;
    const bc_plan *plan = self->plan;
    self->rules = (bc_lease_rules){&plan->timing, {bc_random_next(&self->random)}};
    self->clock_ns = bc_ns(1000 * (1 + bc_random_unit(&self->random)));
    uint32_t fragments = bc_announcement_fragment_count(plan, BC_MAX(scenario->plan_file_bytes, 1));
    BC_TRY(bc_carousel_init(&self->carousel, plan, fragments, (bc_shard){0, 1}, self->clock_ns,
                            error));
    bc_carousel_await_requests(&self->carousel, plan);
    self->listeners = bc_array_new(plan->segment_count + 1, sizeof *self->listeners);
    self->latest_train_ns = bc_array_new(plan->segment_count + 1, sizeof *self->latest_train_ns);
    if (!self->listeners || !self->latest_train_ns)
        return bc_fail_memory(error);
    for (size_t i = 0; i < self->run->member_count; i++)
        BC_TRY(add_lanes(self, &self->run->members[i], error));
    return BC_OK;
}

bc_status bc_sim_crowd_play(const bc_sim_crowd_run *run, bc_sim_crowd_counts *counts,
                            bc_error *error)
{
    crowd self = {.run = run,
                  .plan = run->scenario->plan,
                  .conditions = &run->scenario->conditions,
                  .random = {run->seed}};
    bc_status status = set_up(&self, error);
    if (status == BC_OK)
        status = play(&self, error);
    *counts = self.counts;
    bc_carousel_clear(&self.carousel);
    bc_sim_event_queue_clear(&self.queue);
    free(self.lanes);
    free(self.listeners);
    free(self.latest_train_ns);
    return status;
}
