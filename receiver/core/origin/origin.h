/*
 * The origin as an HTTP server: open requests, the judging of responses, time-outs and back-off.
 * What to ask for is decided in plan_fetch.h and patching.h.
 *
 * A fault is reported once, and followed by a pause that doubles with each fault in a row. After a
 * few, the origin is given up for some minutes.
 */
#ifndef BC_RECEIVER_ORIGIN_H
#define BC_RECEIVER_ORIGIN_H

#include "receiver/core/viewing.h"
#include "support/random.h"

typedef enum bc_origin_request_state {
    BC_REQUEST_FREE,
    BC_REQUEST_NEW, /* the host has not taken it yet */
    BC_REQUEST_SENT,
    BC_REQUEST_RECEIVING, /* its head has been accepted */
    BC_REQUEST_CANCELLED, /* the host has not been told yet */
} bc_origin_request_state;

typedef struct bc_origin_request {
    bc_origin_request_state state;
    uint64_t id;
    uint64_t offset_bytes;
    uint64_t size_bytes; /* 0 for the plan; any other request is for the media file */
    uint64_t received_bytes;
    uint64_t resumed_bytes; /* of those, in earlier responses that each gave only a part */
    double sent_s;
    double heard_s;
} bc_origin_request;

typedef struct bc_origin {
    bc_viewing *viewing;
    char *url;  /* NULL when there is no origin */
    char *name; /* the URL without credentials */
    char *plan_url;
    char *media_url;
    uint64_t least_media_bytes; /* that the file must have */

    double now_s; /* the core's clock, which does not restart with the viewing */
    bc_random random;
    bc_origin_request requests[BC_MAX_REQUESTS];
    uint64_t last_id;
    double latency_s; /* from a request to its head: it rises at once, and falls slowly */

    unsigned faults;      /* in a row; a lasting one counts as several */
    double failing_s;     /* when the first of them was */
    double retry_s;       /* no request is made before this */
    double asked_retry_s; /* the part of that which the server asked for */
    unsigned reported;    /* a bit for each kind of fault that the viewer has been told of */
    char fault[256];      /* the latest */
} bc_origin;

/* `url` may be NULL or empty, for none. Clear the origin even if this fails. */
bc_status bc_origin_init(bc_origin *origin, bc_viewing *viewing, const char *url);
void bc_origin_clear(bc_origin *origin);

/* Names the package's media file. Fails only when out of memory. */
bc_status bc_origin_set_media(bc_origin *origin, const char *name, uint64_t size_bytes);

/* Returns the request, or NULL if too many are open or the origin is backed off. */
bc_origin_request *bc_origin_request_range(bc_origin *origin, uint64_t offset_bytes,
                                           uint64_t size_bytes);
void bc_origin_cancel_all(bc_origin *origin);

static inline bool bc_origin_request_is_open(const bc_origin_request *request)
{
    return request->state != BC_REQUEST_FREE && request->state != BC_REQUEST_CANCELLED;
}

bool bc_origin_is_busy(const bc_origin *origin); /* with any open request */
bool bc_origin_has_request(const bc_origin *origin);
bc_status bc_origin_next_request(bc_origin *origin, bc_http_request *request);

/*
 * A response. Each returns its request, or NULL if that is not open or has now failed. An end also
 * gives NULL if the rest of the range has to be asked for.
 */
bc_origin_request *bc_origin_take_head(bc_origin *origin, uint64_t id,
                                       const bc_http_response *response);
bc_origin_request *bc_origin_take_body(bc_origin *origin, uint64_t id, size_t size_bytes);
bc_origin_request *bc_origin_take_end(bc_origin *origin, uint64_t id, const bc_error *failure);

/* Ends any back-off, since there is something new to ask for. */
void bc_origin_forgive(bc_origin *origin);

/* Bytes from the origin have failed a digest. More could spoil blocks, so it is not asked again. */
void bc_origin_note_wrong_bytes(bc_origin *origin);

/* Says once that playback has had to wait for the origin. */
void bc_origin_note_slow(bc_origin *origin);

/* A random number in [0, 1), which differs between viewers even if their clocks began alike. */
double bc_origin_draw(bc_origin *origin);

/* Times requests out. Returns how long until it should be called again, or INFINITY. */
double bc_origin_watch(bc_origin *origin);

/* The process has been stopped for a time, which is not held against the server. */
void bc_origin_excuse(bc_origin *origin, double duration_s);

#endif
