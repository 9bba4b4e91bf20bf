/* Finding the network interface that a user named. */
#ifndef BC_SUPPORT_NET_INTERFACE_H
#define BC_SUPPORT_NET_INTERFACE_H

#include <net/if.h>

#include "support/address.h"
#include "support/error.h"

typedef struct bc_interface {
    char name[IF_NAMESIZE];
    unsigned index;
    bc_address address; /* of the IP version asked for; no address if it has none */
    uint32_t mtu;
    bool loopback;
    bool up; /* and with a carrier */
} bc_interface;

/*
 * `text` is an interface's name or one of its addresses, such as `eth0`, `10.0.0.2` or
 * `fe80::1%eth0`; NULL means loopback. `ip_version` is 4 or 6. Unless `text` is an address of that
 * version, the first stable one is taken, or failing that a temporary or a link-local one.
 *
 * Fails with BC_ERR_INPUT, listing the interfaces there are, or with BC_ERR_NETWORK.
 */
bc_status bc_interface_find(const char *text, int ip_version, bc_interface *interface,
                            bc_error *error);

#endif
