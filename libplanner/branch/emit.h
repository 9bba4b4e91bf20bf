/* Turning a sound layout into a plan, with a policy for each tier. */
#ifndef BC_LIBPLANNER_BRANCH_EMIT_H
#define BC_LIBPLANNER_BRANCH_EMIT_H

#include "libplanner/branch/layout.h"

/* The policies are not yet verified. */
bc_status bc_emit_plan(bc_layout *layout, bc_plan **plan, bc_error *error);

#endif
