/*
 * The way from the sender's pacers to one receiver. Joins and leaves go in, and packets come out in
 * order of arrival. A packet is only its object and slot, so timings cannot depend on payloads.
 *
 * Time counts from the arrival of the first viewer behind the link.
 */
#ifndef BC_SIM_NETWORK_NETWORK_H
#define BC_SIM_NETWORK_NETWORK_H

#include "proto/wire/request.h"
#include "sender/core/pacer.h"
#include "sim-net/sim/network/bottleneck.h"
#include "sim-net/sim/network/event_queue.h"
#include "sim-net/sim/network/link_gauge.h"
#include "sim-net/sim/network/loss.h"
#include "sim-net/sim/network/outage.h"

/* The network borrows what these point to. */
typedef struct bc_sim_network_config {
    const bc_plan *plan;
    const bc_sim_conditions *conditions;
    uint32_t fragment_count; /* of the announcement; needed only if that is joined */
    bc_sim_bottleneck *bottleneck;
    int64_t arrival_ns; /* on the broadcast's clock */
    uint64_t seed;
} bc_sim_network_config;

/* One group, as the last switch sees it. */
typedef struct bc_sim_group {
    bc_pacer pacer;
    bool running; /* it is in `next_trains` */
    bool wanted;  /* by the receiver's host, which discards the packets of other groups */
    int64_t latest_train_ns;
    int64_t from_ns; /* the switch forwards it between these */
    int64_t until_ns;
    int64_t lingers_ns; /* and until this, on account of an earlier membership */
} bc_sim_group;

typedef struct bc_sim_network {
    bc_sim_network_config config;
    bc_sim_group *groups;           /* for each object */
    bc_sim_event_queue next_trains; /* one for each running group: often hundreds */
    bc_sim_event_queue queue;       /* the few packets and requests that are on their way */
    bc_sim_event arriving;          /* the packets being handed over */
    bc_sim_loss loss;
    bc_sim_loss uplink_loss;
    bc_sim_outage outage;
    bc_sim_link_gauge gauge;
    bc_random trains;
    bc_random requests;
    bc_random impairments;
    double stretch; /* the receiver's seconds in one of the sender's */
    int64_t delay_ns;
    int64_t read_tick_ns;
    uint64_t sent_packets; /* of a title on demand */
    bool out_of_memory;    /* which lost packets that it should not have */
} bc_sim_network;

/* Fails only when out of memory. Clear the network either way. */
bc_status bc_sim_network_init(bc_sim_network *network, const bc_sim_network_config *config);
void bc_sim_network_clear(bc_sim_network *network);

void bc_sim_network_join(bc_sim_network *network, uint32_t lane, uint32_t object, int64_t now_ns);
void bc_sim_network_leave(bc_sim_network *network, uint32_t lane, uint32_t object, int64_t now_ns);

/* Sends a request for a title on demand, whose sender has no other receiver. */
void bc_sim_network_ask(bc_sim_network *network, const bc_request *request, int64_t now_ns);

/* Lets the leases run out, and returns what that sender has sent, with headers. */
uint64_t bc_sim_network_finish_sending(bc_sim_network *network);

/* When a train or a packet is next due, or BC_NEVER_NS. */
int64_t bc_sim_network_next_ns(const bc_sim_network *network);

/* Runs until the next packet arrives, or returns false if none does by `until_ns`. */
bool bc_sim_network_next(bc_sim_network *network, int64_t until_ns, bc_sim_packet *packet);

#endif
