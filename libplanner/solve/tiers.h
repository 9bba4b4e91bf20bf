/* Moving channels between whole tiers of a title, which takes one LP however wide they are. */
#ifndef BC_LIBPLANNER_SOLVE_TIERS_H
#define BC_LIBPLANNER_SOLVE_TIERS_H

#include "libplanner/solve/mover.h"

/*
 * A tier is the portions that lie equally few visits into a route. Each move changes every portion
 * of one or two tiers alike, and the openings make up the difference. It ends when no move helps.
 */
bc_status bc_shift_tiers(bc_mover *mover);

#endif
