/*
 * Downloads of many rates, which share a receiver's lanes (proto/schedule/lookahead.h).
 *
 * They stand in line: first those that are due, by need, and then the rest as they will fall due.
 * As many as fit are served from the front. Each has a `bc_lane` to itself meanwhile, so there are
 * no queues. On the plan all that are due fit, and the rest only take room that is spare.
 */
#ifndef BC_RECEIVER_CORE_VIEWING_LANES_LINE_H
#define BC_RECEIVER_CORE_VIEWING_LANES_LINE_H

#include "receiver/core/viewing/lanes/queues.h"

/* Beyond the plan's: for the segment that a seek leads into, and one that is collected again. */
#define BC_SPARE_GROUPS 2

typedef enum bc_standing {
    BC_STANDING_DUE,
    BC_STANDING_EARLY,    /* it may have a head start */
    BC_STANDING_RESERVED, /* it may not, but no head start may take its room */
    BC_STANDING_LATER,
} bc_standing;

typedef struct bc_line_place {
    uint32_t segment;
    bc_standing standing;
    bool is_settled; /* it is on the playlist */
    double needed_s; /* positions */
    double due_s;
    double turn_s; /* from now, by bc_line_project() */
} bc_line_place;

typedef struct bc_line {
    bc_reception *const *receptions; /* for each segment, or NULL */
    bc_line_place *places;
    size_t count;
} bc_line;

void bc_line_sort(bc_line *line);

/* A place's download, unless that has been finished or dropped since the line was made. */
bc_reception *bc_line_reception(const bc_line *line, const bc_line_place *place);

/* Stops and starts downloads. Sets `*retry_s` to when a leave will have made room, or INFINITY. */
bc_status bc_line_serve(const bc_line *line, bc_queues *queues, double *retry_s);

/* How long a download keeps its room once it has its turn, which `turn_s` gives. */
typedef double bc_hold_time(const bc_queues *queues, const bc_line_place *place,
                            bc_reception *reception, void *context);

/* Works out the turns of the downloads that are due, with so many lanes, and in that order. */
void bc_line_project(bc_line *line, const bc_queues *queues, uint32_t lanes, bc_hold_time *time,
                     void *context);

#endif
