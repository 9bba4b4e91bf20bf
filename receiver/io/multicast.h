/*
 * The multicast transport: a socket for each lane.
 *
 * A quiet lane is watched by the loop, so its packets are read at once. A busy lane is read on a
 * tick, so that one wake-up and one system call serve many packets.
 */
#ifndef BC_RECEIVER_IO_MULTICAST_H
#define BC_RECEIVER_IO_MULTICAST_H

#include "receiver/io/transport.h"

/* Of the settings, it takes `interface` and `no_offload`. */
bc_status bc_multicast_open(const bc_settings *settings, bc_transport **transport, bc_error *error);

#endif
