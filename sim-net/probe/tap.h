/*
 * What reaches an interface, whether or not this host has joined it. A UDP socket cannot tell:
 * the kernel stops delivering a group at once, however long the switch goes on sending it.
 *
 * With CAP_NET_RAW, a packet socket sees the probe's packets and the querier's. Without it, the
 * interface's counter stands in, which includes other traffic and lacks what the card filters out.
 */
#ifndef BC_PROBE_TAP_H
#define BC_PROBE_TAP_H

#include "support/net/interface.h"

typedef struct bc_tap {
    int fd; /* the packet socket, or -1 */
    const bc_interface *interface;
    bc_address group;
    uint64_t packets; /* to `group`, or by the counter, to anyone */
    uint64_t queries; /* IGMP or MLD */
} bc_tap;

bc_tap bc_tap_open(const bc_interface *interface, const bc_address *group);

/* Brings the counts up to date, and returns `packets`. Call it many times a second. */
uint64_t bc_tap_read(bc_tap *tap);

void bc_tap_close(bc_tap *tap);

#endif
