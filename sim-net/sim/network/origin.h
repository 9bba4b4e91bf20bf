/*
 * The way from a web server to one receiver. Requests go in, and the parts of responses come out in
 * order of time. A response starts one round trip after its request; then the open ones take turns
 * at the origin's rate. Behind a capped access link, each is a TCP connection that competes for it.
 * A part is only an offset and a size.
 *
 * Time counts from the arrival of the first viewer behind the link.
 */
#ifndef BC_SIM_NETWORK_ORIGIN_H
#define BC_SIM_NETWORK_ORIGIN_H

#include <branchcast/receiver.h>

#include "sim-net/sim/network/tcp.h"

#define BC_SIM_ORIGIN_URL        "http://origin.invalid/"
#define BC_SIM_ORIGIN_PART_BYTES 16384

typedef enum bc_sim_response_stage {
    BC_SIM_RESPONSE_HEAD,
    BC_SIM_RESPONSE_BODY,
    BC_SIM_RESPONSE_END,
    BC_SIM_RESPONSE_FAILURE, /* the origin is down */
} bc_sim_response_stage;

/* What is left of a response; or, from bc_sim_origin_take(), the part of it that has arrived. */
typedef struct bc_sim_response {
    uint64_t id;
    int64_t at_ns;
    bc_sim_response_stage stage;
    bool is_plan; /* and not a range of the media file */
    uint64_t offset_bytes;
    uint64_t size_bytes;
} bc_sim_response;

/* What a response has yet to get through a capped link. */
typedef struct bc_sim_transfer {
    bc_sim_tcp tcp;
    uint64_t ordered_bytes; /* that have got through, with no hole before them */
    uint64_t part_bytes;    /* on the link, and arriving at the response's `at_ns` */
    uint64_t later_bytes;   /* behind those, */
    int64_t later_ns;       /* and all there by this */
} bc_sim_transfer;

/* Start with all zero but the first three. */
typedef struct bc_sim_origin {
    const bc_sim_origin_conditions *conditions;
    int64_t arrival_ns;         /* on the broadcast's clock */
    bc_sim_access_link *access; /* shared with multicast; NULL unless it is capped */
    int64_t link_free_ns;
    bc_sim_response open[BC_MAX_REQUESTS];
    bc_sim_transfer transfers[BC_MAX_REQUESTS]; /* of those */
    uint32_t open_count;
    uint32_t connections; /* which are kept for later requests */
} bc_sim_origin;

/* A request for a whole file gets the plan, of `plan_bytes`. */
void bc_sim_origin_request(bc_sim_origin *origin, const bc_http_request *request,
                           uint64_t plan_bytes, int64_t now_ns);

/* Does nothing if that response is over. */
void bc_sim_origin_cancel(bc_sim_origin *origin, uint64_t id);

/* When a response next sends a segment into the access link, or BC_NEVER_NS. */
int64_t bc_sim_origin_next_send_ns(const bc_sim_origin *origin);

/* Sends that segment. Multicast must have been given the link up to that time. */
void bc_sim_origin_send(bc_sim_origin *origin);

/* When the next part arrives, or BC_NEVER_NS. */
int64_t bc_sim_origin_next_ns(const bc_sim_origin *origin);

/* Removes the next part, of which there must be one. */
bc_sim_response bc_sim_origin_take(bc_sim_origin *origin);

#endif
