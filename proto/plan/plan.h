/*
 * The plan: everything that the sender and a receiver agree on. proto/plan/plan_file.h stores it.
 *
 * A plan owns all that it points to, and every pointer in it comes from malloc.
 */
#ifndef BC_PROTO_PLAN_PLAN_H
#define BC_PROTO_PLAN_PLAN_H

#include <stdint.h>

#include "proto/crypto/cipher.h"
#include "proto/limits.h"
#include "proto/plan/plan_media.h"
#include "proto/plan/prompt.h"
#include "proto/story/story.h"
#include "proto/wire/layout.h"
#include "support/address.h"

/* A walk may loop for ever, so forecasts and simulations end it after this much playback. */
#define BC_WALK_LIMIT_S (90 * 60.0)

typedef enum bc_content {
    BC_CONTENT_PATTERN = 0, /* proto/wire/pattern.h */
    BC_CONTENT_DATA = 1,    /* opaque bytes at a constant rate */
    BC_CONTENT_MEDIA = 2,   /* MPEG-TS, in the form that proto/ts.h describes */
} bc_content;

typedef enum bc_choice_mode {
    BC_CHOICE_UPFRONT = 0,
    BC_CHOICE_DEFERRED = 1,
    BC_CHOICE_AT_BRANCH = 2,
} bc_choice_mode;

typedef struct bc_successor {
    uint32_t portion;
    double weight;
} bc_successor;

typedef struct bc_portion {
    char *name;
    bc_content content;
    double duration_s;
    uint64_t size_bytes;    /* may be 0 on an ideal network */
    uint32_t first_segment; /* portions' segments follow each other, in the portions' order */
    uint32_t segment_count;
    bc_successor *successors;
    uint32_t successor_count;
    double choose_by_s;
    bc_prompt prompt;
    const bc_rules *rules; /* in the plan's story, whose first options are `successors`; or NULL */
    bc_key_frame *key_frames; /* in order; none unless it is video, in a version 2 plan */
    uint32_t key_frame_count;
} bc_portion;

/* Segment i is sent on channel i. On an ideal network it has no bytes, code or digest. */
typedef struct bc_segment {
    uint32_t portion;
    uint32_t first_root; /* in version 2, among the plan's `roots` */
    double start_s;      /* when its first byte is needed, from the start of the portion */
    double duration_s;   /* until the next segment's start, or the portion's end */
    uint64_t offset_bytes;
    uint64_t size_bytes;
    bc_code code;
    bc_cost cost;
    uint8_t digest[BC_DIGEST_BYTES]; /* in version 1, of its first block; zero until packed */
} bc_segment;

/* A node of a hash tree (proto/crypto/hash_tree.h). */
typedef struct bc_tree_hash {
    uint8_t bytes[BC_TREE_HASH_BYTES];
} bc_tree_hash;

typedef struct bc_client {
    char *name;
    uint32_t capacity;
    double weight;
    double delay_s; /* the promise */
    uint32_t *path; /* portions; empty for a client that follows a bc_policy, or looks ahead */
    uint32_t path_length;
    uint32_t *lane_of; /* for each download of the path (proto/schedule/download_list.h) */
    uint32_t download_count;
} bc_client;

/* Downloads, which each lane takes in the order listed. */
typedef struct bc_fetch {
    uint32_t segment;
    uint32_t lane;
} bc_fetch;

typedef struct bc_fetch_list {
    bc_fetch *fetches;
    uint32_t count;
} bc_fetch_list;

typedef struct bc_branch {
    double *free_s;         /* for each lane: when it is done with this portion's own segments, at
                               the latest, from the start of the portion; may be negative */
    bc_fetch_list prefetch; /* heads of successors, fetched while the choice is open */
    bc_fetch_list *rest;    /* for each successor: its segments that `prefetch` does not hold */
    uint32_t *lane_order;   /* for each successor, a permutation: after link i, the successor's lane
                               l is this portion's lane lane_order[i * capacity + l] */
} bc_branch;

/*
 * How a receiver of one capacity serves every walk when `choice` is at-branch.
 *
 * Each lane works through a queue and never idles while the queue holds anything. At first the
 * queues hold `opening`, then the start portion's `prefetch`, less that of any option which the
 * story has closed. When the successor of a portion is settled, the other successors' prefetches
 * are dropped, even in mid-download, and the queues gain that link's `rest`; then the lanes are
 * renumbered, and gain the successor's own `prefetch`. A dropped download frees its lane once the
 * group has been left. A segment that is still held is not fetched again, and stays held for the
 * new use. The successor is settled by bc_plan_choice_due_s(), so the cost of each link depends
 * only on `free_s` of the portion that it leaves.
 */
typedef struct bc_policy {
    uint32_t capacity;
    double delay_s;        /* the promise */
    bc_fetch_list opening; /* the start portion's segments */
    bc_branch *branches;   /* one for each portion; all zero if no walk reaches it */
} bc_policy;

/*
 * In place of policies, an at-branch plan may look ahead (proto/schedule/lookahead.h). Each channel
 * then has a rate of its own. The plan's `channel_rate` is that of a lane, which several channels
 * may share: a receiver can take any whose rates add up to its capacity times that.
 */
typedef struct bc_lookahead {
    bc_timing *timings; /* for each channel; NULL unless the plan looks ahead */

    /* These follow from the rest of the plan. The last five are the most that any walk takes. */
    double *earliest_s; /* for each portion: its start, or INFINITY */
    double delay_s;
    double bandwidth; /* in units of the bit rate */
    uint32_t capacity;
    uint32_t groups;
    double buffer_s;
    uint64_t buffer_bytes;
} bc_lookahead;

