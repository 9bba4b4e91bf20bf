/* Drawing a new shape for a scene. */
#ifndef BC_LIBPLANNER_BRANCH_RESHAPE_H
#define BC_LIBPLANNER_BRANCH_RESHAPE_H

#include "libplanner/branch/layout.h"
#include "support/random.h"

static inline bool bc_chance(bc_random *random, double probability)
{
    return bc_random_unit(random) < probability;
}

/* Applies a random recipe that needs at most `segments`, or returns false and changes nothing. */
bool bc_reshape(bc_layout *layout, bc_random *random, uint32_t scene, uint32_t segments);

#endif
