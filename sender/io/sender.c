#include "sender/io/sender.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "support/array.h"
#include "support/clock.h"

#define TIMER_SLACK_NS 100000 /* by which the system may let a timer run over */
#define BEACONS_PER_S  8.0    /* of all a process's titles together */

/* The longest period outside a catalog: half of a receiver's default time-out. */
#define AWAITED_BEACON_PERIOD_S 10.0

struct bc_sender {
    const bc_package *package;
    bc_sender_settings settings;
    bc_interface interface;
    bc_send_queue *queue;
    bc_carousel carousel;
    uv_timer_t timer;
    int64_t queue_due_ns; /* of the first train in the queue, or BC_NEVER_NS */
    int64_t lateness_ns;
    bool has_failed;

    bc_request_handler handler; /* has no context unless requests are being taken */
    int64_t beacon_due_ns;      /* or BC_NEVER_NS */
    int64_t beacon_sent_ns;

    int64_t wake_due_ns;  /* when the timer should fire */
    int64_t slept_cpu_ns; /* the thread's CPU time when it was set */
    int64_t held_up_ns;
};

/* Counted from boot, so a restarted sender takes up the timetable where it would have been. */
static int64_t read_clock_ns(void)
{
    return (int64_t)uv_hrtime();
}

static int64_t read_cpu_ns(void)
{
    struct timespec used;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    return used.tv_sec * BC_NS_PER_S + used.tv_nsec;
}

static bc_status check_interface(const bc_plan *plan, const bc_interface *interface,
                                 bc_error *error)
{
    if (interface->mtu < plan->timing.network.mtu)
        return bc_fail(error, BC_ERR_INPUT,
                       "the MTU of %s is %u, but the title was packed for %u; raise it, or pack "
                       "again with \"network: {mtu: %u}\"",
                       interface->name, interface->mtu, plan->timing.network.mtu, interface->mtu);
    if (bc_address_is_source_specific(&plan->group) && interface->address.version == 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "the title's groups are source-specific, but %s has no IPv%d address",
                       interface->name, plan->group.version);
    return BC_OK;
}

static bc_status reset_carousel(bc_sender *sender, bc_error *error)
{
    bc_carousel_clear(&sender->carousel);
    return bc_carousel_init(&sender->carousel, sender->package->plan,
                            sender->package->fragment_count, sender->settings.shard,
                            read_clock_ns(), error);
}

static bc_status set_up(bc_sender *sender, bc_error *error)
{
    const bc_plan *plan = sender->package->plan;
    BC_TRY(reset_carousel(sender, error));
    BC_TRY(bc_request_listener_find_interface(sender->settings.listener, plan->group.version,
                                              &sender->interface, error));
    BC_TRY(check_interface(plan, &sender->interface, error));
    return bc_send_queue_open(sender->package, &sender->interface, &sender->settings.queue,
                              &sender->queue, error);
}

bc_status bc_sender_create(uv_loop_t *loop, const bc_package *package,
                           const bc_sender_settings *settings, bc_sender **sender, bc_error *error)
{
    *sender = malloc(sizeof **sender);
    if (!*sender)
        return bc_fail_memory(error);
    **sender = (bc_sender){.package = package,
                           .settings = *settings,
                           .queue_due_ns = BC_NEVER_NS,
                           .beacon_due_ns = BC_NEVER_NS};
    uv_timer_init(loop, &(*sender)->timer);
    (*sender)->timer.data = *sender;
    bc_status status = set_up(*sender, error);
    if (status != BC_OK) {
        bc_sender_close(*sender);
        *sender = NULL;
    }
    return status;
}

static bool flush(bc_sender *sender, int64_t now_ns)
{
    if (sender->queue_due_ns == BC_NEVER_NS)
        return true;
    bool emptied = bc_send_queue_flush(sender->queue, now_ns);
    int64_t lateness_ns = read_clock_ns() - sender->queue_due_ns;
    sender->lateness_ns = BC_MAX(sender->lateness_ns, lateness_ns);
    if (emptied)
        sender->queue_due_ns = BC_NEVER_NS;
    return emptied;
}

/*
 * A link names only one sender. So outside a catalog, shards are found by their beacons alone, and
 * keep the short period.
 */
static double beacon_period_s(const bc_sender *sender)
{
    const bc_sender_settings *settings = &sender->settings;
    double period_s = bc_beacon_period_s(sender->package->plan->timing.bitrate_bps);
    if (settings->shard.count > 1 && !settings->is_listed)
        return period_s;
    double shared_s = bc_request_listener_count_handlers(settings->listener) / BEACONS_PER_S;
    return fmin(fmax(period_s, shared_s),
                settings->is_listed ? BC_MOST_BEACON_PERIOD_S : AWAITED_BEACON_PERIOD_S);
}

/* The listener's socket has been open since the start, so this cannot fail. */
static bc_beacon make_beacon(const bc_sender *sender)
{
    bc_beacon beacon = {.shard = sender->settings.shard};
    if (sender->handler.context)
        (void)bc_request_listener_beacon(sender->settings.listener,
                                         sender->package->plan->group.version, beacon.shard,
                                         &beacon, NULL);
    beacon.period_ms = (uint32_t)lround(1000 * beacon_period_s(sender));
    return beacon;
}

