/* What a title's leases share: their rules, and the senders to ask, as beacons name them. */
#ifndef BC_RECEIVER_CORE_MULTICAST_LEASES_H
#define BC_RECEIVER_CORE_MULTICAST_LEASES_H

#include "proto/wire/beacon.h"
#include "proto/wire/link.h"
#include "receiver/core/multicast/lease.h"

typedef struct bc_known_sender {
    bc_address address;
    uint16_t port; /* 0 if it sends without being asked */
    bool is_known;
    int refusal;    /* the errno value of the latest request that could not be sent, or 0 */
    double heard_s; /* the latest packet of any of its channels */
} bc_known_sender;

/* Start with all zero, and free `senders` at the end. Times are by the title's clock. */
typedef struct bc_leases {
    bc_lease_rules rules; /* has no timing unless the plan is in hand, and is sent on demand */
    bool is_muted;        /* nothing is asked for */

    bc_known_sender *senders; /* for each shard */
    uint32_t sender_count;
    uint32_t known_count;
    uint32_t asked;         /* the shard of the latest request */
    double beacon_s;        /* the latest */
    double beacon_period_s; /* 0 until one has come */
    double search_ends_s;   /* of the wait for every sender's beacon; 0 until it begins */
    double afresh_s;        /* before this, a new sender does not hasten the requests */
    double due_s;           /* no channel's lease needs a look before this */
    size_t next_request;    /* no slot before this one has a request */
} bc_leases;

static inline bool bc_leases_apply(const bc_leases *leases)
{
    return leases->rules.timing != NULL;
}

static inline bool bc_leases_know_all_senders(const bc_leases *leases)
{
    return leases->sender_count > 0 && leases->known_count == leases->sender_count;
}

/* Returns whether it names a sender that was not known. One that memory cannot hold is ignored. */
bool bc_leases_add_sender(bc_leases *leases, const bc_beacon *beacon);

/* NULL if no beacon has named the object's sender. */
const bc_known_sender *bc_leases_find_sender(const bc_leases *leases, uint32_t object);

/* bc_lease_note_packet(), for the lease of an object. */
bool bc_leases_note_packet(bc_leases *leases, bc_lease *lease, uint32_t object, double now_s,
                           uint32_t lease_ms);

/*
 * A viewing starts once every sender has been heard of, since the promise does not include that, or
 * once one seems to be off. Returns until when to wait for them: `now_s` or earlier for no longer.
 */
double bc_leases_await_senders(bc_leases *leases, double now_s);

#endif
