/*
 * When to ask for one channel that is sent on demand. Every listener sees the lease in the
 * channel's packets, so one request serves them all, and requests grow with channels and not with
 * viewers.
 */
#ifndef BC_RECEIVER_CORE_MULTICAST_LEASE_H
#define BC_RECEIVER_CORE_MULTICAST_LEASE_H

#include "proto/schedule/lease_terms.h"
#include "support/random.h"

/* What a receiver's leases have in common. */
typedef struct bc_lease_rules {
    const bc_timing *timing; /* the plan's */
    bc_random random;
} bc_lease_rules;

typedef struct bc_lease {
    const bc_timing *timing; /* its channel's */
    bc_lease_terms terms;
    double heard_s;   /* the latest packet, or NAN */
    double left_s;    /* of the lease, by that packet */
    double renew_s;   /* renew once less than this is left */
    double next_s;    /* no renewal comes before this */
    double retry_s;   /* ask then, unless a packet comes first */
    unsigned copies;  /* still to send, of an urgent renewal */
    unsigned tries;   /* requests since the latest packet */
    unsigned others;  /* renewals in a row that came from other hosts */
    double eagerness; /* of the latest renewals, smoothed; it tells how many listen */
    bool is_low;      /* a packet has shown it below `renew_s` since the latest look */
    bool has_asked;   /* since the lease was last renewed */
    bool has_held;    /* a gap has put off a renewal, since the last one */
} bc_lease;

/* What the listener still lacks. */
typedef struct bc_lease_need {
    const bc_code *code;
    uint32_t rows;     /* symbols, of the block that lacks most */
    bool is_repeating; /* symbols come that are held already, so `rows` says little */
} bc_lease_need;

/* On joining the group of a channel with this timing, which must outlive the lease. */
bc_lease bc_lease_begin(bc_lease_rules *rules, const bc_timing *timing, double now_s);

/* `lease_ms` is the packet's. Returns whether the lease is due. */
bool bc_lease_note_packet(bc_lease *lease, bc_lease_rules *rules, double now_s, uint32_t lease_ms);

/* When to call bc_lease_run(). */
double bc_lease_due_s(const bc_lease *lease);

/* Returns the milliseconds to ask for now, or 0. */
uint32_t bc_lease_run(bc_lease *lease, bc_lease_rules *rules, double now_s, bc_lease_need need);

/* Whether it has been asked for as often as the promise allows, and more, with no packet. */
bool bc_lease_is_unanswered(const bc_lease *lease);

#endif
