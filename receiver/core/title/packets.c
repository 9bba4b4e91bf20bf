/* Where a packet goes: it is checked and stored once, and counted for each lane that listens. */
#include <inttypes.h>
#include <string.h>

#include "receiver/core/title/title.h"

typedef enum waste {
    STRAY,
    DAMAGED,
    FOREIGN,
    SURPLUS,
    SURPLUS_SYMBOL,
} waste;

/* A packet of no use is no one lane's, so every viewing counts it. Returns false. */
static bool discard(bc_title_core *title, waste kind)
{
    for (bc_context *each = LIST_FIRST(&title->viewings); each; each = LIST_NEXT(each, link)) {
        each->stats.packets++;
        each->stats.stray_packets += kind == STRAY;
        each->stats.damaged_packets += kind == DAMAGED;
        each->stats.foreign_packets += kind == FOREIGN;
        each->stats.surplus_packets += kind == SURPLUS || kind == SURPLUS_SYMBOL;
        if (kind == SURPLUS_SYMBOL)
            each->stats.multicast_bytes += title->plan->timing.symbol_bytes;
    }
    return false;
}

static bool take_list_page(bc_title_core *title, bc_slot *slot, const bc_packet *packet)
{
    uint64_t changes = title->changes;
    if (!bc_title_core_take_list_packet(title, packet))
        return discard(title, DAMAGED);
    if (title->list_fetch)
        bc_memberships_note_packet(&title->memberships, slot);
    return title->changes != changes;
}

static bool take_announcement(bc_title_core *title, bc_slot *slot, const bc_packet *packet)
{
    if (title->list_fetch)
        return take_list_page(title, slot, packet);
    bc_plan_fetch *fetch = &title->plan_fetch;
    uint64_t failures = fetch->failures;
    bc_error error;
    bc_status status = title->plan
                           ? BC_AGAIN
                           : bc_plan_fetch_input(fetch, packet, title->memberships.now_s, &error);
    if (status == BC_ERR_DAMAGED)
        return discard(title, DAMAGED);

    bc_memberships_note_packet(&title->memberships, slot);
    bool has_failed = fetch->failures > failures;
    for (const bc_subscriber *each = slot->listeners; each; each = each->next) {
        each->context->stats.packets++;
        each->context->stats.multicast_bytes += packet->payload_bytes;
        each->context->stats.damaged_packets +=
            has_failed && fetch->failure.status == BC_ERR_DAMAGED;
    }
    if (status == BC_OK)
        bc_title_core_take_fetched_plan(title, fetch->announcement.file,
                                        fetch->announcement.file_bytes);
    else if (status != BC_AGAIN)
        bc_title_core_fail(title, &error);
    bool is_news = status != BC_AGAIN || has_failed || title->plan;
    title->changes += is_news;
    return is_news;
}

static bool refuse_beacon(bc_title_core *title, const bc_beacon *beacon, const bc_address *source)
{
    char named[BC_ADDRESS_TEXT_BYTES], actual[BC_ADDRESS_TEXT_BYTES];
    bc_error warning;
    bc_error_set(&warning, BC_ERR_DAMAGED,
                 "a beacon that names %s is ignored, since it came from %s",
                 bc_address_format(&beacon->address, named),
                 source->version ? bc_address_format(source, actual)
                                 : "an unknown address; use bc_receiver_input_from()");
    bc_title_core_warn_once(title, BC_WARNING_BEACON, &warning);
    return discard(title, DAMAGED);
}

/* So that no host can turn requests to another, a beacon must be awaited, and name its source. */
static bool take_beacon(bc_title_core *title, const bc_packet *packet, const bc_address *source)
{
    bc_memberships *memberships = &title->memberships;
    bc_beacon beacon;
    if (!bc_beacon_parse(packet, &beacon) ||
        (beacon.port && beacon.address.version != memberships->first.version))
        return discard(title, DAMAGED);
    bool is_searching = memberships->search.slot != BC_NONE;
    if (!is_searching && !bc_memberships_find(memberships, BC_OBJECT_ANNOUNCEMENT))
        return discard(title, SURPLUS);
    static const bc_address unknown;
    source = source ? source : &unknown;
    if (beacon.port && memcmp(&beacon.address, source, sizeof *source) != 0)
        return refuse_beacon(title, &beacon, source);
    uint64_t changes = title->changes;
    bool is_news = bc_title_core_take_beacon(title, &beacon);
    if (title->list_fetch)
        bc_title_core_take_list_packet(title, packet);
    return is_news || is_searching || title->changes != changes;
}

static bool fits_plan(const bc_title_core *title, const bc_packet *packet)
{
    const bc_plan *plan = title->plan;
    if (packet->object > plan->segment_count)
        return false;
    const bc_code *code = &plan->segments[packet->object - 1].code;
    return packet->id.block < code->blocks && packet->id.symbol < code->total_symbols &&
           packet->source_symbols == code->source_symbols &&
           (!title->spool.write || packet->payload_bytes == plan->timing.symbol_bytes);
}

