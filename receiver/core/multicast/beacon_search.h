/*
 * The search for a sender that is not known, or may have moved. A channel whose requests have no
 * answer lends its slot to the group of the beacons. The state is the memberships' `search`.
 */
#ifndef BC_RECEIVER_CORE_MULTICAST_BEACON_SEARCH_H
#define BC_RECEIVER_CORE_MULTICAST_BEACON_SEARCH_H

#include "receiver/core/multicast/memberships.h"

/* A beacon from the sender that is being sought ends the search, at the next watch. */
void bc_beacon_search_answer(bc_memberships *memberships, const bc_beacon *beacon);

/* Begins and ends searches. Returns when to call again. */
double bc_beacon_search_watch(bc_memberships *memberships);

#endif
