/* The lanes' queues and joins: the part of downloads.h that only downloads.c uses. */
#ifndef BC_RECEIVER_QUEUES_H
#define BC_RECEIVER_QUEUES_H

#include "receiver/core/downloads.h"

/* Leaves the group of a lane's download, and returns that download. */
bc_holding *bc_lane_stop(bc_downloads *downloads, uint32_t lane);

/* Takes a download that is queued or under way off its lane. */
void bc_lane_withdraw(bc_downloads *downloads, bc_holding *holding);

/* Puts a download first on the lane that can best spare the time, interrupting it if need be. */
bc_status bc_lane_cut_in(bc_downloads *downloads, bc_holding *holding);

#endif
