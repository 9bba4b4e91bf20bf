/* A title that is sent on demand: its beacons come in, and requests for its groups go out. */
#include <math.h>

#include "proto/wire/request.h"
#include "receiver/core/multicast/beacon_search.h"
#include "receiver/core/title/title.h"
#include "support/array.h"

#define ANNOUNCEMENT_RETRY_S 0.15 /* then up to twice as long each time, */
#define MOST_DOUBLINGS       3    /* this often */
#define LEAST_AFRESH_S       1.0
#define BEACON_WAIT_S        0.3 /* for one that comes unasked */

/* A new sender is asked at once, but not so often that forged beacons could draw a flood. */
static void ask_afresh(bc_memberships *memberships)
{
    if (memberships->now_s < memberships->leases.afresh_s)
        return;
    for (size_t i = 0; i < memberships->slot_count; i++) {
        bc_lease *lease = &memberships->slots[i].lease;
        if (lease->tries > 0) {
            lease->tries = 0;
            lease->retry_s = memberships->now_s;
            memberships->leases.afresh_s = memberships->now_s + LEAST_AFRESH_S;
        }
    }
}

bool bc_title_core_name_sender(bc_title_core *title, const bc_beacon *beacon)
{
    bool is_news = bc_leases_add_sender(&title->memberships.leases, beacon);
    if (is_news) {
        title->memberships.leases.due_s = -INFINITY;
        ask_afresh(&title->memberships);
        bc_beacon_search_answer(&title->memberships, beacon);
    }
    title->changes += is_news;
    return is_news;
}

/* A beacon shows that the title is on the air, but is no answer to a request for more. */
bool bc_title_core_take_beacon(bc_title_core *title, const bc_beacon *beacon)
{
    bc_memberships *memberships = &title->memberships;
    bc_leases *leases = &memberships->leases;
    leases->beacon_s = memberships->now_s;
    leases->beacon_period_s = beacon->period_ms / 1e3;
    bool is_news = bc_title_core_name_sender(title, beacon);
    bc_beacon_search_answer(memberships, beacon);

    bc_slot *slot = bc_memberships_find(memberships, BC_OBJECT_ANNOUNCEMENT);
    bool is_answer = slot && title->plan && memberships->channels == 0;
    if (is_answer)
        bc_memberships_note_packet(memberships, slot);
    else if (slot && title->plan)
        slot->heard_s = memberships->now_s;
    title->changes += is_answer;
    return is_news || is_answer;
}

static void queue_request(bc_title_core *title, bc_slot *slot, uint32_t lease_ms)
{
    const bc_known_sender *sender = bc_leases_find_sender(&title->memberships.leases, slot->wanted);
    if (!sender || sender->port == 0)
        return;
    size_t *next = &title->memberships.leases.next_request;
    *next = BC_MIN(*next, (size_t)(slot - title->memberships.slots));
    slot->has_request = true;
    slot->request_ms = lease_ms;
    for (const bc_subscriber *each = slot->listeners; each; each = each->next)
        each->context->stats.requests++;
}

/* Asks for the plan or, with that in hand and no channel wanted, for a sign of life. */
static double watch_announcement(bc_title_core *title, bc_slot *slot)
{
    bc_memberships *memberships = &title->memberships;
    bc_lease *lease = &slot->lease;
    if (memberships->channels > 0 || !bc_leases_find_sender(&memberships->leases, slot->wanted))
        return INFINITY;
    if (lease->heard_s != slot->heard_s) {
        /* It has just been joined, or has just been heard. */
        double wait_s = isnan(lease->heard_s) ? 0 : ANNOUNCEMENT_RETRY_S;
        *lease = (bc_lease){.heard_s = slot->heard_s,
                            .retry_s = slot->heard_s + (title->plan ? BEACON_WAIT_S : wait_s)};
    }
    if (memberships->now_s >= lease->retry_s) {
        double most_s = ldexp(ANNOUNCEMENT_RETRY_S, (int)BC_MIN(lease->tries, MOST_DOUBLINGS));
        lease->tries++;
        lease->retry_s = memberships->now_s + ANNOUNCEMENT_RETRY_S +
                         most_s * bc_random_unit(&memberships->leases.rules.random);
        queue_request(title, slot, title->plan ? 0 : 1);
    }
    return lease->retry_s;
}

static bc_lease_need find_need(const bc_title_core *title, const bc_slot *slot)
{
    const bc_collector *collector = bc_segment_store_collector(title->store, slot->wanted - 1);
    bc_lease_need need = {.code = collector->code, .is_repeating = slot->is_repeating};
    for (uint32_t block = 0; block < need.code->blocks; block++)
        need.rows = BC_MAX(need.rows, bc_collector_lacks(collector, block));
    return need;
}

static double watch_channel(bc_title_core *title, bc_slot *slot)
{
    bc_leases *leases = &title->memberships.leases;
    double now_s = title->memberships.now_s;
    if (now_s >= bc_lease_due_s(&slot->lease)) {
        uint32_t lease_ms =
            bc_lease_run(&slot->lease, &leases->rules, now_s, find_need(title, slot));
        if (lease_ms > 0)
            queue_request(title, slot, lease_ms);
    }
    return bc_lease_due_s(&slot->lease);
}

/* ---- The host ------------------------------------------------------------------------------- */

double bc_title_core_watch_leases(bc_title_core *title)
{
    bc_memberships *memberships = &title->memberships;
    bc_leases *leases = &memberships->leases;
    if (leases->is_muted || (title->plan && !bc_leases_apply(leases)))
        return INFINITY;
    if (memberships->now_s < leases->due_s && memberships->search.slot == BC_NONE &&
        !bc_memberships_find(memberships, BC_OBJECT_ANNOUNCEMENT))
        return leases->due_s;
    double due_s = INFINITY;
    for (size_t i = 0; i < memberships->slot_count; i++) {
        bc_slot *slot = &memberships->slots[i];
        if (slot->listeners)
            due_s =
                fmin(due_s, slot->wanted == BC_OBJECT_ANNOUNCEMENT ? watch_announcement(title, slot)
                                                                   : watch_channel(title, slot));
    }
    return leases->due_s = title->plan ? fmin(due_s, bc_beacon_search_watch(memberships)) : due_s;
}

bc_status bc_title_core_next_datagram(bc_title_core *title, bc_datagram *datagram)
{
    bc_memberships *memberships = &title->memberships;
    for (size_t *next = &memberships->leases.next_request; *next < memberships->slot_count;
         ++*next) {
        bc_slot *slot = &memberships->slots[*next];
        if (!slot->has_request)
            continue;
        slot->has_request = false;
        const bc_known_sender *sender = bc_leases_find_sender(&memberships->leases, slot->wanted);
        if (!slot->listeners || !sender || sender->port == 0)
            continue;
        memberships->leases.asked = (uint32_t)(sender - memberships->leases.senders);
        *datagram = (bc_datagram){.size_bytes = BC_REQUEST_BYTES};
        bc_address_to_socket(&sender->address, sender->port, &datagram->to);
        bc_request_write(&(bc_request){title->session, slot->wanted, slot->request_ms},
                         datagram->bytes);
        return BC_OK;
    }
    return BC_AGAIN;
}

void bc_title_core_note_sent(bc_title_core *title, int cause)
{
    bc_leases *leases = &title->memberships.leases;
    leases->senders[leases->asked].refusal = cause;
}
