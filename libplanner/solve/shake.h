/* Escaping schedules that only look best because the cuts were made for them. */
#ifndef BC_LIBPLANNER_SOLVE_SHAKE_H
#define BC_LIBPLANNER_SOLVE_SHAKE_H

#include "libplanner/solve/mover.h"

/*
 * Schedules each scope afresh from disturbed cuts, until it meets its bound or `patience` attempts
 * in a row have failed. For BC_JUDGE_PINNED.
 */
bc_status bc_shake(bc_mover *mover, uint32_t patience);

#endif
