/* Collects the plan that a link names, from the announcement on lane 0. */
#ifndef BC_RECEIVER_PLAN_FETCH_H
#define BC_RECEIVER_PLAN_FETCH_H

#include "proto/announcement.h"
#include "receiver/core/groups.h"

typedef struct bc_plan_fetch {
    bc_announcement announcement;
    uint64_t failures;   /* files with another digest, and pieces of a later version */
    uint32_t lone_tails; /* times that the short last piece has come, with no other */
} bc_plan_fetch;

/*
 * Returns BC_OK once the announcement's file is the plan, and BC_AGAIN until then. Failures are
 * described in the viewing's error.
 */
bc_status bc_plan_fetch_input(bc_plan_fetch *fetch, bc_groups *groups, const bc_packet *packet);

#endif
