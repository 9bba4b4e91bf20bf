/* Setting up a socket that sends multicast from one interface. */
#ifndef BC_SENDER_SOCKET_H
#define BC_SENDER_SOCKET_H

#include "support/net/interface.h"

/* The socket does not block. Its packets come from the interface's address, if that has one. */
bc_status bc_multicast_socket_open(int ip_version, const bc_interface *interface, uint8_t ttl,
                                   uint8_t dscp, int *fd, bc_error *error);

/*
 * Makes a send fail with ENOBUFS where the interface's queue drops the packet, which by default
 * goes unreported. Routers' complaints then fail a later send, and must be taken with the call
 * below.
 */
void bc_multicast_socket_report_errors(int fd, int ip_version);

/* Empties the error queue. Returns whether a router had complained, with any MTU that it named. */
bool bc_multicast_socket_take_errors(int fd, uint32_t *path_mtu);

#endif
