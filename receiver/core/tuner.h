/* Collects the plan that a link names, from the announcement on lane 0. */
#ifndef BC_RECEIVER_TUNER_H
#define BC_RECEIVER_TUNER_H

#include "proto/announcement.h"
#include "receiver/core/groups.h"

typedef struct bc_tuner {
    bc_announcement announcement;
    uint64_t doubts; /* files with another digest, and pieces of a later version */
} bc_tuner;

/*
 * Returns BC_OK once the announcement's file is the plan, and BC_AGAIN until then. Failures are
 * described in the viewing's error.
 */
bc_status bc_tuner_input(bc_tuner *tuner, bc_groups *groups, const bc_packet *packet);

#endif
