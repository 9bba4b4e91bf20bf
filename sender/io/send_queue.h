/*
 * The sending socket, and a queue of packets for it. It never blocks.
 *
 * The fast path hands the kernel many trains in one sendmmsg(), each as one buffer to be cut into
 * packets (UDP segmentation offload). Whatever the system refuses is given up, and the same packets
 * leave by the next plainer method, down to one sendto() each.
 */
#ifndef BC_SENDER_SEND_QUEUE_H
#define BC_SENDER_SEND_QUEUE_H

#include "proto/wire/beacon.h"
#include "sender/package/package.h"
#include "support/net/interface.h"

typedef enum bc_send_method {
    BC_SEND_OFFLOAD,
    BC_SEND_BATCH,
    BC_SEND_PORTABLE,
} bc_send_method;

typedef struct bc_send_queue_settings {
    uint8_t ttl;
    uint8_t dscp;
    bc_send_method method; /* the first to try */
} bc_send_queue_settings;

typedef struct bc_send_queue_counts {
    uint64_t packets;
    uint64_t wire_bytes; /* with IP and UDP headers */
    uint64_t refused_packets;
    int refusal; /* the errno value of the latest */
    bc_send_method method;
    int method_refusal; /* why the method before this one was given up, or 0 */
    uint32_t path_mtu;  /* the latest that a router has named, or 0 */
} bc_send_queue_counts;

typedef struct bc_send_queue bc_send_queue;

/* The package must outlive the queue. */
bc_status bc_send_queue_open(const bc_package *package, const bc_interface *interface,
                             const bc_send_queue_settings *settings, bc_send_queue **queue,
                             bc_error *error);
void bc_send_queue_close(bc_send_queue *queue); /* accepts NULL */

/* Moves to a new socket, for an interface whose index or address has changed. */
bc_status bc_send_queue_move(bc_send_queue *queue, const bc_interface *interface, bc_error *error);

/* Whether any train would fit in the queue. */
bool bc_send_queue_has_room(const bc_send_queue *queue);
bc_status bc_send_queue_add(bc_send_queue *queue, const bc_train *train, bc_error *error);

/* Unmaps the media of a title that nobody wants. The next train maps it again. */
void bc_send_queue_release_media(bc_send_queue *queue);

/* There must be room, as for a train. */
void bc_send_queue_add_beacon(bc_send_queue *queue, const bc_beacon *beacon);

/*
 * Empties the queue, or returns false because the socket is full. Packets that the system refuses
 * are counted and dropped, so that a firewall rule against one group does not hold up the others.
 */
bool bc_send_queue_flush(bc_send_queue *queue, int64_t now_ns);

const bc_send_queue_counts *bc_send_queue_count(const bc_send_queue *queue);

#endif
