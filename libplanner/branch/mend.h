/* Making a layout keep its contracts, by spending channels where they are broken. */
#ifndef BC_LIBPLANNER_BRANCH_MEND_H
#define BC_LIBPLANNER_BRANCH_MEND_H

#include "libplanner/branch/layout.h"
#include "support/random.h"

/* Far more than any mending needs that will ever end. */
#define BC_MOST_CHANGES (32 * BC_MOST_SEARCHED)

typedef struct bc_mending {
    uint32_t most_channels; /* it gives up beyond these two */
    uint32_t most_changes;
    bc_random *random; /* picks who gives way; if NULL, the largest prefetch does */
    uint32_t spared;   /* a scene that does not give way, or BC_NONE */
    uint32_t culprit;  /* on failure: the scene whose successors could not be served */
} bc_mending;

/* Settles every doubt. On failure the culprit is unsound, as may be the scenes still in doubt. */
bool bc_mend_layout(bc_layout *layout, bc_mending *mending);

/* Cuts a scene again from the draft, raising the head as far as keeps its number of segments. */
bool bc_mend_recut(bc_layout *layout, uint32_t scene);

/* The first layout, for the cutter's delays: each scene is one segment until that fails. */
bool bc_mend_from_nothing(bc_layout *layout, uint32_t *culprit);

#endif
