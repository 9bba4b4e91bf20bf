/* Moving several channels at once, where portions tie and no single move can help. */
#ifndef BC_LIBPLANNER_SOLVE_LOCAL_GROUP_MOVES_H
#define BC_LIBPLANNER_SOLVE_LOCAL_GROUP_MOVES_H

#include "libplanner/solve/local/moves.h"

/*
 * Iterated local search. It adds or removes a channel in each of a group of related portions,
 * restores the channel count elsewhere, and descends if that is better. It ends when no group
 * helps, after `patience` of work without a gain, or at the solver's limit.
 */
bc_status bc_move_groups(bc_local_search *search, uint64_t patience);

#endif
