#include "sim-net/sim/viewing/event_loop.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "proto/wire/announcement.h"
#include "sim-net/sim/check/checker.h"
#include "sim-net/sim/network/network.h"
#include "sim-net/sim/viewing/delivery.h"
#include "sim-net/sim/viewing/viewer.h"
#include "support/array.h"

#define MOST_ROUNDS_AT_ONCE 1000000 /* past this, the core or a script is going in circles */
#define INTERRUPT_MASK      0xffff  /* how seldom the loop asks whether to stop */
#define LIMIT_TOLERANCE_S   1e-3

typedef struct bc_simulation {
    const bc_sim_scenario *scenario;
    bc_sim_outcome *outcome;
    bc_error *error;

    bc_spool spool;
    bc_title_core *title_core;
    bc_viewing *viewing;
    bc_sim_conditions conditions; /* the scenario's, with this host's loss */
    bc_sim_network network;
    bc_sim_origin origin;
    bc_sim_delivery delivery;
    bc_sim_viewer viewer;
    bc_sim_checker checker;
    bc_sim_listening *listening; /* or NULL */

    uint64_t network_seed;
    uint64_t steps;
    uint64_t downloaded_bytes; /* by the link's download, before the viewer came */
    bc_sim_link_sample *samples;
    size_t sample_count;
    size_t sample_room;

    int64_t arrives_ns;
    int64_t sample_ns; /* the next */
    int64_t now_ns;
    int64_t wake_ns;  /* for the core or the viewer */
    int64_t check_ns; /* of the limit on playback, and the viewer's patience */
    double checked_position_s;
    int64_t moved_ns; /* the latest check to find that playback had moved */
    uint32_t groups;
    bool awaits_start;
    bool over;
} simulation;

static uint32_t draw_client(const bc_plan *plan, bc_random *random)
{
    double total = 0;
    for (uint32_t i = 0; i < plan->client_count; i++)
        total += plan->clients[i].weight;
    if (!(total > 0))
        return bc_random_below(random, plan->client_count);

    double point = total * bc_random_unit(random);
    uint32_t drawn = 0;
    for (uint32_t i = 0; i < plan->client_count && point >= 0; i++) {
        if (plan->clients[i].weight > 0)
            drawn = i;
        point -= plan->clients[i].weight;
    }
    return drawn;
}

/* Fills in the client and the capacity, in both the settings and the outcome. */
static bc_status assign_client(simulation *self, bc_random random, bc_settings *settings)
{
    const bc_plan *plan = self->scenario->plan;
    uint32_t client = BC_NONE;
    if (settings->client)
        BC_TRY(bc_plan_find_client(plan, settings->client, &client, self->error));
    else if (settings->path_length == 0 && plan->client_count > 0)
        client = draw_client(plan, &random);

    self->outcome->client = client;
    self->outcome->capacity = settings->capacity;
    if (client != BC_NONE) {
        settings->client = plan->clients[client].name;
        self->viewer.client = &plan->clients[client];
        if (plan->choice == BC_CHOICE_AT_BRANCH && plan->clients[client].path_length > 0)
            settings->choose = false;
        if (settings->capacity == 0)
            self->outcome->capacity = plan->clients[client].capacity;
    }
    return BC_OK;
}

static bc_status create_core(simulation *self, const bc_settings *settings)
{
    const bc_sim_scenario *scenario = self->scenario;
    const bc_plan *plan = scenario->plan;
    const bc_spool *spool = NULL;
    if (scenario->package) {
        BC_TRY(bc_spool_open(settings->spool_directory, &self->spool, sizeof self->spool,
                             self->error));
        spool = &self->spool;
    }

    bc_link link = {.group = plan->group, .port = plan->port};
    memcpy(link.digest, plan->digest, sizeof link.digest);
    bc_plan_source source =
        scenario->plan_file ? (bc_plan_source){.link = &link} : (bc_plan_source){.plan = plan};
    BC_TRY(bc_title_core_create(&source, settings, spool, &self->title_core, self->error));
    /* As if the link named the sender. Any address does, since requests are not routed. */
    if (plan->timing.network.on_demand)
        bc_leases_add_sender(&self->title_core->memberships.leases,
                             &(bc_beacon){{4, {192, 0, 2, 1}}, .port = 1, .shard = {0, 1}});
    self->title_core->modelled_decode_bps = scenario->conditions.decode_bps;
    return bc_viewing_create(self->title_core, settings, false, &self->viewing, self->error);
}

