/* How many symbols a block will still lack when it is needed, if multicast goes on as planned. */
#ifndef BC_RECEIVER_CORE_VIEWING_PATCHING_SHORTFALL_H
#define BC_RECEIVER_CORE_VIEWING_PATCHING_SHORTFALL_H

#include "receiver/core/viewing/scheduling/playlist.h"

/* Times count from now. */
typedef struct bc_shortfall {
    double due_s;         /* when the block must be complete */
    double spare_s;       /* how much sooner multicast will complete it; negative if later */
    uint32_t lacking;     /* now */
    uint32_t symbols;     /* lacking then */
    uint32_t coming_rows; /* of the carousel, that the lane will have listened to by then */
} bc_shortfall;

/* Sets `listen_s` in each download that is queued or under way. Playback is at `position_s`. */
void bc_shortfall_project(const bc_queues *queues, double position_s);

/* Does so for one that is under way, or else joins in `turn_s`. Returns when it will have left. */
double bc_shortfall_take_turn(const bc_queues *queues, bc_reception *reception, double turn_s,
                              double position_s);

/* For a block that is needed in `needed_s`, and so must be complete in time to be decoded. */
bc_shortfall bc_shortfall_of(const bc_downloads *downloads, const bc_reception *reception,
                             uint32_t block, double needed_s);

/* Whether a download, or the whole viewing, has lost far more packets than the plan allows for. */
bool bc_shortfall_exceeds_plan(const bc_context *context, const bc_reception *reception);

/* The longest that the planned network leaves a joined group without a packet. */
double bc_shortfall_longest_quiet_s(const bc_timing *timing);

#endif
