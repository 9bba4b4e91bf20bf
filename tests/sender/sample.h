/* A title of one portion and its plan, made without the planner so that a test picks every size. */
#ifndef BC_TESTS_SENDER_SAMPLE_H
#define BC_TESTS_SENDER_SAMPLE_H

#include "libplanner/title/title.h"

typedef struct sample_shape {
    uint32_t mtu;
    uint32_t channels;
    uint64_t segment_bytes; /* of the first; each later one has a byte more */
    double channel_bps;
    double loss;
} sample_shape;

#define SAMPLE_PORTION "film"

/* The portion is a test pattern. The caller destroys the plan. */
bc_plan *sample_plan(sample_shape shape);

/* The title borrows from the plan, and `portion` becomes its one portion. */
bc_title sample_title(const bc_plan *plan, bc_title_portion *portion);

#endif
