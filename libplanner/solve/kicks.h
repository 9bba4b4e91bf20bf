/* Moving several channels at once, where portions tie and no single move can help. */
#ifndef BC_LIBPLANNER_SOLVE_KICKS_H
#define BC_LIBPLANNER_SOLVE_KICKS_H

#include "libplanner/solve/mover.h"

/*
 * Forces a change on a bundle of related portions, and balances the channels among the others. It
 * keeps what is better and descends from there. It ends when no bundle helps, after `patience` of
 * work without a gain, or at the solver's limit.
 */
bc_status bc_kick(bc_mover *mover, uint64_t patience);

#endif
