#include "receiver/core/multicast/memberships.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "proto/wire/packet.h"
#include "support/array.h"
#include "support/text.h"

#define PLAN_REJOIN_S    1.0
#define LEAST_REJOIN_S   0.5
#define LEAST_SILENCE_S  1.0
#define MOST_DOUBLINGS   3
#define FALSE_ALARM_RISK 1e-9 /* that planned loss alone looks like silence */

bc_status bc_memberships_init(bc_memberships *memberships, const bc_settings *settings,
                              bc_error *error)
{
    *memberships = (bc_memberships){.foreign_s = -INFINITY,
                                    .watched_s = INFINITY,
                                    .silent_after_s = INFINITY,
                                    .search.slot = BC_NONE};
    snprintf(memberships->interface, sizeof memberships->interface, "%s",
             settings->interface ? settings->interface : "loopback");
    if (settings->source && !bc_address_parse(settings->source, &memberships->source))
        return bc_fail(error, BC_ERR_INPUT, "the source \"%s\" is not an IP address",
                       bc_text_excerpt(settings->source).text);
    return BC_OK;
}

/* That of an object's channel, or else the plan's. NULL with no plan. */
static const bc_timing *timing_of(const bc_memberships *memberships, uint32_t object)
{
    const bc_plan *plan = memberships->plan;
    if (!plan)
        return NULL;
    return object == BC_OBJECT_ANNOUNCEMENT || object == BC_NONE ? &plan->timing
                                                                 : bc_plan_timing(plan, object - 1);
}

/* At a loss of p, log(risk) / log(p) packets in a row are lost with probability `risk`. */
double bc_memberships_rejoin_after_s(const bc_memberships *memberships, uint32_t object)
{
    const bc_timing *timing = timing_of(memberships, object);
    if (!timing)
        return PLAN_REJOIN_S;
    const bc_network *network = &timing->network;
    double run = network->loss > 0 ? log(FALSE_ALARM_RISK) / log(fmin(network->loss, 0.99)) : 0;
    double slots = run + 2.0 * timing->train_packets;
    return LEAST_REJOIN_S + bc_timing_join_s(network) + network->jitter_s + network->burst_s +
           slots * bc_timing_slot_s(timing);
}

/* As if its group had just been joined. */
static void begin_slot(bc_memberships *memberships, bc_slot *slot)
{
    const bc_timing *timing = timing_of(memberships, slot->wanted);
    bc_leases *leases = &memberships->leases;
    slot->tried_s = slot->heard_s = memberships->now_s;
    slot->rejoins = 0;
    slot->rejoin_after_s = bc_memberships_rejoin_after_s(memberships, slot->wanted);
    slot->lease = bc_leases_apply(leases)
                      ? bc_lease_begin(&leases->rules, timing, memberships->now_s)
                      : (bc_lease){.heard_s = NAN, .retry_s = memberships->now_s};
    memberships->has_changes = true;
    memberships->rejoin_due_s = leases->due_s = -INFINITY;
}

bc_status bc_memberships_set_address(bc_memberships *memberships, const bc_address *first,
                                     uint16_t port, bc_error *error)
{
    memberships->first = *first;
    memberships->port = port;
    for (bc_slot *slot = memberships->slots;
         slot && slot < memberships->slots + memberships->slot_count; slot++)
        slot->rejoin_after_s = bc_memberships_rejoin_after_s(memberships, slot->wanted);
    memberships->rejoin_due_s = -INFINITY;

    char text[BC_ADDRESS_TEXT_BYTES];
    if (memberships->source.version && memberships->source.version != first->version)
        return bc_fail(error, BC_ERR_INPUT, "the source is IPv%u, but the group %s is not",
                       memberships->source.version, bc_address_format(first, text));
    if (!memberships->source.version && bc_address_is_source_specific(first))
        return bc_fail(error, BC_ERR_INPUT,
                       "the group %s is source-specific: give the sender's address as the source, "
                       "or use the link that the sender prints",
                       bc_address_format(first, text));
    return BC_OK;
}

void bc_memberships_start_afresh(bc_memberships *memberships)
{
    for (size_t i = 0; i < memberships->slot_count; i++) {
        memberships->slots[i].must_leave = true;
        begin_slot(memberships, &memberships->slots[i]);
    }
    memberships->heard = BC_HEARD_NOTHING;
    memberships->foreign_s = -INFINITY;
}

/* ---- Listeners ------------------------------------------------------------------------------ */

