/*
 * What a receiver is doing and has done: its counters, lanes, downloads, path and story. It is part
 * of <branchcast/receiver.h>, which includes this, and whose rules hold here too.
 */
#ifndef BRANCHCAST_STATISTICS_H
#define BRANCHCAST_STATISTICS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <branchcast/status.h>

#ifdef __cplusplus
extern "C" {
#endif

struct bc_receiver;

typedef enum bc_phase {
    BC_PHASE_FETCHING = 0, /* the plan */
    BC_PHASE_IDLE = 1,     /* until bc_receiver_start() */
    BC_PHASE_WAITING = 2,  /* for the promised delay to pass, and the first segment */
    BC_PHASE_PLAYING = 3,
    BC_PHASE_PAUSED = 4,
    BC_PHASE_STALLED = 5,
    BC_PHASE_ENDED = 6,
    BC_PHASE_FAILED = 7, /* or cancelled */
} bc_phase;

typedef struct bc_stats {
    bc_phase phase;
    double time_s;
    double position_s;       /* negative before a start from 0: the countdown */
    const char *portion;     /* being played, or NULL */
    double plan_fetch_s;     /* spent on fetching the plan, before the viewing; 0 for a file */
    double measured_delay_s; /* the earliest start that would have had no stall so far */
    double started_after_s;  /* when the first byte was handed over */
    uint64_t stalls;
    double stall_time_s;
    double buffered_s; /* playable media ahead of the position, with no gap */

    uint32_t joined; /* groups */
    uint32_t max_joined;
    uint64_t joins;
    uint64_t rejoins; /* after silence */

    uint64_t packets;           /* every datagram seen */
    uint64_t duplicate_packets; /* a symbol that was already held */
    uint64_t surplus_packets;   /* for a block that was complete, or a group that had been left */
    uint64_t lost_packets;      /* gaps in the carousel's order, kernel drops included */
    uint64_t kernel_drops;      /* a full socket buffer; always 0 for a receiver without I/O */
    uint64_t damaged_packets;   /* a wrong CRC, or fields that contradict the plan */
    uint64_t stray_packets;     /* not Branchcast's */
    uint64_t foreign_packets;   /* of another title or version */
    uint64_t failed_blocks;     /* had a wrong digest, and were collected again */

    uint64_t delivered_bytes;
    uint64_t spool_bytes;
    uint64_t max_spool_bytes;

    uint64_t multicast_bytes;  /* payload of this title's packets */
    uint64_t unicast_bytes;    /* bodies of the origin's responses */
    uint64_t unicast_requests; /* retries included */
    uint64_t unicast_failures; /* requests that failed, or brought wrong bytes */
    bool is_unicast_only;      /* multicast is silent, and the origin stands in */
    uint64_t seeks;
    double wait_s;          /* until playback starts or an announced wait ends, at the latest */
    double decode_rate_bps; /* measured on this host; 0 until a block has needed repair */
    uint64_t socket_buffer_bytes;   /* that the kernel granted to each socket */
    double planned_decode_rate_bps; /* that the promise assumes; 0 for a version 1 package */
    bool decodes_slowly;            /* decoding has taken longer than the promise allows */

    uint64_t forgotten_portions; /* of an endless walk, before the first of bc_receiver_path() */
    bool is_path_final;          /* nothing will be added to it */
    uint64_t requests;           /* for its groups, to a sender on demand; copies included */

    uint32_t lanes; /* that the link leaves it, of its capacity */
    uint64_t lane_changes;
    uint64_t waits;       /* announced; each is also a stall, or the promise */
    double link_rate_bps; /* what the link has been found to carry; 0 unless it is narrow */
} bc_stats;

BC_API void bc_receiver_stats(struct bc_receiver *receiver, bc_stats *stats, size_t size);

typedef struct bc_lane_state {
    const char *portion; /* of the segment being collected; NULL when idle */
    uint32_t channel;
    uint32_t index;  /* of the segment within its portion */
    double progress; /* from 0 to 1 */
} bc_lane_state;

/* BC_END past the last lane. Where channels share lanes, it shows only as many groups as lanes. */
BC_API bc_status bc_receiver_lane(struct bc_receiver *receiver, size_t lane, bc_lane_state *state,
                                  size_t size);

typedef enum bc_lane_reason {
    BC_LANES_CONGESTION = 0, /* the link was overloaded */
    BC_LANES_ROOM = 1,       /* it carries more again */
    BC_LANES_ORIGIN = 2,     /* what comes from the origin takes part of it */
    BC_LANES_OTHERS = 3,     /* so do other viewings of the same bc_access_link */
} bc_lane_reason;

/* What BC_EVENT_LANES reports. Trials and probes, which last seconds at most, are not changes. */
typedef struct bc_lane_change {
    double time_s;
    uint32_t lanes;
    bc_lane_reason reason;
    double loss;          /* that showed congestion; otherwise 0 */
    double link_rate_bps; /* as in bc_stats */
    char text[96];        /* the reason, in words */
} bc_lane_change;

/* Oldest first, and BC_END past the last. Only the latest 32,768 are sure to be kept. */
BC_API bc_status bc_receiver_lane_change(struct bc_receiver *receiver, size_t index,
                                         bc_lane_change *change, size_t size);

/* One download of one segment. */
typedef struct bc_download {
    const char *portion;
    uint32_t channel;
    uint32_t index; /* of the segment within its portion */
    uint32_t lane;  /* it may exceed the capacity if the plan looks ahead */
    uint64_t size_bytes;
    double duration_s; /* of playback */
    double ideal_s;    /* how long the download takes in the paper's model */

    double planned_join_s; /* with every allowance used in full */
    double planned_ready_s;
    double joined_s;
    double first_packet_s;
    double left_s;     /* when the last symbol came in, or the download was dropped */
    double ready_s;    /* decoded and checked */
    double offset_s;   /* its position in playback; NAN for a prefetch that was never chosen */
    double deadline_s; /* when playback reached it or, with no further hold-up, will */

    uint64_t packets;
    uint64_t needed_packets; /* the fewest that can restore it */
    uint64_t duplicate_packets;
    uint64_t lost_packets;

    uint64_t unicast_bytes;
} bc_download;

/*
 * The viewing's history: downloads in the order of joining, and portions in the order of playing,
 * as far as they are settled. Both return BC_END past the last entry. On an endless walk, only the
 * latest 32,768 of each are sure to be kept, and index 0 is the oldest that is.
 */
BC_API bc_status bc_receiver_download(struct bc_receiver *receiver, size_t index,
                                      bc_download *download, size_t size);
BC_API bc_status bc_receiver_path(struct bc_receiver *receiver, size_t index, const char **portion);

/*
 * How long the portions last that will follow that path with no choice, or 0 if they never end.
 * Returns BC_END if the title ends after them, and BC_AGAIN while the plan is being fetched.
 */
BC_API bc_status bc_receiver_ahead(struct bc_receiver *receiver, double *duration_s);

typedef struct bc_variable {
    const char *name;
    bool is_flag; /* it is true or false, and its value 1 or 0 */
    int32_t value;
} bc_variable;

/*
 * A variable of the title's `state`, as the portion at the playback position has left it. Returns
 * BC_AGAIN while the plan is being fetched, and BC_END past the last.
 */
BC_API bc_status bc_receiver_variable(struct bc_receiver *receiver, size_t index,
                                      bc_variable *variable, size_t size);

#ifdef __cplusplus
}
#endif

#endif
