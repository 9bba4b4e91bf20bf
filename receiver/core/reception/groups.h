/*
 * Which group each lane is on: the joins and leaves that the host must make, and the watch for
 * groups that fall silent.
 */
#ifndef BC_RECEIVER_GROUPS_H
#define BC_RECEIVER_GROUPS_H

#include "receiver/core/viewing.h"

typedef struct bc_group_state {
    uint32_t wanted;  /* an object, or BC_NONE */
    uint32_t joined;  /* as far as the host has been told */
    bool must_leave;  /* even if `wanted` is the same */
    double heard_s;   /* the latest packet, or else the join */
    double tried_s;   /* the latest join */
    unsigned rejoins; /* since `heard_s` */
} bc_group_state;

typedef struct bc_groups {
    bc_viewing *viewing;
    bc_address first;
    bc_address source;
    uint16_t port;
    char interface[64];         /* for messages */
    double timeout_s;           /* of silence; 0 for none */
    double rejoin_after_s;      /* before a rejoin */
    double foreign_s;           /* the latest packet of another session */
    bool has_only_announcement; /* the plan has come by multicast, but no packet since */

    /* With an origin, silence is no failure until the origin fails too. */
    bool has_fallback;
    bool is_silent;           /* on every lane, for long enough to fall back */
    double quiet_s;           /* how long lanes have been joined since the latest packet */
    double watched_s;         /* when that was last brought up to date; INFINITY if none is */
    double fallback_failed_s; /* INFINITY while it works */

    bool has_changes;
    uint32_t lane_count; /* past the last lane that has been used */
    bc_group_state lanes[BC_MAX_CAPACITY];
} bc_groups;

bc_status bc_groups_init(bc_groups *groups, bc_viewing *viewing, const bc_settings *settings,
                         bc_error *error);

/* Sets the title's first group and port. Fails if the source does not go with them. */
bc_status bc_groups_set_address(bc_groups *groups, const bc_address *first, uint16_t port,
                                bc_error *error);

void bc_groups_join(bc_groups *groups, uint32_t lane, uint32_t object);
void bc_groups_leave(bc_groups *groups, uint32_t lane);
void bc_groups_leave_all(bc_groups *groups);

static inline void bc_groups_note_packet(bc_groups *groups, uint32_t lane)
{
    groups->lanes[lane].heard_s = groups->viewing->now_s;
    groups->lanes[lane].rejoins = 0;
    groups->has_only_announcement = false;
    groups->quiet_s = 0;
    groups->watched_s = groups->viewing->now_s;
}

/* Leaves a time in which the process did not run out of each lane's silence. */
void bc_groups_excuse(bc_groups *groups, double duration_s);

/* Joins silent groups again, and in the end gives up. Brings `*wake_s` forward to its next look. */
bc_status bc_groups_watch(bc_groups *groups, double *wake_s);

/* Every leave comes before any join, so the host never holds more groups than there are lanes. */
bc_status bc_groups_next_change(bc_groups *groups, bc_membership *change);

#endif
