/* What a segment store reports of itself. */
#ifndef BC_RECEIVER_STORE_STATS_H
#define BC_RECEIVER_STORE_STATS_H

#include <stdint.h>

#include <branchcast/status.h>

/* Wrong hashes in a segment. After each, a block usually lacks symbols again. */
typedef struct bc_damage {
    uint32_t count;
    uint32_t block;   /* the latest */
    uint32_t repeats; /* how often in a row that block has been wrong */
} bc_damage;

typedef struct bc_segment_store_stats {
    uint64_t spool_bytes;
    uint64_t max_spool_bytes;
    uint64_t changes;      /* grows when a segment is completed, or a block gets a verdict */
    uint64_t damage_count; /* in all segments */
    uint64_t timed_blocks; /* that needed repair, and whose jobs were timed */
    uint64_t timed_bytes;
    double timed_s;
    bc_error failure; /* of a job; its status is BC_OK if there has been none */
} bc_segment_store_stats;

#endif
