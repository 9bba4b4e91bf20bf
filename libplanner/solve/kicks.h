/* Moving several channels at once, where portions tie and no single move can help. */
#ifndef BC_LIBPLANNER_SOLVE_KICKS_H
#define BC_LIBPLANNER_SOLVE_KICKS_H

#include "libplanner/solve/mover.h"

/*
 * Forces a change on a bundle of related portions, and balances the channels among the others. It
 * keeps what is better, descends from there, and ends when no bundle helps.
 */
bc_status bc_kick(bc_mover *mover);

#endif