/* Each title keeps a phase of its own, so that the beacons of many do not come in bursts. */
static void queue_beacon(bc_sender *sender, int64_t now_ns)
{
    bc_beacon beacon = make_beacon(sender);
    bc_send_queue_add_beacon(sender->queue, &beacon);
    int64_t period_ns = beacon.period_ms * BC_NS_PER_MS;
    int64_t phase_ns = sender->handler.session % beacon.period_ms * BC_NS_PER_MS;
    sender->beacon_due_ns = now_ns + period_ns - (now_ns + phase_ns) % period_ns;
    sender->beacon_sent_ns = sender->queue_due_ns = now_ns;
}

static int64_t next_due_ns(const bc_sender *sender)
{
    int64_t train_ns = bc_carousel_due_ns(&sender->carousel);
    return BC_MIN(train_ns, sender->beacon_due_ns);
}

/* Returns BC_AGAIN if the socket is full. The clock is read once, so this always ends. */
static bc_status send_due_trains(bc_sender *sender, bc_error *error)
{
    int64_t now_ns = read_clock_ns();
    while (flush(sender, now_ns)) {
        int64_t due_ns = bc_carousel_due_ns(&sender->carousel);
        if (now_ns >= sender->beacon_due_ns)
            queue_beacon(sender, now_ns);
        bc_train train;
        while (bc_send_queue_has_room(sender->queue) &&
               bc_carousel_take(&sender->carousel, now_ns, &train)) {
            BC_TRY(bc_send_queue_add(sender->queue, &train, error));
            sender->queue_due_ns = due_ns;
        }
        if (sender->queue_due_ns == BC_NEVER_NS)
            return BC_OK;
    }
    return BC_AGAIN;
}

static void on_timer(uv_timer_t *timer);

/* Of the time since the timer was due, all that this thread did not run for is the host's doing. */
static void sleep_until(bc_sender *sender, int64_t due_ns)
{
    int64_t now_ns = read_clock_ns(), cpu_ns = read_cpu_ns();
    int64_t held_up_ns = (now_ns - sender->wake_due_ns) - (cpu_ns - sender->slept_cpu_ns);
    sender->held_up_ns = BC_MAX(sender->held_up_ns, held_up_ns);

    /* Never 0, which libuv would run again without polling. */
    int64_t wait_ms = BC_MAX(due_ns - now_ns, 0) / BC_NS_PER_MS + 1;
    /* Where trains are dense, fewer wake-ups serve them, as far as the timing model allows. */
    if (wait_ms == 1 && due_ns - now_ns > TIMER_SLACK_NS)
        wait_ms = bc_ns(BC_SEND_TICK_S) / BC_NS_PER_MS;
    sender->wake_due_ns = now_ns + wait_ms * BC_NS_PER_MS;
    sender->slept_cpu_ns = cpu_ns;
    uv_update_time(sender->timer.loop);
    uv_timer_start(&sender->timer, on_timer, (uint64_t)wait_ms, 0);
}

static void on_timer(uv_timer_t *timer)
{
    bc_sender *sender = timer->data;
    bc_error error;
    bc_status status = send_due_trains(sender, &error);
    if (sender->carousel.running_count == 0)
        bc_send_queue_release_media(sender->queue);
    sender->has_failed = status < 0;
    if (sender->has_failed)
        sender->settings.on_failure(sender->settings.context, sender, &error);
    else
        sleep_until(sender, status == BC_AGAIN ? 0 : next_due_ns(sender));
}

static bool take_request(void *context, const bc_request *request)
{
    bc_sender *sender = context;
    int64_t now_ns = read_clock_ns();
    if (sender->has_failed || !bc_carousel_grant(&sender->carousel, now_ns, request))
        return false;
    if (request->object == BC_OBJECT_ANNOUNCEMENT) {
        int64_t allowed_ns = sender->beacon_sent_ns + bc_ns(BC_LEAST_BEACON_PERIOD_S);
        sender->beacon_due_ns = BC_MIN(sender->beacon_due_ns, allowed_ns);
    }
    int64_t due_ns = BC_MAX(next_due_ns(sender), now_ns);
    if (due_ns + BC_NS_PER_MS < sender->wake_due_ns)
        sleep_until(sender, due_ns);
    return true;
}

static bc_status await_requests(bc_sender *sender, bc_error *error)
{
    const bc_plan *plan = sender->package->plan;
    bc_request_listener *listener = sender->settings.listener;
    bc_beacon beacon;
    BC_TRY(bc_request_listener_beacon(listener, plan->group.version, sender->settings.shard,
                                      &beacon, error));
    if (bc_address_is_source_specific(&plan->group))
        bc_request_listener_pin(listener, plan->group.version);
    bc_carousel_await_requests(&sender->carousel, plan);
    sender->handler = (bc_request_handler){
        .session = bc_packet_session(plan->digest), .take = take_request, .context = sender};
    bc_request_listener_add(listener, &sender->handler);
    return BC_OK;
}

