#include "libplanner/demand.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/schedule/distances.h"
#include "proto/schedule/download_list.h"
#include "proto/schedule/lease_terms.h"
#include "proto/story/walk.h"
#include "proto/wire/beacon.h"
#include "support/array.h"
#include "support/random.h"

/* A client that chooses at the branch is followed on seeded walks, of at most this many steps. */
#define WALK_STEPS     200000
#define MOST_WALKS     4000
#define AMPLE_CHANNELS 100 /* past these, a plan that looks ahead gets fewer steps */

typedef struct forecaster {
    const bc_plan *plan;
    bc_demand *demand;
    double *whole_s; /* for each channel: how long one whole download keeps it going */
    double *spare_s; /* likewise: the mean lease that a dropped download leaves unused */
    bc_random random;
} forecaster;

/* A channel starts with the train that was last due, which is half a period old on average. */
static double whole_download_s(const bc_timing *timing, const bc_segment *segment)
{
    if (timing->network.ideal)
        return segment->cost.ideal_s;
    return bc_lease_needed_s(timing, &segment->code, segment->code.source_symbols,
                             bc_lease_risk(&timing->network), BC_MAX_PLAN_TIME_S) +
           timing->train_packets * bc_timing_slot_s(timing);
}

static void add_download(forecaster *self, uint32_t segment, double weight, double listened_s)
{
    self->demand->channels[segment].downloads += weight;
    self->demand->channels[segment].sent_s +=
        weight * fmin(self->whole_s[segment], listened_s + self->spare_s[segment]);
}

static bc_status follow_path(forecaster *self, const bc_client *client, double weight)
{
    bc_download_list list;
    BC_TRY(bc_download_list_init(&list, self->plan, client->path, client->path_length));
    for (uint32_t i = 0; i < list.count; i++)
        add_download(self, list.entries[i].segment, weight, INFINITY);
    self->demand->viewing_s += weight * list.duration_s;
    bc_download_list_clear(&list);
    return BC_OK;
}

static uint32_t draw_link(const bc_portion *portion, const bool *is_offered, bc_random *random)
{
    uint32_t drawn = 0;
    double total = 0;
    for (uint32_t i = 0; i < portion->successor_count; i++) {
        if (!is_offered[i])
            continue;
        double weight = fmax(portion->successors[i].weight, DBL_MIN);
        total += weight;
        if (bc_random_unit(random) < weight / total)
            drawn = i;
    }
    return drawn;
}

/* One walk. Its times are those of playback. */
typedef struct walk {
    forecaster *forecaster;
    double weight;
    int32_t state[BC_MAX_VARIABLES]; /* of the story */
    const bc_portion *latest;
    bool is_offered[BC_MAX_SUCCESSORS]; /* each of its links */

    const bc_policy *policy;        /* or NULL, if it looks ahead */
    double free_s[BC_MAX_CAPACITY]; /* when each lane is done */
    double queued_s;                /* when the next downloads are queued */
    double *kept_s;                 /* for each segment: until when it is held */

    bc_distances distances;
    double *joined_s; /* for each segment that is wanted; or NAN */
} walk;

/* Downloads for portions other than `taken` are dropped at `closes_s`. */
static void fetch(walk *self, const bc_fetch_list *list, uint32_t taken, double closes_s)
{
    const bc_plan *plan = self->forecaster->plan;
    for (const bc_fetch *each = list->fetches; each < list->fetches + list->count; each++) {
        const bc_segment *segment = &plan->segments[each->segment];
        if (segment->portion != taken &&
            !self->is_offered[bc_portion_find_link(self->latest, segment->portion)])
            continue;
        double *free_s = &self->free_s[each->lane], start_s = fmax(*free_s, self->queued_s);
        double until_s = segment->portion == taken ? INFINITY : closes_s;
        bool is_held = self->kept_s[each->segment] >= self->queued_s;
        if (!is_held && start_s < fmin(until_s, BC_WALK_LIMIT_S)) {
            add_download(self->forecaster, each->segment, self->weight,
                         fmin(until_s, BC_WALK_LIMIT_S) - start_s);
            *free_s = fmin(start_s + segment->cost.hold_s, until_s);
        }
        if (is_held || start_s + segment->cost.hold_s <= until_s)
            self->kept_s[each->segment] = fmax(self->kept_s[each->segment], closes_s);
    }
}

