#include "sim-net/sim/network/network.h"

#include <math.h>
#include <stdlib.h>

#include "sim-net/sim/network/uplink.h"
#include "support/array.h"

bc_status bc_sim_network_init(bc_sim_network *network, const bc_sim_network_config *config)
{
    const bc_sim_conditions *conditions = config->conditions;

    /* Each part has its own numbers, so that switching one off leaves the others as they were. */
    bc_random seeds = {config->seed};
    *network = (bc_sim_network){.config = *config};
    network->loss = bc_sim_loss_make(conditions, bc_random_next(&seeds));
    bc_sim_outage_init(&network->outage, conditions, bc_random_next(&seeds));
    network->trains.state = bc_random_next(&seeds);
    network->requests.state = bc_random_next(&seeds);
    network->impairments.state = bc_random_next(&seeds);
    network->stretch = 1 + bc_sim_range_draw(conditions->drift, &seeds);
    network->uplink_loss = bc_sim_uplink_loss_make(&network->loss, bc_random_next(&seeds));

    /* Viewers behind one link must meet each packet at about the same time. */
    if (conditions->link_viewers > 1)
        network->stretch = 1;

    network->delay_ns = bc_ns(conditions->delay_s);
    network->read_tick_ns = bc_ns(conditions->read_tick_s);
    network->groups = bc_array_new(config->plan->segment_count + 1, sizeof *network->groups);
    network->gauge.groups =
        bc_array_new(config->plan->segment_count + 1, sizeof(bc_sim_gauged_group));
    return network->groups && network->gauge.groups ? BC_OK : BC_ERR_MEMORY;
}

void bc_sim_network_clear(bc_sim_network *network)
{
    bc_sim_event_queue_clear(&network->queue);
    bc_sim_event_queue_clear(&network->next_trains);
    bc_sim_event_queue_clear(&network->gauge.changes);
    free(network->groups);
    free(network->gauge.groups);
    network->groups = NULL;
    network->gauge.groups = NULL;
}

static void schedule(bc_sim_network *network, bc_sim_event event)
{
    if (!bc_sim_event_queue_push(
            event.type == BC_SIM_TRAIN ? &network->next_trains : &network->queue, event))
        network->out_of_memory = true;
}

/* When the group's next train reaches the switch. */
static int64_t draw_train_ns(bc_sim_network *network, bc_sim_group *group)
{
    const bc_sim_conditions *conditions = network->config.conditions;
    double due_ns = (double)(bc_pacer_due_ns(&group->pacer) - network->config.arrival_ns);
    double late_s = conditions->send_tick_s * bc_random_unit(&network->trains);
    late_s += conditions->jitter_s * bc_random_unit(&network->trains);
    int64_t at_ns = (int64_t)(due_ns * network->stretch) + bc_ns(late_s);
    group->latest_train_ns = BC_MAX(group->latest_train_ns, at_ns);
    return group->latest_train_ns;
}

static bc_pacer make_pacer(const bc_sim_network_config *config, uint32_t object, int64_t start_ns)
{
    return object == BC_OBJECT_ANNOUNCEMENT
               ? bc_pacer_for_announcement(config->plan, config->fragment_count, start_ns)
               : bc_pacer_for_channel(config->plan, object - 1, start_ns);
}

/* Nobody sees a channel before joining it, so its pacer starts only now, with what is under way. */
static void start_group(bc_sim_network *network, uint32_t object, int64_t now_ns)
{
    const bc_sim_network_config *config = &network->config;
    int64_t under_way_ns = bc_ns(config->conditions->send_tick_s + config->conditions->jitter_s);
    int64_t start_ns =
        config->arrival_ns + (int64_t)((double)(now_ns - under_way_ns) / network->stretch);
    start_ns = BC_MAX(start_ns, 0);

    bc_sim_group *group = &network->groups[object];
    group->pacer = make_pacer(config, object, start_ns);
    group->running = true;
    group->latest_train_ns = INT64_MIN;
    while (draw_train_ns(network, group) < now_ns)
        bc_pacer_take(&group->pacer);
    schedule(network, (bc_sim_event){
                          .at_ns = group->latest_train_ns, .object = object, .type = BC_SIM_TRAIN});
}

static int64_t draw_request_ns(bc_sim_network *network, bc_sim_range latency_s)
{
    return network->delay_ns + bc_ns(bc_sim_range_draw(latency_s, &network->requests));
}

