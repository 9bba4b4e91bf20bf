/* Moving channels between whole levels of a title, which takes one LP however wide they are. */
#ifndef BC_LIBPLANNER_SOLVE_LOCAL_LEVEL_MOVES_H
#define BC_LIBPLANNER_SOLVE_LOCAL_LEVEL_MOVES_H

#include "libplanner/solve/local/moves.h"

/*
 * A level is the portions that lie equally few visits into a path. Each move changes every portion
 * of one or two levels alike, and the openings make up the difference. It ends when no move helps.
 */
bc_status bc_move_levels(bc_local_search *search);

#endif