/* As a receiver follows a policy, with every choice made at the last moment. Returns the steps. */
static uint32_t follow_policy(walk *self)
{
    const bc_policy *policy = self->policy;
    const bc_plan *plan = self->forecaster->plan;
    self->queued_s = -policy->delay_s;
    for (uint32_t i = 0; i < plan->segment_count; i++)
        self->kept_s[i] = -INFINITY;
    for (uint32_t lane = 0; lane < policy->capacity; lane++)
        self->free_s[lane] = -INFINITY;
    fetch(self, &policy->opening, plan->start, -INFINITY);

    bc_story_begin(plan->story, self->state);
    double start_s = 0;
    uint32_t steps = 1;
    for (uint32_t at = plan->start;; steps++) {
        const bc_portion *portion = self->latest = &plan->portions[at];
        const bc_branch *branch = &policy->branches[at];
        double closes_s = start_s + bc_plan_choice_due_s(portion);
        for (uint32_t i = portion->first_segment;
             i < portion->first_segment + portion->segment_count; i++)
            self->kept_s[i] = start_s + plan->segments[i].start_s + plan->segments[i].duration_s;
        start_s += portion->duration_s;
        bc_story_enter(plan->story, at, self->state);
        if (bc_portion_offer(portion, self->state, self->is_offered) == 0 || !branch->free_s ||
            closes_s >= BC_WALK_LIMIT_S || steps == WALK_STEPS)
            break;
        uint32_t link = draw_link(portion, self->is_offered, &self->forecaster->random);
        at = portion->successors[link].portion;
        fetch(self, &branch->prefetch, at, closes_s);
        self->queued_s = closes_s;
        fetch(self, &branch->rest[link], at, closes_s);

        double before_s[BC_MAX_CAPACITY];
        memcpy(before_s, self->free_s, policy->capacity * sizeof *before_s);
        for (uint32_t lane = 0; lane < policy->capacity; lane++)
            self->free_s[lane] = before_s[branch->lane_order[link * policy->capacity + lane]];
    }
    self->forecaster->demand->viewing_s += self->weight * fmin(start_s, BC_WALK_LIMIT_S);
    return steps;
}

static void stop_listening(walk *self, uint32_t segment, double time_s)
{
    if (!isnan(self->joined_s[segment]))
        add_download(self->forecaster, segment, self->weight, time_s - self->joined_s[segment]);
    self->joined_s[segment] = NAN;
}

/* Plays a stretch of the latest portion, with the links that are offered still open. */
static void listen_ahead(walk *self, double start_s, double from_s, double until_s)
{
    const bc_plan *plan = self->forecaster->plan;
    bc_distances_reset(&self->distances);
    for (uint32_t i = 0; i < self->latest->successor_count; i++)
        if (self->is_offered[i])
            bc_distances_offer(&self->distances, self->latest->successors[i].portion,
                               start_s + self->latest->duration_s);
    bc_distances_spread(&self->distances, INFINITY);
    for (uint32_t i = 0; i < plan->segment_count; i++) {
        const bc_segment *segment = &plan->segments[i];
        bool is_to_play = &plan->portions[segment->portion] == self->latest &&
                          start_s + segment->start_s + segment->duration_s > from_s;
        double wanted_s = (is_to_play ? start_s : self->distances.start_s[segment->portion]) +
                          segment->start_s - segment->cost.ready_s;
        if (wanted_s > from_s)
            stop_listening(self, i, from_s);
        if (isnan(self->joined_s[i]) && wanted_s <= fmin(until_s, BC_WALK_LIMIT_S))
            self->joined_s[i] = wanted_s > from_s ? wanted_s
                                : from_s > 0      ? from_s
                                                  : -plan->lookahead.delay_s;
    }
}

/* As follow_policy(), for a receiver that looks ahead. */
static uint32_t look_ahead(walk *self)
{
    const bc_plan *plan = self->forecaster->plan;
    for (uint32_t i = 0; i < plan->segment_count; i++)
        self->joined_s[i] = NAN;
    bc_story_begin(plan->story, self->state);
    double start_s = 0;
    uint32_t steps = 0;
    for (uint32_t at = plan->start;
         at != BC_NONE && start_s < BC_WALK_LIMIT_S && steps < WALK_STEPS; steps++) {
        const bc_portion *portion = self->latest = &plan->portions[at];
        bc_story_enter(plan->story, at, self->state);
        bool goes_on = bc_portion_offer(portion, self->state, self->is_offered) > 0;
        double closes_s = start_s + bc_plan_choice_due_s(portion);
        listen_ahead(self, start_s, start_s, closes_s);
        uint32_t link =
            goes_on ? draw_link(portion, self->is_offered, &self->forecaster->random) : BC_NONE;
        for (uint32_t i = 0; i < portion->successor_count; i++)
            self->is_offered[i] = i == link;
        listen_ahead(self, start_s, closes_s, start_s + portion->duration_s);
        start_s += portion->duration_s;
        at = goes_on ? portion->successors[link].portion : BC_NONE;
    }
    for (uint32_t i = 0; i < plan->segment_count; i++)
        stop_listening(self, i, fmin(start_s, BC_WALK_LIMIT_S));
    self->forecaster->demand->viewing_s += self->weight * fmin(start_s, BC_WALK_LIMIT_S);
    return steps * (1 + plan->segment_count / AMPLE_CHANNELS);
}

