/*
 * The sending socket, and a queue of packets for it. It never blocks.
 *
 * The fast path hands the kernel many trains in one sendmmsg(), each as one buffer to be cut into
 * packets (UDP segmentation offload). Whatever the system refuses is given up, and the same packets
 * leave by the next plainer route, down to one sendto() each.
 */
#ifndef BC_SENDER_OUTLET_H
#define BC_SENDER_OUTLET_H

#include "sender/package/package.h"
#include "support/net/interface.h"

typedef enum bc_route {
    BC_ROUTE_OFFLOAD,
    BC_ROUTE_BATCH,
    BC_ROUTE_PORTABLE,
} bc_route;

typedef struct bc_outlet_settings {
    uint8_t ttl;
    uint8_t dscp;
    bc_route route; /* the first to try */
} bc_outlet_settings;

typedef struct bc_outlet_counts {
    uint64_t packets;
    uint64_t wire_bytes; /* with IP and UDP headers */
    uint64_t refused_packets;
    int refusal; /* the errno value of the latest */
    bc_route route;
    int route_refusal; /* why the route before this one was given up, or 0 */
} bc_outlet_counts;

typedef struct bc_outlet bc_outlet;

/* The package must outlive the outlet. */
bc_status bc_outlet_open(const bc_package *package, const bc_interface *interface,
                         const bc_outlet_settings *settings, bc_outlet **outlet, bc_error *error);
void bc_outlet_close(bc_outlet *outlet); /* accepts NULL */

/* Moves to a new socket, for an interface whose index or address has changed. */
bc_status bc_outlet_move(bc_outlet *outlet, const bc_interface *interface, bc_error *error);

/* Whether any train would fit in the queue. */
bool bc_outlet_has_room(const bc_outlet *outlet);
bc_status bc_outlet_queue(bc_outlet *outlet, const bc_train *train, bc_error *error);

/*
 * Empties the queue, or returns false because the socket is full. Packets that the system refuses
 * are counted and dropped, so that a firewall rule against one group does not hold up the others.
 */
bool bc_outlet_flush(bc_outlet *outlet);

const bc_outlet_counts *bc_outlet_count(const bc_outlet *outlet);

#endif