/* The announcement counts for nothing where it is joined for beacons alone. */
static void gauge(bc_sim_network *network, uint32_t object, bool is_join, int64_t at_ns)
{
    const bc_sim_network_config *config = &network->config;
    if (object != BC_OBJECT_ANNOUNCEMENT || config->fragment_count > 0) {
        bc_pacer pacer = make_pacer(config, object, 0);
        network->gauge.groups[object].wire_bps =
            8e9 * config->bottleneck->wire_bytes * pacer.train_packets / pacer.period_ns;
    }
    network->out_of_memory |= !bc_sim_link_gauge_note(&network->gauge, object, is_join, at_ns);
}

void bc_sim_network_join(bc_sim_network *network, uint32_t lane, uint32_t object, int64_t now_ns)
{
    bc_sim_group *group = &network->groups[object];
    if (group->from_ns <= now_ns)
        group->lingers_ns = BC_MAX(group->lingers_ns, group->until_ns);
    group->from_ns = now_ns + draw_request_ns(network, network->config.conditions->join_s);
    group->until_ns = BC_NEVER_NS;
    group->wanted = true;
    bc_sim_link_gauge_read(&network->gauge, now_ns - 1);
    gauge(network, object, true, group->from_ns);
    if (!group->running && !network->config.plan->timing.network.on_demand)
        start_group(network, object, now_ns);

    if (object != BC_OBJECT_ANNOUNCEMENT) {
        double ideal_s = network->config.plan->segments[object - 1].cost.ideal_s;
        bc_sim_outage_join(&network->outage, lane, now_ns,
                           group->from_ns - now_ns + bc_ns(ideal_s));
    }
}

void bc_sim_network_leave(bc_sim_network *network, uint32_t lane, uint32_t object, int64_t now_ns)
{
    bc_sim_group *group = &network->groups[object];
    group->until_ns = now_ns + draw_request_ns(network, network->config.conditions->leave_s);
    group->wanted = false;
    gauge(network, object, false, group->until_ns);
    if (object != BC_OBJECT_ANNOUNCEMENT)
        bc_sim_outage_leave(&network->outage, lane, now_ns);
}

static bool is_down(const bc_sim_network *network, int64_t now_ns)
{
    return bc_sim_outage_covers(&network->outage, now_ns) ||
           bc_sim_period_covers(network->config.conditions->shared_outage,
                                network->config.arrival_ns + now_ns);
}

void bc_sim_network_ask(bc_sim_network *network, const bc_request *request, int64_t now_ns)
{
    if (bc_sim_loss_drops(&network->uplink_loss, now_ns) || is_down(network, now_ns))
        return;
    int64_t trip_ns = bc_sim_uplink_draw_trip_ns(network->config.conditions, &network->requests);
    schedule(network, (bc_sim_event){.at_ns = now_ns + trip_ns,
                                     .object = request->object,
                                     .type = BC_SIM_REQUEST,
                                     .lease_ms = request->lease_ms});
}

static void schedule_train(bc_sim_network *network, uint32_t object)
{
    bc_sim_group *group = &network->groups[object];
    group->running = bc_pacer_due_ns(&group->pacer) != BC_NEVER_NS;
    if (group->running)
        schedule(network, (bc_sim_event){.at_ns = draw_train_ns(network, group),
                                         .object = object,
                                         .type = BC_SIM_TRAIN});
}

static void grant(bc_sim_network *network, const bc_sim_event *request)
{
    const bc_sim_network_config *config = &network->config;
    bc_sim_group *group = &network->groups[request->object];
    if (request->lease_ms == 0)
        return;
    if (group->pacer.period_ns == 0) {
        group->pacer = make_pacer(config, request->object, 0);
        bc_pacer_await_requests(&group->pacer, config->plan);
    }
    int64_t clock_ns = config->arrival_ns + (int64_t)((double)request->at_ns / network->stretch);
    bc_pacer_grant(&group->pacer, clock_ns, request->lease_ms);
    if (!group->running) {
        group->latest_train_ns = request->at_ns;
        schedule_train(network, request->object);
    }
}

uint64_t bc_sim_network_finish_sending(bc_sim_network *network)
{
    const bc_plan *plan = network->config.plan;
    if (!plan->timing.network.on_demand)
        return 0;
    for (bc_sim_group *group = network->groups; group <= network->groups + plan->segment_count;
         group++)
        while (group->running && bc_pacer_due_ns(&group->pacer) != BC_NEVER_NS)
            network->sent_packets += bc_pacer_take(&group->pacer).packets;
    return network->sent_packets * network->config.bottleneck->wire_bytes;
}

/* When the receiver reads a packet that reaches it at `at_ns`. */
static int64_t read_time_ns(const bc_sim_network *network, int64_t at_ns)
{
    int64_t tick_ns = network->read_tick_ns;
    return tick_ns > 0 ? (at_ns + tick_ns - 1) / tick_ns * tick_ns : at_ns;
}

