/* Moving one channel at a time, for as long as that helps. */
#ifndef BC_LIBPLANNER_SOLVE_LOCAL_DESCENT_H
#define BC_LIBPLANNER_SOLVE_LOCAL_DESCENT_H

#include "libplanner/solve/local/moves.h"

bc_status bc_descend(bc_local_search *search);

/* Gives up every channel that does not help. */
bc_status bc_trim(bc_local_search *search);

#endif
