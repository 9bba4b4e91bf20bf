/*
 * The link through which some titles are received: one control (control.h) for all of them, whose
 * budget is dealt out to their viewings as lanes. A lone title has a link to itself.
 *
 * Viewings that have been there for ten seconds get a lane each. Then the oldest get
 * all that they want, so that a newcomer bears what it caused. A group costs the same however many
 * listen to it. A parked viewing, which nobody watches, gets only what is left.
 */
#ifndef BC_RECEIVER_CORE_CONGESTION_ACCESS_LINK_H
#define BC_RECEIVER_CORE_CONGESTION_ACCESS_LINK_H

#include "receiver/core/congestion/control.h"
#include "receiver/core/viewing/lanes/queues.h"

/* How often a viewing must call bc_access_link_run() while the control is active. */
#define BC_ACCESS_LINK_TICK_S 0.1

/* A title's place on a link. */
typedef struct bc_link_member {
    struct bc_access_link *link; /* NULL if it does not adapt */
    const bc_memberships *memberships;
    uint64_t *changes; /* the title's */
    uint64_t *dealt;   /* for each segment, the latest deal that paid for its group */
    LIST_ENTRY(bc_link_member) entry;
} bc_link_member;

/* A viewing's place on a link. */
typedef struct bc_link_claim {
    bc_link_member *member; /* NULL while it is on no link */
    TAILQ_ENTRY(bc_link_claim) entry;
    double since_s;
    double seniority_s; /* that it inherits; set this before claiming */
    bool is_parked;
    double parked_s;

    /* The viewing keeps these up to date. */
    const bc_queues *queues;
    uint32_t capacity;
    bool has_origin;  /* that works, so it can do with no lane */
    bool is_fetching; /* from that, and needs the playback rate for it */
    bool is_asking;   /* it has a request open */
    bool is_starved;
    bool is_behind;

    /* The link sets these. */
    uint32_t lanes;   /* by the budget */
    uint32_t allowed; /* by the allowance */
    bool is_refused;  /* it is new, and there is no room for it */
    bool is_tripped;  /* its one lane overloads the link */

    /* By the latest deal. */
    uint32_t dealt;
    bool is_crowded_out;
} bc_link_claim;

typedef struct bc_access_link {
    bc_congestion control;
    bc_offer offer;
    LIST_HEAD(, bc_link_member) members;
    TAILQ_HEAD(, bc_link_claim) claims; /* oldest first */
    uint64_t deals;
    double now_s;
    double next_deal_s;
    double carried_bps; /* the most multicast that it has delivered since it last proved narrow */
    bool is_asking;     /* any viewing, at `now_s` */
} bc_access_link;

void bc_access_link_init(bc_access_link *link);

/* Moves a title, which has no claims, to a link or to none. */
void bc_access_link_attach(bc_link_member *member, bc_access_link *link);

void bc_access_link_claim(bc_link_member *member, bc_link_claim *claim, double now_s);
void bc_access_link_release(bc_link_claim *claim);
void bc_access_link_park(bc_link_claim *claim, double now_s);

/* Of a parked claim, once: its time on the link, or 0 if others may have settled in its room. */
double bc_access_link_take_seniority(bc_link_claim *claim, double now_s);

/* Whether a newcomer has taken the link past what it is known to carry, and may yet be refused. */
bool bc_access_link_is_on_probation(const bc_link_claim *claim, double now_s);

/* Meters a packet of a segment. Returns whether the title must advance now. */
bool bc_access_link_input(bc_link_member *member, bc_slot *slot, double now_s, bc_symbol_id id);

static inline void bc_access_link_count_http(bc_link_member *member, size_t size_bytes)
{
    if (!member->link)
        return;
    member->link->control.meter.open.http_bits += 8 * (double)size_bytes;
    member->link->offer.http.bits += 8 * (double)size_bytes;
}

/* The host has dropped packets, so the latest loss says nothing of the link. */
static inline void bc_access_link_disregard(bc_link_member *member, double now_s)
{
    if (member->link)
        bc_meter_restart(&member->link->control.meter, now_s + BC_ACCESS_LINK_TICK_S);
}

/* Has the next run deal afresh, since a claim has changed. */
static inline void bc_access_link_invalidate(bc_access_link *link)
{
    link->next_deal_s = -INFINITY;
}

/* Runs the control and deals the lanes, if that is due. */
void bc_access_link_run(bc_access_link *link, double now_s);

/*
 * How many lanes of a title a new viewing could have at no cost to the others, or UINT32_MAX. One
 * with any seniority takes the place of another, and is not new.
 */
uint32_t bc_access_link_room(const bc_link_member *member, double seniority_s);

#endif
