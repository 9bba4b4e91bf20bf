/* A viewer who picks among the options at random, by weight, and says so at the last moment. */
#ifndef BC_SIM_WALKER_H
#define BC_SIM_WALKER_H

#include "receiver/core/core.h"
#include "support/random.h"

/* Start with all zero but `random`. */
typedef struct bc_sim_walker {
    bc_random random;
    uint64_t number; /* of the choice that it has made up its mind about */
    size_t option;
    uint64_t answered; /* choices */
} bc_sim_walker;

/* A bc_sim_script viewer whose context is a bc_sim_walker. */
int64_t bc_sim_walk(void *walker, bc_core *core, int64_t now_ns);

#endif
