/*
 * The timing model: how long a segment holds a lane, and when it is playable. The planner, the
 * receiver and the reports all take their figures from here.
 */
#ifndef BC_PROTO_SCHEDULE_TIMING_H
#define BC_PROTO_SCHEDULE_TIMING_H

#include <stdbool.h>
#include <stdint.h>

#include "proto/erasure/code.h"
#include "support/error.h"

/* What the programs themselves may add to a download. */
#define BC_TRAIN_S     0.020  /* the longest stretch of a channel that is sent back to back */
#define BC_SEND_TICK_S 0.002  /* how late the sender's timer may send a train */
#define BC_READ_TICK_S 0.005  /* how long a packet may wait in the receiver's socket */
#define BC_DECODE_S    0.005  /* reading and checking a segment's first bytes */
#define BC_CLOCK_DRIFT 100e-6 /* between the sender's clock and the receiver's */

#define BC_REQUEST_GAP_S 0.002 /* between the copies of an urgent request */

#define BC_NO_RESERVE (-1.0) /* as a title's `worst_loss`; its plan's then equals `loss` */

/* What a plan withstands. */
typedef struct bc_network {
    double loss;       /* independent packet loss, in [0, 1) */
    double burst_s;    /* the longest outage within one download */
    double join_s;     /* from joining a group until its packets flow */
    double leave_s;    /* from leaving a group until its packets stop */
    double jitter_s;   /* of the network and of process scheduling */
    double confidence; /* the share of viewings with no stall, in (0, 1) */
    uint32_t mtu;      /* the largest IP packet */
    bool ideal;        /* the paper's model: no packets, so the other fields do not apply */
    bool on_demand;    /* a channel is sent only while asked for; a title has this under `server` */

    /* In a title, 0 asks for the default. In a version 1 plan they are 0, and do not apply. */
    double worst_loss; /* up to this loss no packet need come round twice */
    double decode_bps; /* how fast the slowest receiver decodes */
} bc_network;

typedef struct bc_timing {
    bc_network network;
    double bitrate_bps;     /* of playback */
    double channel_rate;    /* r: a channel's payload rate, in units of bitrate_bps */
    uint32_t symbol_bytes;  /* payload in each packet */
    uint32_t train_packets; /* a channel sends this many back to back, then pauses */
    uint32_t format;        /* the version of the plan, which says how media lies in blocks */
} bc_timing;

/*
 * Times from the moment a lane joins a segment's group:
 *
 *     ready = join + listen slots * slot + pacing + jitter + drift + decode
 *     hold  = ready + bc_timing_hold_after_ready_s()
 *
 * `decode` is BC_DECODE_S and the time to decode one block. The lane is charged for that block too,
 * although it need not wait, so that hold less ready does not depend on the size.
 */
typedef struct bc_cost {
    double ideal_s; /* the download in the paper's model: l / r */
    double hold_s;  /* until the lane may join the next group */
    double ready_s; /* until the segment is playable */
} bc_cost;

/* What a download takes beyond `ideal_s`. `ready_s` has all but the leave. */
typedef struct bc_allowances {
    double join_s;   /* with any asking */
    double repair_s; /* loss, bursts and padding */
    double pacing_s; /* trains and timer ticks */
    double jitter_s;
    double drift_s;
    double leave_s;
    double decode_s;
} bc_allowances;

uint32_t bc_timing_largest_symbol_bytes(uint32_t mtu);
uint32_t bc_timing_longest_train(uint32_t symbol_bytes);

/* Fills in defaults, and chooses one symbol size and train length for IPv4 and IPv6. */
bc_timing bc_timing_make(const bc_network *network, double bitrate_bps, double channel_rate);

/* That of a slower channel of the same plan, whose trains may be shorter. */
bc_timing bc_timing_at_rate(const bc_timing *timing, double channel_rate);

/* The time from one packet of a channel to the next, on average. */
double bc_timing_slot_s(const bc_timing *timing);

/* One channel's rate with its IP, UDP and ALC headers. `ip_version` is 4 or 6. */
double bc_timing_wire_bps(const bc_timing *timing, int ip_version);

/* How many copies of a request make it all but certain that one arrives. */
uint32_t bc_timing_request_copies(const bc_network *network);

/* How long a request may take to reach the sender. */
double bc_timing_request_trip_s(const bc_network *network);

/* What asking for a channel adds to each download; 0 unless channels are sent on demand. */
double bc_timing_ask_s(const bc_network *network);

/* From joining a group until its packets flow, with any asking. */
double bc_timing_join_s(const bc_network *network);

/* The most slots of a channel that one burst can take. */
uint64_t bc_timing_burst_slots(const bc_timing *timing);

/* How long the slowest receiver takes to decode one block. */
double bc_timing_block_decode_s(const bc_timing *timing, const bc_code *code);

bc_allowances bc_timing_allowances(const bc_timing *timing, uint64_t size_bytes,
                                   const bc_code *code);
bc_cost bc_timing_cost(const bc_timing *timing, uint64_t size_bytes, const bc_code *code);

/* The median cost if the loss is not as planned, and all else is. `loss` is below 1. */
bc_cost bc_timing_cost_at_loss(const bc_timing *timing, uint64_t size_bytes, const bc_code *code,
                               double loss);

/* hold_s less ready_s, which is the same for every download. It may be negative. */
double bc_timing_hold_after_ready_s(const bc_network *network);

/* Every segment is ready at least this long after its ideal time, at any bit rate. */
double bc_timing_least_overhead_s(const bc_network *network);

#endif
