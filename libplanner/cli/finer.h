/* What a title that fixes its channels would gain from slower ones, at the same total rates. */
#ifndef BC_LIBPLANNER_CLI_FINER_H
#define BC_LIBPLANNER_CLI_FINER_H

#include "libplanner/solution.h"

typedef struct bc_finer_plan {
    uint32_t factor; /* by which channels and capacities are multiplied; 0 if there is no gain */
    double delay_s;
} bc_finer_plan;

/* Plans once more, for two seconds at most. A failure, a given plan or a NULL title is no gain. */
bc_finer_plan bc_finer_plan_try(const bc_solution *solution, const bc_title *title);

#endif
