#include "receiver/core/multicast/silence.h"

#include <stdio.h>
#include <string.h>

#include "proto/wire/packet.h"

/* Whether it has left the asking to the channel's other listeners so far. */
static bool awaits_turn(const bc_memberships *memberships, uint32_t object)
{
    for (size_t i = 0; i < memberships->slot_count; i++) {
        const bc_slot *slot = &memberships->slots[i];
        if (slot->wanted == object && slot->lease.others > 0 && slot->lease.tries == 0)
            return true;
    }
    return false;
}

static bc_status explain_no_answer(const bc_memberships *memberships, uint32_t object,
                                   const char *group, double since_s, bc_error *error)
{
    const bc_leases *leases = &memberships->leases;
    const bc_known_sender *sender = bc_leases_find_sender(leases, object);
    if (!sender)
        return bc_fail(error, BC_ERR_SILENCE,
                       "the title is sent on demand, but the sender of shard %u/%u has not been "
                       "heard on %s: check that it is running, and that its TTL reaches here",
                       bc_shard_of_object(object, leases->sender_count) + 1, leases->sender_count,
                       memberships->interface);
    char address[BC_ADDRESS_TEXT_BYTES];
    bc_address_format(&sender->address, address);
    if (sender->refusal)
        return bc_fail(error, BC_ERR_SILENCE,
                       "the title is sent on demand, but requests to %s, port %u, cannot be sent: "
                       "%s; this host needs a route to the sender",
                       address, sender->port, strerror(sender->refusal));
    bool is_heard = leases->beacon_period_s > 0 && leases->beacon_s > since_s;
    char size[64] = "";
    if (memberships->plan && memberships->heard != BC_HEARD_MEDIA)
        snprintf(size, sizeof size, ", and that every link has an MTU of %u bytes",
                 memberships->plan->timing.network.mtu);
    return bc_fail(error, BC_ERR_SILENCE,
                   "the title is sent on demand, but requests to %s, port %u, have had no answer "
                   "from %s on %s for %.1f s: check that %sno firewall drops UDP either way%s",
                   address, sender->port, group, memberships->interface,
                   memberships->now_s - since_s, is_heard ? "" : "the sender is running, and that ",
                   size);
}

bc_status bc_silence_explain(const bc_memberships *memberships, uint32_t object, double since_s,
                             bc_error *error)
{
    const bc_plan *plan = memberships->plan;
    char text[BC_ADDRESS_TEXT_BYTES];
    bc_address group = bc_address_add(&memberships->first, object);
    bc_address_format(&group, text);

    if (memberships->foreign_s > since_s + bc_memberships_rejoin_after_s(memberships, object) / 2)
        return bc_fail(error, BC_ERR_STALE,
                       "another title or version is on the air at %s, port %u, on %s: this %s is "
                       "stale if the title has been packed again; get the new one from the sender",
                       text, memberships->port, memberships->interface, plan ? "plan" : "link");
    const bc_leases *leases = &memberships->leases;
    const bc_known_sender *sender = bc_leases_find_sender(leases, object);
    bool is_asked = !leases->is_muted && (!plan || bc_leases_apply(leases));
    if (is_asked && (sender ? sender->port != 0 && !awaits_turn(memberships, object)
                            : leases->sender_count > 0))
        return explain_no_answer(memberships, object, text, since_s, error);
    if (is_asked && plan && leases->sender_count == 0)
        return bc_fail(
            error, BC_ERR_SILENCE,
            "the title is sent on demand, but no beacon has come on %s for %.1f s: check "
            "that the sender is running, and that its TTL reaches here; one with many "
            "titles is heard less often, and its link spares the wait",
            memberships->interface, memberships->now_s - since_s);
    if (plan && memberships->heard == BC_HEARD_PLAN && object != BC_OBJECT_ANNOUNCEMENT)
        return bc_fail(error, BC_ERR_SILENCE,
                       "the plan has arrived on %s, but nothing from %s, port %u: if a link on the "
                       "way has an MTU below %u bytes, pack the title with a smaller network.mtu; "
                       "otherwise check that no firewall drops that group",
                       memberships->interface, text, memberships->port, plan->timing.network.mtu);
    char size[96] = "";
    if (plan && memberships->heard == BC_HEARD_NOTHING)
        snprintf(size, sizeof size, "; every link on the way needs an MTU of %u bytes",
                 plan->timing.network.mtu);
    return bc_fail(error, BC_ERR_SILENCE,
                   "nothing has arrived from %s, port %u, on %s for %.1f s: check that the sender "
                   "is running on this network, that its TTL reaches here, and that no firewall or "
                   "rp_filter drops its packets%s",
                   text, memberships->port, memberships->interface, memberships->now_s - since_s,
                   size);
}