static void count_symbol(const bc_title_core *title, const bc_subscriber *listener,
                         const bc_packet *packet, bc_arrival arrival)
{
    bc_stats *stats = &listener->context->stats;
    bc_loss_counter *counts = listener->counts;
    if (counts->packets == 0)
        counts->first_ns = title->now_ns;
    stats->lost_packets -= counts->lost_packets;
    bc_loss_counter_add(counts, &title->plan->segments[packet->object - 1].code, packet->id,
                        arrival == BC_ARRIVAL_DUPLICATE);
    stats->lost_packets += counts->lost_packets;
    stats->packets++;
    stats->multicast_bytes += title->plan->timing.symbol_bytes;
    stats->duplicate_packets += arrival == BC_ARRIVAL_DUPLICATE;
    stats->surplus_packets += arrival == BC_ARRIVAL_SURPLUS;
}

static bool take_packet(bc_title_core *title, int64_t now_ns, const bc_address *source,
                        const bc_packet *packet)
{
    bc_title_core_set_time(title, now_ns);
    if (!packet)
        return discard(title, DAMAGED);
    const bc_beacon_search *search = &title->memberships.search;
    if (search->list_group.version && packet->session == search->list_session)
        return bc_packet_is_beacon(packet) ? take_beacon(title, packet, source)
                                           : discard(title, SURPLUS);
    if (packet->session != title->session) {
        title->memberships.foreign_s = title->memberships.now_s;
        return discard(title, FOREIGN);
    }
    if (bc_packet_is_beacon(packet))
        return take_beacon(title, packet, source);
    bc_slot *slot = bc_memberships_find(&title->memberships, packet->object);
    if (packet->object == BC_OBJECT_ANNOUNCEMENT)
        return slot ? take_announcement(title, slot, packet) : discard(title, SURPLUS);
    if (!title->plan)
        return discard(title, SURPLUS);
    if (!fits_plan(title, packet))
        return discard(title, DAMAGED);
    uint32_t segment = packet->object - 1;
    if (!slot || bc_segment_store_is_complete(title->store, segment))
        return discard(title, SURPLUS_SYMBOL);

    bc_memberships_note_packet(&title->memberships, slot);
    const bc_segment_store_stats *store = bc_segment_store_statistics(title->store);
    uint64_t changes = store->changes;
    bc_arrival arrival = bc_segment_store_add(title->store, segment, packet->id, packet->payload);
    for (const bc_subscriber *each = slot->listeners; each; each = each->next)
        count_symbol(title, each, packet, arrival);

    bc_leases *leases = &title->memberships.leases;
    slot->is_repeating = arrival == BC_ARRIVAL_DUPLICATE;
    bool is_low = bc_leases_apply(leases) &&
                  bc_leases_note_packet(leases, &slot->lease, packet->object,
                                        title->memberships.now_s, packet->lease_ms);
    bool has_adapted =
        bc_access_link_input(&title->link_member, slot, bc_seconds(title->now_ns), packet->id);
    return is_low || has_adapted || search->slot != BC_NONE || store->changes != changes;
}

bool bc_title_core_input_packet(bc_title_core *title, int64_t now_ns, const bc_packet *packet)
{
    return take_packet(title, now_ns, NULL, packet);
}

bool bc_title_core_input_from(bc_title_core *title, int64_t now_ns, const bc_address *source,
                              const uint8_t *datagram, size_t size_bytes)
{
    title->totals.packets++;
    title->totals.packet_bytes += size_bytes;
    bc_packet packet;
    bc_packet_verdict verdict = bc_packet_parse(datagram, size_bytes, &packet);
    if (verdict == BC_PACKET_STRAY)
        return discard(title, STRAY);
    return take_packet(title, now_ns, source, verdict == BC_PACKET_VALID ? &packet : NULL);
}

void bc_title_core_fail_slot(bc_title_core *title, uint32_t slot, const bc_error *cause)
{
    const bc_slot *failed = &title->memberships.slots[slot];
    bool is_needed = !bc_title_core_has_origin(title) &&
                     (!title->plan || failed->wanted != BC_OBJECT_ANNOUNCEMENT);
    for (const bc_subscriber *each = failed->listeners; each; each = each->next) {
        if (is_needed)
            each->context->error = *cause;
        else
            bc_context_warn_once(each->context, BC_WARNING_JOIN, cause);
    }
    title->changes++;
}

void bc_title_core_count_kernel_drops(bc_title_core *title, uint32_t slot, uint64_t packets)
{
    bc_error warning;
    bc_error_set(&warning, BC_ERR_LIMIT,
                 "packets were lost because a socket's buffer of %" PRIu64 " KiB overflowed: "
                 "this host is too busy, or the sysctl net.core.rmem_max is too low",
                 title->socket_buffer_bytes >> 10);
    title->totals.kernel_drops += packets;
    bc_access_link_disregard(&title->link_member, bc_seconds(title->now_ns));
    for (const bc_subscriber *each = title->memberships.slots[slot].listeners; each;
         each = each->next) {
        bc_context_warn_once(each->context, BC_WARNING_KERNEL_DROPS, &warning);
        each->context->stats.kernel_drops += packets;
    }
}
