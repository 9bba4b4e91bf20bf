/*
 * The multicast reader. Each socket holds the groups of one lane: a single channel, or several
 * that share it. So a title takes about one descriptor for each lane, whatever its groups.
 *
 * While a title is quiet the loop watches its sockets, so packets are read at once. A busy title is
 * read on a tick, so that one wake-up serves many packets.
 */
#ifndef BC_RECEIVER_IO_MULTICAST_H
#define BC_RECEIVER_IO_MULTICAST_H

#include "receiver/io/host.h"

typedef struct bc_multicast bc_multicast;

/* Of the settings, it takes `interface` and `no_offload`. Close it even if this fails. */
bc_status bc_multicast_open(bc_io_host *host, const bc_settings *settings, bc_multicast **multicast,
                            bc_error *error);

/* On the loop, which must run again to free the sockets. Accepts NULL. */
void bc_multicast_close(bc_multicast *multicast);

/* The rest need the title's lock, and all but the last may be called on any thread. */

/* Joins, leaves and asks. Returns when to call the next, or 0 if it needs a turn on the loop. */
int64_t bc_multicast_submit(bc_multicast *multicast);

/* Reads a busy title's sockets if it is time. If `is_late`, hands over all that is waiting. */
void bc_multicast_poll(bc_multicast *multicast, bool is_late);

/* Has the loop watch the other sockets. */
void bc_multicast_arm(bc_multicast *multicast);

#endif
