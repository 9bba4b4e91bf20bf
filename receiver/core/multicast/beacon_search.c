#include "receiver/core/multicast/beacon_search.h"

#include <math.h>

#include "proto/wire/packet.h"
#include "support/array.h"

#define SEARCH_PERIODS 1.25 /* of the beacons, for which a search listens */

void bc_beacon_search_answer(bc_memberships *memberships, const bc_beacon *beacon)
{
    bc_beacon_search *search = &memberships->search;
    search->is_answered |=
        search->slot != BC_NONE && bc_shard_of_object(memberships->slots[search->slot].wanted,
                                                      beacon->shard.count) == beacon->shard.index;
}

/* The later of this slot's last packet or join, and its known sender's last packet. */
static double sender_heard_s(const bc_memberships *memberships, const bc_slot *slot)
{
    return fmax(slot->heard_s, bc_leases_find_sender(&memberships->leases, slot->wanted)->heard_s);
}

/* A known sender's channel is given up only after a silence that the plan does not allow for. */
static double search_begins_s(const bc_memberships *memberships, const bc_slot *slot)
{
    const bc_leases *leases = &memberships->leases;
    if (!bc_leases_find_sender(leases, slot->wanted))
        return slot->lease.tries > 0 ? memberships->now_s : INFINITY;
    if (!bc_lease_is_unanswered(&slot->lease))
        return INFINITY;
    return fmax(sender_heard_s(memberships, slot), slot->searched_s) + slot->rejoin_after_s;
}

/* A known sender is still asked meanwhile. With rare beacons, each search is twice the last. */
static double search_ends_s(const bc_memberships *memberships, const bc_slot *slot)
{
    const bc_leases *leases = &memberships->leases;
    const bc_beacon_search *search = &memberships->search;
    if (!bc_leases_find_sender(leases, slot->wanted))
        return INFINITY;
    double period_s = BC_PROMPT_BEACON_PERIOD_S;
    if (!search->list_group.version && leases->beacon_period_s > period_s)
        period_s =
            fmin(ldexp(period_s, (int)BC_MIN(search->failures, 16)), leases->beacon_period_s);
    return search->began_s + bc_timing_join_s(&leases->rules.timing->network) +
           SEARCH_PERIODS * period_s;
}

double bc_beacon_search_watch(bc_memberships *memberships)
{
    bc_beacon_search *search = &memberships->search;
    if (search->slot != BC_NONE) {
        const bc_slot *slot = &memberships->slots[search->slot];
        bool is_found =
            search->is_answered || (bc_leases_find_sender(&memberships->leases, slot->wanted) &&
                                    sender_heard_s(memberships, slot) > search->began_s);
        if (!is_found && memberships->now_s < search_ends_s(memberships, slot))
            return search_ends_s(memberships, slot);
        search->failures = is_found ? 0 : search->failures + 1;
        bc_memberships_search(memberships, NULL);
    }
    double due_s = INFINITY;
    for (size_t i = 0; i < memberships->slot_count; i++) {
        bc_slot *slot = &memberships->slots[i];
        if (slot->listeners && slot->wanted != BC_OBJECT_ANNOUNCEMENT)
            due_s = fmin(due_s, search_begins_s(memberships, slot));
        if (due_s <= memberships->now_s) {
            bc_memberships_search(memberships, slot);
            search->is_answered = false;
            return search_ends_s(memberships, slot);
        }
    }
    return due_s;
}
