/* Setting up a socket that sends multicast from one interface. */
#ifndef BC_SENDER_SOCKET_H
#define BC_SENDER_SOCKET_H

#include "support/net/interface.h"

/* The socket does not block. Its packets come from the interface's address, if that has one. */
bc_status bc_multicast_socket_open(int ip_version, const bc_interface *interface, uint8_t ttl,
                                   uint8_t dscp, int *fd, bc_error *error);

#endif