static void flush_run(bc_sim_network *network, bc_sim_event *run)
{
    if (run->packets == 0)
        return;
    bc_sim_event event = *run;
    event.at_ns = read_time_ns(network, run->at_ns);
    schedule(network, event);
    run->packets = 0;
}

/* Takes one copy of a packet on from the access link. Packets that fare alike share an event. */
static void impair(bc_sim_network *network, bc_sim_event *run, uint64_t slot, int64_t sent_ns)
{
    const bc_sim_conditions *conditions = network->config.conditions;
    bc_random *random = &network->impairments;
    int64_t at_ns = sent_ns + network->delay_ns;
    bc_sim_event_type type = BC_SIM_INTACT;
    if (bc_sim_chance(conditions->reorder, random))
        at_ns += bc_ns(conditions->reorder_s * bc_random_unit(random));
    if (bc_sim_chance(conditions->forge, random))
        type = BC_SIM_FORGED;
    if (bc_sim_chance(conditions->damage, random))
        type = BC_SIM_DAMAGED;

    if (at_ns != run->at_ns || type != run->type || slot != run->slot + run->packets) {
        flush_run(network, run);
        *run = (bc_sim_event){.at_ns = at_ns,
                              .slot = slot,
                              .object = run->object,
                              .type = type,
                              .lease_ms = run->lease_ms};
    }
    run->packets++;
}

static void forward(bc_sim_network *network, const bc_train *train, const bc_pacer *pacer,
                    int64_t now_ns)
{
    uint64_t cycle_slots = pacer->cycle_slots, number = pacer->next_train * pacer->train_packets;
    bc_sim_event run = {.object = train->object, .lease_ms = train->lease_ms};
    uint64_t slot = train->first_slot;
    for (uint32_t i = 0; i < train->packets; i++, slot = slot + 1 < cycle_slots ? slot + 1 : 0) {
        if (bc_sim_loss_drops(&network->loss, now_ns))
            continue;
        int64_t sent_ns =
            bc_sim_bottleneck_send(network->config.bottleneck, now_ns, train->object, number + i);
        if (sent_ns == BC_NEVER_NS)
            continue;
        impair(network, &run, slot, sent_ns);
        if (bc_sim_chance(network->config.conditions->duplicate, &network->impairments))
            impair(network, &run, slot, sent_ns);
    }
    flush_run(network, &run);
}

/* Deals with the earliest of the next trains. */
static void switch_train(bc_sim_network *network)
{
    bc_sim_group *group = &network->groups[network->next_trains.events[0].object];
    int64_t now_ns = bc_sim_event_queue_next_ns(&network->next_trains);
    bool lingers = now_ns < group->lingers_ns, is_left = now_ns >= group->until_ns && !lingers;
    group->running = !is_left || network->config.plan->timing.network.on_demand;
    if (group->running) {
        bc_train train = bc_pacer_take(&group->pacer);
        network->sent_packets += train.packets;
        if ((now_ns >= group->from_ns || lingers) && !is_left && !is_down(network, now_ns))
            forward(network, &train, &group->pacer, now_ns);
        group->running = bc_pacer_due_ns(&group->pacer) != BC_NEVER_NS;
    }
    if (group->running)
        bc_sim_event_queue_postpone_first(&network->next_trains, draw_train_ns(network, group));
    else
        bc_sim_event_queue_pop(&network->next_trains);
}

int64_t bc_sim_network_next_ns(const bc_sim_network *network)
{
    return network->arriving.packets > 0
               ? network->arriving.at_ns
               : BC_MIN(bc_sim_event_queue_next_ns(&network->queue),
                        bc_sim_event_queue_next_ns(&network->next_trains));
}

bool bc_sim_network_next(bc_sim_network *network, int64_t until_ns, bc_sim_packet *packet)
{
    bc_sim_event *run = &network->arriving;
    while (run->packets == 0 || !network->groups[run->object].wanted) {
        run->packets = 0;
        int64_t next_ns = bc_sim_network_next_ns(network);
        if (next_ns == BC_NEVER_NS || next_ns > until_ns)
            return false;
        if (next_ns < bc_sim_event_queue_next_ns(&network->queue))
            switch_train(network);
        else if ((*run = bc_sim_event_queue_pop(&network->queue)).type == BC_SIM_REQUEST)
            grant(network, run);
    }
    *packet = (bc_sim_packet){run->at_ns, run->slot++, run->object, run->type, run->lease_ms};
    run->packets--;
    return true;
}
