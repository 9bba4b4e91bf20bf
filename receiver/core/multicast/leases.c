#include "receiver/core/multicast/leases.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

/* Time for five beacons from a sender of one title. */
#define SEARCH_S (5 * BC_LEAST_BEACON_PERIOD_S)

bool bc_leases_add_sender(bc_leases *leases, const bc_beacon *beacon)
{
    if (beacon->shard.count != leases->sender_count) {
        bc_known_sender *senders = bc_array_new(beacon->shard.count, sizeof *senders);
        if (!senders)
            return false;
        free(leases->senders);
        leases->senders = senders;
        leases->sender_count = beacon->shard.count;
        leases->known_count = 0;
    }
    bc_known_sender *sender = &leases->senders[beacon->shard.index];
    bool is_news = !sender->is_known || sender->port != beacon->port ||
                   memcmp(&sender->address, &beacon->address, sizeof sender->address) != 0;
    leases->known_count += !sender->is_known;
    *sender = (bc_known_sender){beacon->address, beacon->port, true, is_news ? 0 : sender->refusal,
                                sender->heard_s};
    return is_news;
}

const bc_known_sender *bc_leases_find_sender(const bc_leases *leases, uint32_t object)
{
    if (leases->sender_count == 0)
        return NULL;
    const bc_known_sender *sender =
        &leases->senders[bc_shard_of_object(object, leases->sender_count)];
    return sender->is_known ? sender : NULL;
}

bool bc_leases_note_packet(bc_leases *leases, bc_lease *lease, uint32_t object, double now_s,
                           uint32_t lease_ms)
{
    if (leases->sender_count > 0)
        leases->senders[bc_shard_of_object(object, leases->sender_count)].heard_s = now_s;
    bool is_low = bc_lease_note_packet(lease, &leases->rules, now_s, lease_ms);
    leases->due_s = BC_MIN(leases->due_s, bc_lease_due_s(lease));
    return is_low;
}

double bc_leases_await_senders(bc_leases *leases, double now_s)
{
    if (!bc_leases_apply(leases) || bc_leases_know_all_senders(leases))
        return now_s;
    if (leases->search_ends_s == 0)
        leases->search_ends_s = now_s + SEARCH_S + bc_timing_join_s(&leases->rules.timing->network);
    return leases->search_ends_s;
}