bc_status bc_sender_start(bc_sender *sender, bc_error *error)
{
    BC_TRY(reset_carousel(sender, error));
    bool on_demand = sender->package->plan->timing.network.on_demand;
    if (on_demand && !sender->settings.sends_always)
        BC_TRY(await_requests(sender, error));
    sender->wake_due_ns = read_clock_ns();
    sender->beacon_due_ns = on_demand ? sender->wake_due_ns : BC_NEVER_NS;
    sender->slept_cpu_ns = read_cpu_ns();
    uv_timer_start(&sender->timer, on_timer, 0, 0);
    return BC_OK;
}

void bc_sender_follow_interface(bc_sender *sender)
{
    const bc_address *group = &sender->package->plan->group;
    bc_interface *held = &sender->interface, found;
    if (bc_request_listener_find_interface(sender->settings.listener, group->version, &found,
                                           NULL) != BC_OK) {
        held->up = false;
        return;
    }
    /* Receivers of source-specific groups accept only the address in the link. */
    if (bc_address_is_source_specific(group))
        found.address = held->address;
    bool same = found.index == held->index &&
                memcmp(&found.address, &held->address, sizeof found.address) == 0;
    if (same || bc_send_queue_move(sender->queue, &found, NULL) == BC_OK)
        *held = found;
}

double bc_sender_unwanted_s(const bc_sender *sender)
{
    const bc_carousel *carousel = &sender->carousel;
    int64_t unwanted_ns = read_clock_ns() - carousel->shift_ns - carousel->wanted_until_ns;
    return sender->handler.context ? fmax(0, bc_seconds(unwanted_ns)) : INFINITY;
}

bc_link bc_sender_link(const bc_sender *sender)
{
    const bc_plan *plan = sender->package->plan;
    bc_link link = {.group = plan->group, .port = plan->port};
    memcpy(link.digest, plan->digest, BC_DIGEST_BYTES);
    if (bc_address_is_source_specific(&plan->group))
        link.source = sender->interface.address;
    if (sender->settings.shard.count == 1 && beacon_period_s(sender) > BC_PROMPT_BEACON_PERIOD_S) {
        bc_beacon beacon = make_beacon(sender);
        link.sender = beacon.address;
        link.sender_port = beacon.port;
    }
    return link;
}

bc_sender_state bc_sender_snapshot(bc_sender *sender)
{
    const bc_plan *plan = sender->package->plan;
    bc_sender_state state = {
        .interface = sender->interface,
        .ip_version = plan->group.version,
        .channel_count = sender->carousel.channel_count,
        .running_count = bc_carousel_count_running(&sender->carousel),
        .is_on_demand = plan->timing.network.on_demand && !sender->settings.sends_always,
        .beacon = make_beacon(sender),
        .requests = bc_request_listener_count(sender->settings.listener),
        .counts = *bc_send_queue_count(sender->queue),
        .paused_s = bc_seconds(sender->carousel.paused_ns),
        .allowed_lateness_s = bc_carousel_allowed_lateness_s(plan),
        .lateness_s = bc_seconds(sender->lateness_ns),
        .held_up_s = bc_seconds(sender->held_up_ns),
    };
    sender->lateness_ns = sender->held_up_ns = 0;
    return state;
}

void bc_sender_state_add(bc_sender_state *sum, const bc_sender_state *state)
{
    sum->interface.up = sum->interface.up && state->interface.up;
    sum->channel_count += state->channel_count;
    sum->running_count += state->running_count;
    if (state->beacon.port)
        sum->beacon = state->beacon;
    sum->requests.taken = BC_MAX(sum->requests.taken, state->requests.taken);
    sum->requests.dropped = BC_MAX(sum->requests.dropped, state->requests.dropped);
    sum->counts.packets += state->counts.packets;
    sum->counts.wire_bytes += state->counts.wire_bytes;
    sum->counts.refused_packets += state->counts.refused_packets;
    if (state->counts.refusal) {
        sum->counts.refusal = state->counts.refusal;
        sum->ip_version = state->ip_version;
    }
    if (state->counts.method > sum->counts.method) {
        sum->counts.method = state->counts.method;
        sum->counts.method_refusal = state->counts.method_refusal;
    }
    if (state->counts.path_mtu)
        sum->counts.path_mtu = state->counts.path_mtu;
    sum->paused_s = fmax(sum->paused_s, state->paused_s);
    sum->allowed_lateness_s = fmin(sum->allowed_lateness_s, state->allowed_lateness_s);
    sum->lateness_s = fmax(sum->lateness_s, state->lateness_s);
    sum->held_up_s = fmax(sum->held_up_s, state->held_up_s);
}

static void on_closed(uv_handle_t *timer)
{
    free(timer->data);
}

void bc_sender_close(bc_sender *sender)
{
    if (!sender)
        return;
    if (sender->handler.context)
        bc_request_listener_remove(sender->settings.listener, &sender->handler);
    bc_send_queue_close(sender->queue);
    bc_carousel_clear(&sender->carousel);
    uv_close((uv_handle_t *)&sender->timer, on_closed);
}
