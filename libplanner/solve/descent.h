/* Moving one channel at a time, for as long as that helps. */
#ifndef BC_LIBPLANNER_SOLVE_DESCENT_H
#define BC_LIBPLANNER_SOLVE_DESCENT_H

#include "libplanner/solve/mover.h"

bc_status bc_descend(bc_mover *mover);

/* Gives up every channel that does not help. */
bc_status bc_trim(bc_mover *mover);

#endif
