/* Branchcast's planner: reads a title, and cuts it into segments for the least startup delay. */
#ifndef BRANCHCAST_PLANNER_H
#define BRANCHCAST_PLANNER_H

#include <branchcast/status.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum bc_method {
    BC_METHOD_AUTO = 0,        /* search, then try for a proof within a bounded effort */
    BC_METHOD_EXACT = 1,       /* branch and bound */
    BC_METHOD_SEARCH = 2,      /* fast local search */
    BC_METHOD_PAPER = 3,       /* the paper's guided local search (Fig. 4) */
    BC_METHOD_PAPER_CHEAP = 4, /* its cheaper variant (Table II) */
    BC_METHOD_ROUND_ROBIN = 5, /* the best plan in which every client takes lanes in turn */
} bc_method;

#ifdef __cplusplus
}
#endif

#endif
