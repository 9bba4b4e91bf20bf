/* One socket for each of a title's groups that any lane wants, whose packets go to all of them. */
#ifndef BC_RECEIVER_SHARE_MEMBERSHIPS_H
#define BC_RECEIVER_SHARE_MEMBERSHIPS_H

#include <branchcast/share.h>
#include <sys/queue.h>

#include "receiver/io/driver.h"
#include "receiver/io/socket.h"

/* One viewing's lane. */
typedef struct bc_subscriber {
    bc_core *core;
    bc_driver *driver;
    struct bc_shared_group *group; /* NULL while it has none */
    LIST_ENTRY(bc_subscriber) link;
} bc_subscriber;

typedef struct bc_memberships {
    uv_loop_t *loop;
    char *interface; /* name or address; NULL for loopback */
    LIST_HEAD(, bc_shared_group) groups;
    bc_datagram_batch *batch;
    int64_t drained_ns;
    bc_share_totals totals;
} bc_memberships;

/* Clear it even if this fails. */
bc_status bc_memberships_init(bc_memberships *memberships, uv_loop_t *loop, const char *interface,
                              bc_error *error);

/* It must have no subscribers left. */
void bc_memberships_clear(bc_memberships *memberships);

/* If the group cannot be joined, the subscriber's core is told why. */
void bc_memberships_join(bc_memberships *memberships, bc_subscriber *subscriber,
                         const bc_membership *change);

/* Does nothing to a subscriber that has no group. */
void bc_memberships_leave(bc_subscriber *subscriber);

/* Hands over what waits in every socket, unless that was done within the last tick. */
void bc_memberships_drain(bc_memberships *memberships, int64_t now_ns);

#endif