static bc_status set_up(simulation *self)
{
    const bc_sim_scenario *scenario = self->scenario;
    const bc_plan *plan = scenario->plan;
    bc_random seeds = {bc_random_at(bc_random_at(scenario->seed, 0), self->outcome->index)};

    bc_sim_listed_viewer listed = {.arrival_s = NAN, .client = BC_NONE, .loss = NAN};
    if (scenario->viewer_count > 0)
        listed = scenario->viewers[self->outcome->index % scenario->viewer_count];

    bc_settings settings = scenario->settings;
    if (listed.client != BC_NONE)
        settings.client = plan->clients[listed.client].name;
    BC_TRY(assign_client(self, (bc_random){bc_random_next(&seeds)}, &settings));
    /* The viewer may answer a choice that closes as the viewing starts. */
    self->awaits_start = !settings.manual_start;
    settings.manual_start = true;
    BC_TRY(create_core(self, &settings));

    double drawn_s = scenario->arrivals_s * bc_random_unit(&seeds);
    self->outcome->arrival_s = isnan(listed.arrival_s) ? drawn_s : listed.arrival_s;
    self->viewer.random.state = bc_random_next(&seeds);
    self->delivery.scenario = scenario;
    self->delivery.title_core = self->title_core;
    self->delivery.symbol_log = &self->checker.symbol_log;
    self->delivery.session = bc_packet_session(plan->digest);
    self->delivery.random.state = bc_random_next(&seeds);

    self->conditions = scenario->conditions;
    if (self->conditions.host_count > 0)
        self->conditions.loss =
            self->conditions.host_losses[self->outcome->index % self->conditions.host_count];
    if (!isnan(listed.loss))
        self->conditions.loss = listed.loss;
    self->origin.conditions = &self->conditions.origin;
    self->network_seed = bc_random_next(&seeds);
    return bc_sim_checker_init(&self->checker, scenario, &settings, self->viewer.client,
                               self->viewing, self->error);
}

