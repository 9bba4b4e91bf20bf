/* When each viewing listened to which group, for sim-net/sim/audience/crowd.h to play again. */
#ifndef BC_SIM_AUDIENCE_LISTENING_LOG_H
#define BC_SIM_AUDIENCE_LISTENING_LOG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* From a join to its leave. Times count from the viewing's `arrival_ns`. */
typedef struct bc_sim_membership {
    int64_t from_ns;
    int64_t until_ns;
    uint32_t object;
    uint32_t next; /* the following membership of its lane, or BC_NONE */
} bc_sim_membership;

/* Indexes of memberships, or BC_NONE for a lane that has none. */
typedef struct bc_sim_lane_memberships {
    uint32_t first;
    uint32_t latest;
} bc_sim_lane_memberships;

/* One viewing's memberships, in order of joining. Start with all zero. */
typedef struct bc_sim_listening {
    bc_sim_membership *memberships;
    size_t count;
    size_t room;
    bc_sim_lane_memberships *lanes;
    size_t lane_room;
    uint32_t lane_count;
    int64_t arrival_ns; /* of the first viewer behind its link */
    int64_t end_ns;
    double played_s;
} bc_sim_listening;

/* Each viewing writes to its own entry, so threads may share it. */
typedef struct bc_sim_listening_log {
    uint64_t first_index;
    uint32_t count;
    bc_sim_listening *viewings;
} bc_sim_listening_log;

/* Returns false when out of memory. Clear it either way. */
bool bc_sim_listening_log_init(bc_sim_listening_log *log, uint64_t first_index, uint32_t count);
void bc_sim_listening_log_clear(bc_sim_listening_log *log);

/* NULL if the log is NULL, or does not reach that viewing. */
bc_sim_listening *bc_sim_listening_log_find(const bc_sim_listening_log *log, uint64_t index);

/* Joining again at the moment of leaving undoes the leave. Returns false when out of memory. */
bool bc_sim_listening_join(bc_sim_listening *self, uint32_t lane, uint32_t object, int64_t now_ns);
void bc_sim_listening_leave(bc_sim_listening *self, uint32_t lane, int64_t now_ns);
void bc_sim_listening_end(bc_sim_listening *self, int64_t now_ns);

#endif