bc_slot *bc_memberships_find(bc_memberships *memberships, uint32_t object)
{
    if (object >= memberships->object_count)
        return NULL;
    bc_slot *slot = &memberships->slots[memberships->slot_of[object]];
    return slot->wanted == object ? slot : NULL;
}

/* Keeps a sum of shares of lanes as an object is joined or left. */
static void count_lanes(const bc_memberships *memberships, double *lanes, uint32_t object,
                        bool is_joined)
{
    if (object == BC_OBJECT_ANNOUNCEMENT)
        return;
    /* In multiples of 2^-32, so that sums are exact. */
    double share = ldexp(floor(ldexp(bc_plan_lane_share(memberships->plan, object - 1), 32)), -32);
    *lanes += is_joined ? share : -share;
}

/* Takes the first free slot from `index` on. NULL when out of memory. */
static bc_slot *take_slot(bc_memberships *memberships, size_t index, uint32_t object)
{
    while (index < memberships->slot_count && memberships->slots[index].listeners)
        index++;
    if (!bc_array_reserve(&memberships->slots, &memberships->slot_room, index + 1,
                          sizeof(bc_slot)) ||
        !bc_array_reserve(&memberships->slot_of, &memberships->object_room, (size_t)object + 1,
                          sizeof(uint32_t)))
        return NULL;
    while (memberships->object_count <= object)
        memberships->slot_of[memberships->object_count++] = 0;
    memberships->slot_of[object] = (uint32_t)index;
    while (memberships->slot_count <= index)
        memberships->slots[memberships->slot_count++] =
            (bc_slot){.wanted = BC_NONE, .joined = BC_NONE};

    bc_slot *slot = &memberships->slots[index];
    slot->wanted = object;
    slot->flow = (bc_flow){0};
    slot->is_repeating = slot->has_request = false;
    begin_slot(memberships, slot);
    return slot;
}

bc_status bc_memberships_join(bc_memberships *memberships, bc_subscriber *listener,
                              bc_context *context, uint32_t lane, uint32_t object)
{
    assert(!listener->context);
    bc_slot *slot = bc_memberships_find(memberships, object);
    if (!slot && !(slot = take_slot(memberships, lane, object)))
        return bc_fail_memory(&context->error);
    *listener = (bc_subscriber){context, listener->counts, (uint32_t)(slot - memberships->slots),
                                memberships->now_s, slot->listeners};
    slot->listeners = listener;

    count_lanes(memberships, &context->lanes_held, object, true);
    bc_stats *stats = &context->stats;
    stats->joins++;
    stats->joined++;
    stats->max_joined = BC_MAX(stats->max_joined, stats->joined);
    return BC_OK;
}

void bc_memberships_leave(bc_memberships *memberships, bc_subscriber *listener)
{
    if (!listener->context)
        return;
    bc_slot *slot = &memberships->slots[listener->slot];
    bc_subscriber **link = &slot->listeners;
    while (*link != listener)
        link = &(*link)->next;
    *link = listener->next;
    count_lanes(memberships, &listener->context->lanes_held, slot->wanted, false);
    listener->context->stats.joined--;
    listener->context = NULL;
    if (!slot->listeners)
        slot->wanted = BC_NONE;
    if (!slot->listeners && listener->slot == memberships->search.slot)
        bc_memberships_search(memberships, NULL);
    memberships->has_changes = true;
    memberships->rejoin_due_s = memberships->leases.due_s = -INFINITY;
}

void bc_memberships_search(bc_memberships *memberships, bc_slot *slot)
{
    bc_beacon_search *search = &memberships->search;
    bc_slot *changed = slot ? slot : &memberships->slots[search->slot];
    changed->must_leave = memberships->has_changes = true;
    changed->searched_s = search->began_s = memberships->now_s;
    search->slot = slot ? (uint32_t)(slot - memberships->slots) : BC_NONE;
}

/* ---- Silence -------------------------------------------------------------------------------- */

void bc_memberships_note_packet(bc_memberships *memberships, bc_slot *slot)
{
    slot->heard_s = memberships->watched_s = memberships->now_s;
    if (slot->rejoins > 0)
        memberships->rejoin_due_s = -INFINITY;
    slot->rejoins = 0;
    memberships->quiet_s = memberships->quiet_share = 0;
    if (memberships->heard != BC_HEARD_MEDIA)
        memberships->heard =
            slot->wanted == BC_OBJECT_ANNOUNCEMENT ? BC_HEARD_PLAN : BC_HEARD_MEDIA;
}

