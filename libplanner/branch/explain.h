/* Saying why a title cannot be planned, and what would help. Each sets BC_ERR_INFEASIBLE. */
#ifndef BC_LIBPLANNER_BRANCH_EXPLAIN_H
#define BC_LIBPLANNER_BRANCH_EXPLAIN_H

#include "libplanner/branch/layout.h"

/* The leanest layout has more than `channels`. With its own number, the delay is `delay_s`. */
void bc_explain_shortage(const bc_layout *layout, uint32_t channels, double delay_s,
                         bc_error *error);

/* No layout was found that serves the successors of `scene`. */
void bc_explain_dead_end(const bc_story *story, uint32_t scene, bc_error *error);

#endif
