/* A lane's UDP socket, which is read in batches. */
#ifndef BC_RECEIVER_IO_SOCKET_H
#define BC_RECEIVER_IO_SOCKET_H

#include <branchcast/receiver.h>

#define BC_BATCH_MESSAGES 64

/* The largest datagram, and a little more so that buffers do not share cache sets. */
#define BC_MESSAGE_BYTES (65536 + 1472)

/* One datagram, or several that the kernel kept together: all of one size, but for the last. */
typedef struct bc_message {
    size_t size_bytes;
    size_t datagram_bytes;
    struct sockaddr_storage source;
    uint8_t bytes[BC_MESSAGE_BYTES];
} bc_message;

/* Large, but only the pages that packets reach are ever touched. */
typedef struct bc_datagram_batch {
    size_t count;
    uint64_t dropped_packets; /* for want of buffer space, since the previous batch */
    bc_message messages[BC_BATCH_MESSAGES];
} bc_datagram_batch;

typedef struct bc_socket {
    int fd;
    size_t buffer_bytes; /* what the kernel granted */
    uint32_t drops;      /* the kernel's running count */
    bool drops_unicast;  /* since it has joined a source-specific group */
    bool reads_singly;   /* for want of recvmmsg() */
} bc_socket;

/* These three return 0 or an errno value. */

/* Binds to the family and port of `group`. */
int bc_socket_open(bc_socket *self, const struct sockaddr_storage *group);

/* Joins or leaves. After a source-specific join, a datagram sent to the host reads as empty. */
int bc_socket_change(bc_socket *self, const bc_membership *change, unsigned interface_index);

/* Never waits. A batch that is not full has emptied the socket. */
int bc_socket_read(bc_socket *self, bc_datagram_batch *batch);

/* Has the kernel keep packets apart. */
void bc_socket_disable_offload(const bc_socket *self);

/* Says why opening or joining failed with `cause`, and what to do. */
void bc_socket_explain_join(const bc_membership *change, const char *interface, int cause,
                            bc_error *error);

void bc_socket_close(bc_socket *self);

#endif