double bc_memberships_silent_since_s(const bc_memberships *memberships,
                                     const bc_subscriber *listener)
{
    return listener->context ? fmax(listener->joined_s, memberships->slots[listener->slot].heard_s)
                             : INFINITY;
}

static void rejoin(bc_memberships *memberships, bc_slot *slot)
{
    slot->rejoins++;
    slot->tried_s = memberships->now_s;
    slot->must_leave = memberships->has_changes = true;
    for (const bc_subscriber *each = slot->listeners; each; each = each->next) {
        each->context->stats.rejoins++;
        each->context->stats.joins++;
    }
}

static double rejoin_due_s(const bc_slot *slot)
{
    double backoff = 1U << BC_MIN(slot->rejoins, MOST_DOUBLINGS);
    return (slot->rejoins ? slot->tried_s : slot->heard_s) + slot->rejoin_after_s * backoff;
}

static void watch_slots(bc_memberships *memberships)
{
    memberships->rejoin_due_s = INFINITY;
    const bc_timing *before = memberships->fastest;
    double least_s = INFINITY;
    for (size_t i = 0; i < memberships->slot_count; i++) {
        bc_slot *slot = &memberships->slots[i];
        if (!slot->listeners)
            continue;
        if (memberships->now_s >= rejoin_due_s(slot))
            rejoin(memberships, slot);
        memberships->rejoin_due_s = BC_MIN(memberships->rejoin_due_s, rejoin_due_s(slot));
        if (slot->rejoin_after_s < least_s) {
            least_s = slot->rejoin_after_s;
            memberships->fastest = timing_of(memberships, slot->wanted);
        }
    }
    if (before && memberships->fastest->channel_rate > before->channel_rate)
        memberships->quickened_s = memberships->now_s;
    memberships->silent_after_s = fmax(LEAST_SILENCE_S, least_s);
}

double bc_memberships_watch(bc_memberships *memberships)
{
    double now_s = memberships->now_s;
    if (now_s > memberships->watched_s) {
        memberships->quiet_s += now_s - memberships->watched_s;
        memberships->quiet_share += (now_s - memberships->watched_s) / memberships->silent_after_s;
    }
    if (now_s >= memberships->rejoin_due_s)
        watch_slots(memberships);

    double due_s = memberships->rejoin_due_s;
    memberships->watched_s = isfinite(due_s) ? now_s : INFINITY;
    memberships->is_silent = memberships->quiet_share >= 1;
    if (isinf(due_s) || memberships->is_silent)
        return due_s;
    return fmin(due_s, now_s + (1 - memberships->quiet_share) * memberships->silent_after_s);
}

/* ---- The host ------------------------------------------------------------------------------- */

static bc_status describe(bc_memberships *memberships, uint32_t slot, uint32_t object, bool join,
                          bc_membership *change)
{
    bc_slot *self = &memberships->slots[slot];
    const bc_beacon_search *search = &memberships->search;
    if (join)
        self->holds_beacons = slot == search->slot;
    *change = (bc_membership){.join = join,
                              .lane = slot,
                              .object = self->holds_beacons ? BC_OBJECT_ANNOUNCEMENT : object};
    if (join)
        self->group = self->holds_beacons && search->list_group.version
                          ? search->list_group
                          : bc_address_add(&memberships->first, change->object);
    bc_address_to_socket(&self->group, memberships->port, &change->group);
    if (memberships->source.version)
        bc_address_to_socket(&memberships->source, 0, &change->source);

    count_lanes(memberships, &memberships->lanes_held, object, join);
    self->joined = join ? object : BC_NONE;
    self->must_leave = false;
    if (object != BC_OBJECT_ANNOUNCEMENT)
        memberships->channels += join ? 1 : -1U;
    memberships->max_channels = BC_MAX(memberships->max_channels, memberships->channels);
    return BC_OK;
}

bc_status bc_memberships_next_change(bc_memberships *memberships, bc_membership *change)
{
    for (uint32_t i = 0; memberships->has_changes && i < memberships->slot_count; i++) {
        const bc_slot *slot = &memberships->slots[i];
        if (slot->joined != BC_NONE && (slot->must_leave || slot->joined != slot->wanted))
            return describe(memberships, i, slot->joined, false, change);
    }
    for (uint32_t i = 0; memberships->has_changes && i < memberships->slot_count; i++)
        if (memberships->slots[i].joined != memberships->slots[i].wanted)
            return describe(memberships, i, memberships->slots[i].wanted, true, change);
    memberships->has_changes = false;
    return BC_AGAIN;
}
