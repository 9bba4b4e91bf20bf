/*
 * A receiver for hosts that bring their own I/O: it has no socket, file, thread or clock. You bring
 * the packets and the time, join the groups that it names, and make the HTTP requests that it asks
 * for. Everything else is in <branchcast/receiver.h>, which includes this.
 */
#ifndef BRANCHCAST_SANS_IO_H
#define BRANCHCAST_SANS_IO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

#include <branchcast/status.h>

#ifdef __cplusplus
extern "C" {
#endif

struct bc_receiver;
struct bc_settings;

/*
 * Where segments wait: a sparse range of bytes, such as a file. Only what has been written is used,
 * though a read may cover gaps, which may hold anything. `write` and `read` return 0 or an errno
 * value. `release` says that a range is no longer needed. None may call the receiver.
 * A receiver without I/O decodes within bc_receiver_advance(), one block in each call.
 */
typedef struct bc_store {
    size_t size;
    void *context;
    int (*write)(void *context, uint64_t offset_bytes, const void *bytes, size_t size_bytes);
    int (*read)(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes);
    void (*release)(void *context, uint64_t offset_bytes, uint64_t size_bytes);
} bc_store;
typedef bc_store bc_spool; /* the same, by the name that the manual uses */

/* A spool on an unlinked file, as receivers with I/O use. `directory` may be NULL. */
BC_API bc_status bc_spool_open(const char *directory, bc_spool *spool, size_t size,
                               bc_error *error);
BC_API void bc_spool_close(bc_spool *spool);

/*
 * `plan` is the text of a link, or the contents of a plan file. The spool's context must outlive
 * the receiver. Read with bc_receiver_try_read().
 */
BC_API bc_status bc_receiver_create(const void *plan, size_t plan_bytes,
                                    const struct bc_settings *settings, const bc_spool *spool,
                                    struct bc_receiver **receiver, bc_error *error);

/* Hands over one UDP payload, whatever it holds. `now_ns` is from any monotonic clock. */
BC_API void bc_receiver_input(struct bc_receiver *receiver, int64_t now_ns, const void *datagram,
                              size_t size_bytes);

/*
 * The same, with the address that it came from. A title that is sent on demand needs that, since a
 * beacon is believed only if it names its own source.
 */
BC_API void bc_receiver_input_from(struct bc_receiver *receiver, int64_t now_ns,
                                   const struct sockaddr *source, const void *datagram,
                                   size_t size_bytes);

/*
 * Moves time on, and returns when to call again: perhaps at once, or INT64_MAX for never. Call it
 * also at first, after each batch of input or reads, and after any call that changes the viewing.
 * Then take the memberships, datagrams, events and bytes that it has produced. After a hold-up,
 * first hand over what is waiting in your sockets, or it will be taken for silence or a missed
 * deadline.
 */
BC_API int64_t bc_receiver_advance(struct bc_receiver *receiver, int64_t now_ns);

typedef struct bc_membership {
    bool join;                      /* or else leave */
    uint32_t lane;                  /* holds one group at a time; see below */
    uint32_t object;                /* 0 for the announcement, or 1 + the channel */
    struct sockaddr_storage group;  /* with the port */
    struct sockaddr_storage source; /* AF_UNSPEC unless the join is source-specific */
} bc_membership;

/*
 * The next change to make to your sockets, or BC_AGAIN. If the plan looks ahead, slow groups share
 * the capacity and each has a `lane` of its own, so there may be up to 514 lanes.
 */
BC_API bc_status bc_receiver_next_membership(struct bc_receiver *receiver,
                                             bc_membership *membership, size_t size);

/* A request for a title that is sent on demand. Nothing comes back to the socket that sends it. */
typedef struct bc_datagram {
    struct sockaddr_storage to; /* give a link-local address the scope of your interface */
    size_t size_bytes;
    uint8_t bytes[64];
} bc_datagram;

/* The next UDP datagram to send, once and at once, or BC_AGAIN. */
BC_API bc_status bc_receiver_next_datagram(struct bc_receiver *receiver, bc_datagram *datagram,
                                           size_t size);

/* An HTTP GET to make. Up to BC_MAX_REQUESTS are open at once. */
#define BC_MAX_REQUESTS 4
typedef struct bc_http_request {
    uint64_t id;
    bool cancel;     /* stop the earlier request with this id, and say no more about it */
    const char *url; /* may hold credentials, so keep it out of logs */
    uint64_t offset_bytes;
    uint64_t size_bytes; /* of the one range to ask for; 0 for the whole file, with no Range */
} bc_http_request;

/* The next request to start or cancel, or BC_AGAIN. There are none without an origin. */
BC_API bc_status bc_receiver_next_request(struct bc_receiver *receiver, bc_http_request *request,
                                          size_t size);

/* The head of a response, after any redirects. A field is 0 if its header is missing. */
typedef struct bc_http_response {
    int status_code;
    uint64_t offset_bytes; /* from Content-Range: the first byte */
    uint64_t file_bytes;   /* from Content-Range: the length of the whole file */
    double retry_after_s;
} bc_http_response;

/*
 * Hand over a response: its head, its body in any number of parts, and its end. The receiver judges
 * the status, verifies the bytes, and sees to time-outs and retries. If either of the first two
 * returns false, it wants no more of that request. `failure` is NULL if the transfer ended well;
 * otherwise its status is BC_ERR_NETWORK if a later try may work, and BC_ERR_UNSUPPORTED if not.
 */
BC_API bool bc_receiver_response_head(struct bc_receiver *receiver, int64_t now_ns, uint64_t id,
                                      const bc_http_response *response, size_t size);
BC_API bool bc_receiver_response_body(struct bc_receiver *receiver, int64_t now_ns, uint64_t id,
                                      const void *bytes, size_t size_bytes);
BC_API void bc_receiver_response_end(struct bc_receiver *receiver, int64_t now_ns, uint64_t id,
                                     const bc_error *failure);

#ifdef __cplusplus
}
#endif

#endif