bc_status bc_simulation_create(const bc_sim_scenario *scenario, bc_sim_outcome *outcome,
                               bc_simulation **made, bc_error *error)
{
    simulation *self = *made = calloc(1, sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->scenario = scenario;
    self->outcome = outcome;
    self->error = error;
    self->listening = bc_sim_listening_log_find(scenario->listening_log, outcome->index);
    return set_up(self);
}

bc_status bc_simulation_connect(bc_simulation *self, bc_sim_bottleneck *bottleneck, double epoch_s)
{
    const bc_sim_scenario *scenario = self->scenario;
    bool is_capped = bottleneck->access.byte_s > 0;
    self->origin.arrival_ns = bc_ns(epoch_s);
    self->origin.access = is_capped ? &bottleneck->access : NULL;
    self->arrives_ns = bc_ns(self->outcome->arrival_s) - self->origin.arrival_ns;
    self->now_ns = self->wake_ns = self->check_ns = self->moved_ns = self->arrives_ns;
    self->sample_ns = is_capped ? self->arrives_ns : BC_NEVER_NS;
    bc_sim_network_config config = {
        .plan = scenario->plan,
        .conditions = &self->conditions,
        .bottleneck = bottleneck,
        .arrival_ns = self->origin.arrival_ns,
        .seed = self->network_seed,
    };
    if (scenario->plan_file)
        config.fragment_count =
            bc_announcement_fragment_count(scenario->plan, scenario->plan_file_bytes);
    return bc_sim_network_init(&self->network, &config) == BC_OK ? BC_OK
                                                                 : bc_fail_memory(self->error);
}

void bc_simulation_destroy(bc_simulation *self)
{
    if (!self)
        return;
    bc_viewing_destroy(self->viewing);
    bc_title_core_destroy(self->title_core);
    if (self->spool.context)
        bc_spool_close(&self->spool);
    bc_sim_network_clear(&self->network);
    bc_sim_checker_clear(&self->checker);
    free(self->samples);
    free(self);
}

static bc_status take_events(simulation *self)
{
    const bc_sim_script *script = &self->scenario->script;
    bc_event event;
    while (bc_viewing_has_event(self->viewing) &&
           bc_viewing_next_event(self->viewing, &event) == BC_OK) {
        BC_TRY(bc_sim_checker_on_event(&self->checker, &event, self->error));
        self->over |= event.type == BC_EVENT_END || event.type == BC_EVENT_ERROR;
        if (script->on_event)
            script->on_event(script->context, self->now_ns, &event);
    }
    return BC_OK;
}

/* The announcement is logged only for the plan, and not when it is joined for beacons. */
static bool log_membership(simulation *self, const bc_membership *change)
{
    if (self->listening && !change->join)
        bc_sim_listening_leave(self->listening, change->lane, self->now_ns);
    return !self->listening || !change->join ||
           (change->object == BC_OBJECT_ANNOUNCEMENT && self->title_core->plan) ||
           bc_sim_listening_join(self->listening, change->lane, change->object, self->now_ns);
}

static bc_status take_memberships(simulation *self)
{
    const bc_sim_script *script = &self->scenario->script;
    bc_membership change;
    while (bc_memberships_next_change(&self->title_core->memberships, &change) == BC_OK) {
        if (script->on_membership)
            script->on_membership(script->context, self->now_ns, &change);
        if (!log_membership(self, &change))
            return bc_fail_memory(self->error);
        if (!change.join) {
            assert(self->groups > 0);
            self->groups--;
            bc_sim_network_leave(&self->network, change.lane, change.object, self->now_ns);
            continue;
        }
        self->groups++;
        self->outcome->max_groups = BC_MAX(self->outcome->max_groups, self->groups);
        bc_sim_network_join(&self->network, change.lane, change.object, self->now_ns);
        BC_TRY(bc_sim_checker_on_join(&self->checker, change.object, self->error));
    }
    bc_request request;
    for (bc_datagram each; bc_title_core_next_datagram(self->title_core, &each) == BC_OK;)
        if (bc_request_parse(each.bytes, each.size_bytes, &request))
            bc_sim_network_ask(&self->network, &request, self->now_ns);
    return BC_OK;
}

static void take_requests(simulation *self)
{
    const bc_sim_script *script = &self->scenario->script;
    bc_http_request request;
    while (bc_origin_next_request(&self->title_core->origin, &request) == BC_OK) {
        if (script->on_request)
            script->on_request(script->context, self->now_ns, &request);
        self->outcome->origin_requests += !request.cancel;
        if (request.cancel)
            bc_sim_origin_cancel(&self->origin, request.id);
        else
            bc_sim_origin_request(&self->origin, &request, self->scenario->plan_file_bytes,
                                  self->now_ns);
    }
}

/* Lets the core and the viewer act, until neither has more to do at this moment. */
static bc_status run_until_idle(simulation *self)
{
    const bc_sim_script *script = &self->scenario->script;
    for (int round = 0; round < MOST_ROUNDS_AT_ONCE; round++) {
        int64_t core_ns = bc_advance_viewing(self->viewing, self->now_ns);
        bool took = false;
        BC_TRY(take_events(self)); /* a seek comes before its bytes, and the end after them */
        BC_TRY(bc_sim_checker_read(&self->checker, &took, self->error));
        BC_TRY(take_events(self));
        BC_TRY(take_memberships(self));
        take_requests(self);
        int64_t viewer_ns = script->viewer
                                ? script->viewer(script->context, self->viewing, self->now_ns)
                                : bc_sim_viewer_act(&self->viewer, self->viewing, self->now_ns);
        self->wake_ns = BC_MIN(core_ns, viewer_ns);
        if (self->awaits_start && bc_viewing_plan(self->viewing)) {
            self->awaits_start = false;
            self->wake_ns = self->now_ns;
            bc_viewing_start(self->viewing);
        }
        if (self->over || (self->wake_ns > self->now_ns && !took))
            return BC_OK;
    }
    return bc_fail(self->error, BC_ERR_STATE, "time stands still at %.9f s",
                   bc_seconds(self->now_ns));
}

/* Ends a viewing that has played enough, or is getting nowhere. */
static bc_status check_progress(simulation *self)
{
    const bc_sim_scenario *scenario = self->scenario;
    bc_stats stats;
    bc_viewing_stats(self->viewing, &stats);
    double position_s = isnan(stats.position_s) ? 0 : stats.position_s;
    if (position_s != self->checked_position_s)
        self->moved_ns = self->now_ns;
    self->checked_position_s = position_s;

    double left_s = scenario->play_limit_s - position_s;
    if (left_s < LIMIT_TOLERANCE_S) {
        self->outcome->cut_short = true;
        self->over = true;
    } else if (self->now_ns - self->moved_ns >= bc_ns(scenario->patience_s)) {
        bc_error cause;
        bc_error_set(&cause, BC_ERR_SILENCE, "the viewer gave up after %.0f s without playback",
                     bc_seconds(self->now_ns - self->moved_ns));
        bc_viewing_fail(self->viewing, &cause);
        self->over = true;
        return run_until_idle(self);
    }
    self->check_ns = self->now_ns + bc_ns(fmin(left_s, scenario->patience_s));
    return BC_OK;
}

static bc_status deliver(simulation *self, bc_sim_packet *packet)
{
    const bc_sim_script *script = &self->scenario->script;
    assert(packet->at_ns >= self->now_ns);
    self->now_ns = packet->at_ns;
    if (script->on_packet && !script->on_packet(script->context, packet))
        return BC_OK;
    bool urgent;
    self->outcome->deliveries++;
    BC_TRY(bc_sim_deliver(&self->delivery, packet, &urgent, self->error));
    return urgent ? run_until_idle(self) : BC_OK;
}

static bc_status deliver_response(simulation *self)
{
    bc_sim_response part = bc_sim_origin_take(&self->origin);
    bc_sim_origin_load *load = self->scenario->origin_load;
    self->outcome->origin_bytes += part.size_bytes;
    if (load &&
        !bc_sim_origin_load_add_bytes(load, self->origin.arrival_ns + part.at_ns, part.size_bytes))
        return bc_fail_memory(self->error);
    bool wanted;
    BC_TRY(bc_sim_deliver_response(&self->delivery, &part, &wanted, self->error));
    if (!wanted)
        bc_sim_origin_cancel(&self->origin, part.id);
    return BC_OK;
}

static bc_status take_sample(simulation *self)
{
    bc_sim_outcome *outcome = self->outcome;
    uint64_t downloaded_bytes = bc_sim_bottleneck_downloaded_bytes(self->network.config.bottleneck);
    if (self->sample_count == 0)
        self->downloaded_bytes = downloaded_bytes;
    outcome->download_bytes = downloaded_bytes - self->downloaded_bytes;
    if (!bc_array_reserve(&self->samples, &self->sample_room, self->sample_count + 1,
                          sizeof *self->samples))
        return bc_fail_memory(self->error);
    bc_stats stats;
    bc_viewing_stats(self->viewing, &stats);
    self->samples[self->sample_count++] =
        (bc_sim_link_sample){stats.packets, stats.lost_packets, outcome->download_bytes};
    self->sample_ns += BC_NS_PER_S;
    return BC_OK;
}

/* The next thing that is not the network's. */
static int64_t next_turn_ns(const simulation *self)
{
    return BC_MIN(BC_MIN(self->wake_ns, self->check_ns),
                  BC_MIN(self->sample_ns, bc_sim_origin_next_ns(&self->origin)));
}

int64_t bc_simulation_next_ns(const bc_simulation *self)
{
    if (self->over)
        return BC_NEVER_NS;
    return BC_MIN(next_turn_ns(self), BC_MIN(bc_sim_origin_next_send_ns(&self->origin),
                                             bc_sim_network_next_ns(&self->network)));
}

bc_status bc_simulation_run(bc_simulation *self, int64_t horizon_ns)
{
    bool (*interrupted)(void) = self->scenario->interrupted;
    while (!self->over && !self->network.out_of_memory) {
        if ((self->steps++ & INTERRUPT_MASK) == 0 && interrupted && interrupted())
            return bc_fail(self->error, BC_ERR_CANCELLED, "interrupted");

        int64_t until_ns = next_turn_ns(self);
        int64_t send_ns = bc_sim_origin_next_send_ns(&self->origin);
        int64_t next_ns = BC_MIN(until_ns, send_ns);
        bc_sim_packet packet;
        if (bc_sim_network_next(&self->network, BC_MIN(next_ns, horizon_ns), &packet)) {
            BC_TRY(deliver(self, &packet));
            continue;
        }
        if (next_ns > horizon_ns)
            break;
        if (send_ns < until_ns) {
            bc_sim_origin_send(&self->origin);
            continue;
        }
        if (until_ns == self->sample_ns) {
            BC_TRY(take_sample(self));
            continue;
        }
        self->now_ns = until_ns;
        if (self->now_ns == bc_sim_origin_next_ns(&self->origin))
            BC_TRY(deliver_response(self));
        BC_TRY(run_until_idle(self));
        if (self->now_ns == self->check_ns && !self->over)
            BC_TRY(check_progress(self));
    }
    bool has_failed =
        self->network.out_of_memory || self->network.config.bottleneck->access.out_of_memory;
    return has_failed ? bc_fail_memory(self->error) : BC_OK;
}

bc_status bc_simulation_finish(bc_simulation *self)
{
    bc_sim_outcome *outcome = self->outcome;
    bc_error cause;
    outcome->failure = bc_viewing_error(self->viewing, &cause);
    bool network_at_fault =
        outcome->failure == BC_ERR_SILENCE || outcome->failure == BC_ERR_DAMAGED ||
        outcome->failure == BC_ERR_CONGESTION || outcome->failure == BC_ERR_LINK_FULL;
    if (outcome->failure != BC_OK && !network_at_fault)
        return bc_fail(self->error, cause.status, "%s", cause.message);

    bc_sim_origin_load *load = self->scenario->origin_load;
    int64_t arrival_ns = self->origin.arrival_ns;
    if (load && !bc_sim_origin_load_add_viewer(load, arrival_ns + self->arrives_ns,
                                               arrival_ns + self->now_ns))
        return bc_fail_memory(self->error);
    outcome->link_drops = self->network.config.bottleneck->access.drops;
    if (self->sample_count > 0)
        BC_TRY(take_sample(self));
    bc_viewing_stats(self->viewing, &outcome->stats);
    outcome->stats.portion = NULL; /* it would outlive the core */
    const bc_timing *timing = &self->scenario->plan->timing;
    if (timing->network.on_demand)
        outcome->sent_bytes = bc_sim_network_finish_sending(&self->network) +
                              (uint64_t)(bc_beacon_wire_bps(timing->bitrate_bps) / 8 *
                                         bc_seconds(self->now_ns - self->arrives_ns));
    if (self->listening) {
        bc_sim_listening_end(self->listening, self->now_ns);
        self->listening->arrival_ns = arrival_ns;
        self->listening->played_s =
            fmax(0, outcome->stats.position_s - self->scenario->settings.seek_s);
    }
    bc_promise promise;
    if (bc_viewing_promise(self->viewing, &promise) == BC_OK) {
        if (self->scenario->settings.auto_capacity)
            outcome->capacity = promise.capacity;
        outcome->ideal_delay_s = promise.ideal_delay_s;
        outcome->promised_delay_s = promise.promised_delay_s;
        outcome->buffer_bytes = promise.buffer_bytes;
    }
    outcome->peak_bps = bc_sim_link_gauge_read(&self->network.gauge, self->now_ns);
    outcome->bandwidth_bps =
        self->scenario->settings.auto_capacity
            ? INFINITY
            : outcome->capacity * bc_timing_wire_bps(timing, self->scenario->plan->group.version);
    bc_sim_checker_finish(&self->checker, outcome);
    const bc_sim_script *script = &self->scenario->script;
    bc_sim_outcome ending = *outcome;
    ending.samples = self->samples;
    ending.sample_count = self->sample_count;
    return script->on_end ? script->on_end(script->context, self->viewing, &ending, self->error)
                          : BC_OK;
}
