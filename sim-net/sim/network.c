#include "sim-net/sim/network.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

bc_status bc_sim_network_init(bc_sim_network *network, const bc_sim_route *route)
{
    const bc_sim_conditions *conditions = route->conditions;
    const bc_timing *timing = &route->plan->timing;
    double wire_bps = bc_timing_wire_bps(timing, route->plan->group.version == 6 ? 6 : 4);

    /* Each part has its own numbers, so that switching one off leaves the others as they were. */
    bc_random seeds = {route->seed};
    *network = (bc_sim_network){.route = *route};
    network->loss = bc_sim_loss_make(conditions, bc_random_next(&seeds));
    bc_sim_outage_init(&network->outage, conditions, bc_random_next(&seeds));
    network->trains.state = bc_random_next(&seeds);
    network->requests.state = bc_random_next(&seeds);
    network->mishaps.state = bc_random_next(&seeds);
    network->stretch = 1 + bc_sim_range_draw(conditions->drift, &seeds);

    network->access = bc_sim_access_make(conditions, wire_bps * route->capacity);
    network->wire_bytes = (uint32_t)lround(wire_bps * bc_timing_slot_s(timing) / 8);
    network->delay_ns = bc_ns(conditions->delay_s);
    network->read_tick_ns = bc_ns(conditions->read_tick_s);
    network->feeds = bc_array_new(route->plan->segment_count + 1, sizeof *network->feeds);
    return network->feeds ? BC_OK : BC_ERR_MEMORY;
}

void bc_sim_network_clear(bc_sim_network *network)
{
    bc_sim_agenda_clear(&network->agenda);
    free(network->feeds);
    network->feeds = NULL;
}

static void put_on_agenda(bc_sim_network *network, bc_sim_entry entry)
{
    if (!bc_sim_agenda_add(&network->agenda, entry))
        network->out_of_memory = true;
}

/* When the feed's next train reaches the switch. */
static int64_t draw_train_ns(bc_sim_network *network, bc_sim_feed *feed)
{
    const bc_sim_conditions *conditions = network->route.conditions;
    double due_ns = (double)(bc_pacer_due_ns(&feed->pacer) - network->route.arrival_ns);
    double late_s = conditions->send_tick_s * bc_random_unit(&network->trains);
    late_s += conditions->jitter_s * bc_random_unit(&network->trains);
    int64_t at_ns = (int64_t)(due_ns * network->stretch) + bc_ns(late_s);
    feed->latest_train_ns = BC_MAX(feed->latest_train_ns, at_ns);
    return feed->latest_train_ns;
}

/* Nobody sees a channel before joining it, so its pacer starts only now, with what is under way. */
static void start_feed(bc_sim_network *network, uint32_t object, int64_t now_ns)
{
    const bc_sim_route *route = &network->route;
    int64_t under_way_ns = bc_ns(route->conditions->send_tick_s + route->conditions->jitter_s);
    int64_t start_ns =
        route->arrival_ns + (int64_t)((double)(now_ns - under_way_ns) / network->stretch);
    start_ns = BC_MAX(start_ns, 0);

    bc_sim_feed *feed = &network->feeds[object];
    feed->pacer = object == BC_OBJECT_ANNOUNCEMENT
                      ? bc_pacer_for_announcement(route->plan, route->piece_count, start_ns)
                      : bc_pacer_for_channel(route->plan, object - 1, start_ns);
    feed->running = true;
    feed->latest_train_ns = INT64_MIN;
    while (draw_train_ns(network, feed) < now_ns)
        bc_pacer_take(&feed->pacer);
    put_on_agenda(
        network,
        (bc_sim_entry){.at_ns = feed->latest_train_ns, .object = object, .what = BC_SIM_TRAIN});
}

static int64_t draw_request_ns(bc_sim_network *network, bc_sim_range latency_s)
{
    return network->delay_ns + bc_ns(bc_sim_range_draw(latency_s, &network->requests));
}

void bc_sim_network_join(bc_sim_network *network, uint32_t lane, uint32_t object, int64_t now_ns)
{
    bc_sim_feed *feed = &network->feeds[object];
    if (feed->from_ns <= now_ns)
        feed->lingers_ns = BC_MAX(feed->lingers_ns, feed->until_ns);
    feed->from_ns = now_ns + draw_request_ns(network, network->route.conditions->join_s);
    feed->until_ns = BC_NEVER_NS;
    feed->wanted = true;
    if (!feed->running)
        start_feed(network, object, now_ns);

    if (object != BC_OBJECT_ANNOUNCEMENT) {
        double ideal_s = network->route.plan->segments[object - 1].cost.ideal_s;
        bc_sim_outage_join(&network->outage, lane, now_ns, feed->from_ns - now_ns + bc_ns(ideal_s));
    }
}

