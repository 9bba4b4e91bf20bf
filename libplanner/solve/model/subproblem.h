/*
 * A subproblem: the portions whose cuts one step may move, while all others stay fixed. Solving
 * small subproblems in turn keeps large titles quick.
 */
#ifndef BC_LIBPLANNER_SOLVE_MODEL_SUBPROBLEM_H
#define BC_LIBPLANNER_SOLVE_MODEL_SUBPROBLEM_H

#include "libplanner/solve/model/model.h"

/* Segments in a subproblem. With every download pinned, an LP is quicker and can take more. */
#define BC_SUBPROBLEM_NARROW 128
#define BC_SUBPROBLEM_WIDE   512

/* A sparse set of numbers below a limit, in the order added. */
typedef struct bc_set {
    uint32_t *members;
    uint32_t *place_of; /* for each number: its index in `members`, or BC_NONE */
    uint32_t count;
} bc_set;

typedef struct bc_subproblem {
    const bc_model *model;
    bc_set portions; /* whose cuts may move */
    bc_set paths;    /* all that visit them */
    bc_set cohorts;  /* of those paths */
} bc_subproblem;

/* An empty subproblem. Clear it even if this fails, which it does only when out of memory. */
bc_status bc_subproblem_init(bc_subproblem *subproblem, const bc_model *model);
void bc_subproblem_clear(bc_subproblem *subproblem);

void bc_subproblem_reset(bc_subproblem *subproblem);
void bc_subproblem_add(bc_subproblem *subproblem, uint32_t portion);
void bc_subproblem_add_all(bc_subproblem *subproblem);

/* One path and its portions, as if no other path visited them: a relaxation. */
void bc_subproblem_set_path(bc_subproblem *subproblem, uint32_t path);

static inline bool bc_set_has(const bc_set *set, uint32_t number)
{
    return set->place_of[number] != BC_NONE;
}

#endif