/* A first few walks, which count for nothing, show how many there is time for. */
static bc_status follow_walks(forecaster *self, const bc_policy *policy, double weight)
{
    uint32_t (*follow)(walk *) = policy ? follow_policy : look_ahead;
    uint32_t count = self->plan->segment_count;
    walk walker = {self, .policy = policy, .kept_s = bc_array_new(count, sizeof(double)),
                   .joined_s = bc_array_new(count, sizeof(double))};
    bool has_memory =
        bc_distances_init(&walker.distances, self->plan) && walker.kept_s && walker.joined_s;
    uint32_t trials = 8, steps = 0;
    for (uint32_t i = 0; has_memory && i < trials; i++)
        steps += follow(&walker);
    uint32_t walks = BC_MIN(BC_MAX(1, WALK_STEPS * trials / BC_MAX(1, steps)), MOST_WALKS);
    walker.weight = weight / walks;
    for (uint32_t i = 0; has_memory && i < walks; i++)
        follow(&walker);
    bc_distances_clear(&walker.distances);
    free(walker.kept_s);
    free(walker.joined_s);
    return has_memory ? BC_OK : BC_ERR_MEMORY;
}

static bc_status follow_clients(forecaster *self)
{
    const bc_plan *plan = self->plan;
    if (bc_plan_looks_ahead(plan))
        return follow_walks(self, NULL, 1);
    double total = 0, policy_weights[BC_MAX_CAPACITY] = {0};
    for (uint32_t i = 0; i < plan->client_count; i++)
        total += plan->clients[i].weight;
    for (const bc_client *client = plan->clients; client < plan->clients + plan->client_count;
         client++) {
        double weight = total > 0 ? client->weight / total : 1.0 / plan->client_count;
        if (client->path_length > 0)
            BC_TRY(follow_path(self, client, weight));
        else
            policy_weights[bc_plan_find_policy(plan, client->capacity) - plan->policies] += weight;
    }
    for (uint32_t i = 0; i < plan->policy_count; i++)
        if (policy_weights[i] > 0)
            BC_TRY(follow_walks(self, &plan->policies[i], policy_weights[i]));
    return BC_OK;
}

bc_status bc_demand_forecast(const bc_plan *plan, bc_demand *demand)
{
    *demand = (bc_demand){.channels = bc_array_new(plan->segment_count, sizeof *demand->channels)};
    forecaster self = {plan, demand, .whole_s = bc_array_new(plan->segment_count, sizeof(double)),
                       .spare_s = bc_array_new(plan->segment_count, sizeof(double))};
    bool has_memory = demand->channels && self.whole_s && self.spare_s;
    for (uint32_t i = 0; has_memory && i < plan->segment_count; i++) {
        self.whole_s[i] = whole_download_s(bc_plan_timing(plan, i), &plan->segments[i]);
        if (!plan->timing.network.ideal) {
            bc_lease_terms terms = bc_lease_terms_make(bc_plan_timing(plan, i));
            self.spare_s[i] = (terms.longest_s + terms.renew_s) / 2;
        }
    }
    bc_status status = has_memory ? follow_clients(&self) : BC_ERR_MEMORY;
    free(self.whole_s);
    free(self.spare_s);
    return status;
}

/* Σ r (1 - e^(-λ τ_i)), where λ is the audience over the mean playing time. */
double bc_demand_payload_bps(const bc_demand *demand, const bc_plan *plan, double viewers)
{
    double channels = 0;
    for (uint32_t i = 0; i < plan->segment_count; i++)
        channels -= bc_plan_lane_share(plan, i) *
                    expm1(-viewers / demand->viewing_s * demand->channels[i].sent_s);
    return channels * plan->timing.channel_rate * plan->timing.bitrate_bps;
}

double bc_demand_wire_bps(const bc_demand *demand, const bc_plan *plan, double viewers)
{
    const bc_timing *timing = &plan->timing;
    double headers = bc_timing_wire_bps(timing, plan->group.version) /
                     (timing->channel_rate * timing->bitrate_bps);
    return headers * bc_demand_payload_bps(demand, plan, viewers) +
           (timing->network.ideal ? 0 : bc_beacon_wire_bps(timing->bitrate_bps));
}
