/*
 * The groups that a title's viewings listen to: the joins and leaves that the host must make, and
 * the watch for groups that fall silent. A group is joined once, however many listen to it.
 */
#ifndef BC_RECEIVER_CORE_MULTICAST_MEMBERSHIPS_H
#define BC_RECEIVER_CORE_MULTICAST_MEMBERSHIPS_H

#include "receiver/core/congestion/meter.h"
#include "receiver/core/context.h"
#include "receiver/core/multicast/leases.h"
#include "receiver/core/multicast/loss_counter.h"

/* A viewing's lane on a group. Start with all zero. */
typedef struct bc_subscriber {
    bc_context *context;     /* NULL while it is on none */
    bc_loss_counter *counts; /* NULL for the announcement */
    uint32_t slot;
    double joined_s;
    struct bc_subscriber *next;
} bc_subscriber;

/* Holds one group at a time: a bc_membership's `lane`. A lone viewing's lane i takes slot i. */
typedef struct bc_slot {
    bc_subscriber *listeners;
    uint32_t wanted;       /* their object, or BC_NONE */
    uint32_t joined;       /* as far as the host has been told */
    bc_address group;      /* of `joined` */
    bool must_leave;       /* even if `wanted` is the same */
    double heard_s;        /* the latest packet, or else the join */
    double tried_s;        /* the latest join */
    unsigned rejoins;      /* since `heard_s` */
    double rejoin_after_s; /* of silence */
    bc_flow flow;

    /* For a title that is sent on demand. */
    bc_lease lease;
    bool is_repeating; /* the latest symbol was held already */
    bool has_request;  /* that the host has yet to take */
    uint32_t request_ms;
    double searched_s;  /* when it last came back from a search */
    bool holds_beacons; /* in place of `joined` */
} bc_slot;

/* See beacon_search.h. A search borrows a silent slot, so that it takes no more lanes. */
typedef struct bc_beacon_search {
    uint32_t slot; /* or BC_NONE */
    double began_s;
    bool is_answered;      /* by a beacon of that slot's sender */
    unsigned failures;     /* searches in a row that have heard nothing */
    bc_address list_group; /* of the title's catalog, where beacons are more frequent; or none */
    uint32_t list_session;
} bc_beacon_search;

typedef enum bc_heard {
    BC_HEARD_NOTHING,
    BC_HEARD_PLAN,
    BC_HEARD_MEDIA,
} bc_heard;

/* Times are by the title's clock. */
typedef struct bc_memberships {
    const bc_plan *plan; /* NULL while it is being fetched */
    double now_s;
    bc_address first;
    bc_address source;
    uint16_t port;
    char interface[64]; /* for messages */

    bc_heard heard;     /* ever */
    double foreign_s;   /* the latest packet of another session */
    bool is_silent;     /* every group is, and has been for a second or more */
    double quiet_s;     /* how long groups have been joined since the latest packet */
    double watched_s;   /* when that was last brought up to date; INFINITY if none is */
    double quiet_share; /* the same, with each moment as a share of `silent_after_s` then */

    /* From the latest look at every slot. */
    double rejoin_due_s;      /* for the next such look */
    const bc_timing *fastest; /* of the groups that are wanted, or last were; or NULL */
    double quickened_s;       /* when that last became a faster one */
    double silent_after_s;    /* by that timing */

    bc_leases leases;
    bc_beacon_search search;

    bc_slot *slots;
    size_t slot_count;
    size_t slot_room;
    uint32_t *slot_of; /* for each object: the slot that has it, if any does */
    size_t object_count;
    size_t object_room;
    bool has_changes;
    uint32_t channels; /* that are joined */
    uint32_t max_channels;
    double lanes_held; /* the sum of their bc_plan_lane_share() */
} bc_memberships;

/* Free `slots`, `slot_of` and `leases.senders` at the end. */
bc_status bc_memberships_init(bc_memberships *memberships, const bc_settings *settings,
                              bc_error *error);

/* Sets the title's first group and port. Fails if the source does not go with them. */
bc_status bc_memberships_set_address(bc_memberships *memberships, const bc_address *first,
                                     uint16_t port, bc_error *error);

/* For a change of address: every group is left and joined again, as if nothing had been heard. */
void bc_memberships_start_afresh(bc_memberships *memberships);

/* Fails only when out of memory, in the context's error. */
bc_status bc_memberships_join(bc_memberships *memberships, bc_subscriber *listener,
                              bc_context *context, uint32_t lane, uint32_t object);

/* Does nothing to a listener that is on no group. */
void bc_memberships_leave(bc_memberships *memberships, bc_subscriber *listener);

/* Lends a channel's slot to a search for beacons, or ends the search with NULL. */
void bc_memberships_search(bc_memberships *memberships, bc_slot *slot);

/* NULL if nobody listens to the object. */
bc_slot *bc_memberships_find(bc_memberships *memberships, uint32_t object);

void bc_memberships_note_packet(bc_memberships *memberships, bc_slot *slot);

/* Since when a listener has heard nothing; INFINITY if it is on no group. */
double bc_memberships_silent_since_s(const bc_memberships *memberships,
                                     const bc_subscriber *listener);

/* A silence of an object's group that is longer than any that the plan expects. */
double bc_memberships_rejoin_after_s(const bc_memberships *memberships, uint32_t object);

/* Joins silent groups again, and sets `is_silent`. Returns when to call again. */
double bc_memberships_watch(bc_memberships *memberships);

/* Every leave comes before any join, so the host never holds more groups than there are lanes. */
bc_status bc_memberships_next_change(bc_memberships *memberships, bc_membership *change);

#endif