/* For lists of titles (proto/plan/card.h). Either may be NULL. */
typedef struct bc_card {
    char *description;
    uint8_t *poster; /* an image file */
    size_t poster_bytes;
} bc_card;

typedef struct bc_plan {
    char *title;
    bc_card card;
    bc_timing timing;
    bc_choice_mode choice;
    uint32_t start; /* the first portion of a graph title, or BC_NONE */

    bc_address group; /* carries the announcement; channel i is on the (i + 1)th address after it */
    uint16_t port;
    uint8_t digest[BC_DIGEST_BYTES]; /* of the plan file; set by encoding and decoding */

    bc_portion *portions;
    uint32_t portion_count;
    bc_segment *segments;
    uint32_t segment_count;
    bc_client *clients;
    uint32_t client_count;
    bc_policy *policies; /* by rising capacity */
    uint32_t policy_count;
    bc_lookahead lookahead;
    bc_plan_track *tracks;
    uint32_t track_count;
    bc_story *story; /* NULL unless the title keeps state, or has a branch that asks nothing */

    /* Packing fills these in, for version 2. */
    bc_encryption encryption;
    bc_tree_hash *roots; /* of every segment's hash trees, in order; or NULL */
} bc_plan;

/* Accepts NULL, and a plan that is partly built from zeroed arrays. */
void bc_plan_destroy(bc_plan *plan);

static inline bool bc_plan_looks_ahead(const bc_plan *plan)
{
    return plan->lookahead.timings != NULL;
}

/* Whether it provides for every walk through its graph. */
static inline bool bc_plan_has_walks(const bc_plan *plan)
{
    return plan->policy_count > 0 || bc_plan_looks_ahead(plan);
}

/* That of one channel, which differs from the plan's in its rate and its trains alone. */
static inline const bc_timing *bc_plan_timing(const bc_plan *plan, uint32_t channel)
{
    return bc_plan_looks_ahead(plan) ? &plan->lookahead.timings[channel] : &plan->timing;
}

/* How much of a lane a channel takes: at most 1. */
static inline double bc_plan_lane_share(const bc_plan *plan, uint32_t channel)
{
    return bc_plan_looks_ahead(plan)
               ? bc_plan_timing(plan, channel)->channel_rate / plan->timing.channel_rate
               : 1;
}

/* The payload of all channels together, in units of the bit rate. */
double bc_plan_bandwidth(const bc_plan *plan);

/* The same in bit/s, with their headers. `ip_version` is 4 or 6. */
double bc_plan_wire_bps(const bc_plan *plan, int ip_version);

static inline bc_layout bc_plan_layout(const bc_plan *plan, uint32_t segment)
{
    const bc_segment *laid_out = &plan->segments[segment];
    return bc_layout_make(&plan->timing, laid_out->size_bytes, &laid_out->code);
}

/* Gives the plan zeroed `roots`, and each segment its `first_root`. False when out of memory. */
bool bc_plan_allocate_roots(bc_plan *plan);

/* The last key frame at or before `time_s` in a portion, or else the portion's start. */
bc_key_frame bc_portion_key_frame_at(const bc_portion *portion, double time_s);

/* Allocates all of a branch but its downloads. False when out of memory. */
bool bc_branch_init(bc_branch *branch, uint32_t capacity, uint32_t link_count);

/*
 * These fail with BC_ERR_INPUT, suggesting a close name. A graph title's client NAME is listed as
 * "NAME/1", "NAME/2" and so on; NAME itself finds the heaviest of those.
 */
bc_status bc_plan_find_portion(const bc_plan *plan, const char *name, uint32_t *portion,
                               bc_error *error);
bc_status bc_plan_find_client(const bc_plan *plan, const char *name, uint32_t *client,
                              bc_error *error);

/* Whether a client is one of "NAME/1", "NAME/2" and so on. */
bool bc_client_is_path_of(const bc_client *client, const char *name);

/* The policy with the most lanes that `capacity` allows, or NULL. */
const bc_policy *bc_plan_find_policy(const bc_plan *plan, uint32_t capacity);

/* The weighted mean of the clients' promises: objective (3) of the paper. */
double bc_plan_weighted_delay_s(const bc_plan *plan);

/* Whether two links of a portion, which may be the same, can be open together. */
static inline bool bc_portion_has_rivals(const bc_portion *portion, uint32_t a, uint32_t b)
{
    return !portion->rules || bc_rules_are_rivals(portion->rules, a, b);
}

/* Whether a viewer may have a choice at its end. */
static inline bool bc_portion_asks(const bc_portion *portion)
{
    return portion->rules ? portion->rules->asks : portion->successor_count > 1;
}

/* Marks the links that are offered in a state of the story, if any. Returns their number. */
uint32_t bc_portion_offer(const bc_portion *portion, const int32_t *state,
                          bool is_offered[BC_MAX_SUCCESSORS]);

/* The index of the link that leads to portion `to`, or BC_NONE. */
uint32_t bc_portion_find_link(const bc_portion *from, uint32_t to);

/* Shares a story, which may be NULL, with a plan that has its portions. */
void bc_plan_set_story(bc_plan *plan, bc_story *story);

/*
 * When a portion's successor is settled at the latest, from the start of the portion. That is
 * `choose_by_s` before its end, but never before its start; one that asks nothing is settled at the
 * start.
 */
double bc_plan_choice_due_s(const bc_portion *portion);

#endif
