/*
 * How long a deferred choice can wait.
 *
 * The lanes follow one candidate path, the lead. Another stays open for as long as dropping the
 * lead's own downloads and starting the other's would still meet every deadline. All times here are
 * positions in playback.
 */
#ifndef BC_RECEIVER_LEEWAY_H
#define BC_RECEIVER_LEEWAY_H

#include "proto/download_list.h"
#include "receiver/core/downloads.h"

typedef struct bc_candidate {
    const bc_client *client; /* for its path and weight */
    bc_download_list download_list;
    uint32_t *lane_of; /* meets every deadline if the lanes turn to it by `closes_s` */
    double closes_s;
} bc_candidate;

typedef struct bc_rivalry {
    const bc_downloads *downloads; /* with nothing queued */
    bc_candidate *const *candidates;
    uint32_t count;
    bc_candidate *lead;
    uint32_t common; /* downloads with which all their download_lists start */
} bc_rivalry;

/*
 * Chooses lanes for the common downloads that keep the most weight open for longest, at no cost to
 * the lead. Sets each candidate's `closes_s`: -INFINITY for one that cannot follow, whose schedule
 * is then left alone. Fails only when out of memory.
 */
bc_status bc_leeway_arrange(const bc_rivalry *rivalry);

#endif