void bc_sim_network_leave(bc_sim_network *network, uint32_t lane, uint32_t object, int64_t now_ns)
{
    bc_sim_feed *feed = &network->feeds[object];
    feed->until_ns = now_ns + draw_request_ns(network, network->route.conditions->leave_s);
    feed->wanted = false;
    if (object != BC_OBJECT_ANNOUNCEMENT)
        bc_sim_outage_leave(&network->outage, lane, now_ns);
}

/* When the receiver reads a packet that reaches it at `at_ns`. */
static int64_t read_time_ns(const bc_sim_network *network, int64_t at_ns)
{
    int64_t tick_ns = network->read_tick_ns;
    return tick_ns > 0 ? (at_ns + tick_ns - 1) / tick_ns * tick_ns : at_ns;
}

static void end_run(bc_sim_network *network, bc_sim_entry *run)
{
    if (run->packets == 0)
        return;
    bc_sim_entry entry = *run;
    entry.at_ns = read_time_ns(network, run->at_ns);
    put_on_agenda(network, entry);
    run->packets = 0;
}

/* Takes one copy of a packet on from the access link. Packets that fare alike share an entry. */
static void carry(bc_sim_network *network, bc_sim_entry *run, uint64_t slot, int64_t sent_ns)
{
    const bc_sim_conditions *conditions = network->route.conditions;
    bc_random *random = &network->mishaps;
    int64_t at_ns = sent_ns + network->delay_ns;
    bc_sim_happening what = BC_SIM_INTACT;
    if (bc_sim_chance(conditions->reorder, random))
        at_ns += bc_ns(conditions->reorder_s * bc_random_unit(random));
    if (bc_sim_chance(conditions->forge, random))
        what = BC_SIM_FORGED;
    if (bc_sim_chance(conditions->damage, random))
        what = BC_SIM_DAMAGED;

    if (at_ns != run->at_ns || what != run->what || slot != run->slot + run->packets) {
        end_run(network, run);
        *run = (bc_sim_entry){.at_ns = at_ns, .slot = slot, .object = run->object, .what = what};
    }
    run->packets++;
}

static void forward(bc_sim_network *network, const bc_train *train, uint64_t cycle_slots,
                    int64_t now_ns)
{
    bc_sim_entry run = {.object = train->object};
    uint64_t slot = train->first_slot;
    for (uint32_t i = 0; i < train->packets; i++, slot = slot + 1 < cycle_slots ? slot + 1 : 0) {
        if (bc_sim_loss_takes(&network->loss, now_ns))
            continue;
        int64_t sent_ns = bc_sim_access_send(&network->access, now_ns, network->wire_bytes);
        if (sent_ns == BC_NEVER_NS)
            continue;
        carry(network, &run, slot, sent_ns);
        if (bc_sim_chance(network->route.conditions->duplicate, &network->mishaps))
            carry(network, &run, slot, sent_ns);
    }
    end_run(network, &run);
}

static void pass_train(bc_sim_network *network, bc_sim_entry entry)
{
    bc_sim_feed *feed = &network->feeds[entry.object];
    int64_t now_ns = entry.at_ns;
    bool lingers = now_ns < feed->lingers_ns;
    if (now_ns >= feed->until_ns && !lingers) {
        feed->running = false;
        return;
    }
    bc_train train = bc_pacer_take(&feed->pacer);
    if ((now_ns >= feed->from_ns || lingers) && !bc_sim_outage_covers(&network->outage, now_ns))
        forward(network, &train, feed->pacer.cycle_slots, now_ns);
    entry.at_ns = draw_train_ns(network, feed);
    put_on_agenda(network, entry);
}

bool bc_sim_network_next(bc_sim_network *network, int64_t until_ns, bc_sim_packet *packet)
{
    bc_sim_entry *run = &network->arriving;
    while (run->packets == 0 || !network->feeds[run->object].wanted) {
        run->packets = 0;
        if (network->agenda.count == 0 || bc_sim_agenda_next_ns(&network->agenda) > until_ns)
            return false;
        *run = bc_sim_agenda_take(&network->agenda);
        if (run->what == BC_SIM_TRAIN)
            pass_train(network, *run);
    }
    *packet = (bc_sim_packet){run->at_ns, run->slot++, run->object, run->what};
    run->packets--;
    return true;
}
