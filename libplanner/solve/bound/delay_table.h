/*
 * A lower bound on one path's delay, as a function of the channels of its portions.
 *
 * The table divides the space of allocations into cells, each a range for every portion, with a
 * delay that no allocation in the cell beats. It starts as one cell, and is refined only where a
 * query needs that: it is a best-first branch and bound whose tree is kept between queries.
 */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_DELAY_TABLE_H
#define BC_LIBPLANNER_SOLVE_BOUND_DELAY_TABLE_H

#include "libplanner/solve/bound/relaxation.h"

/* Portions further into a path are left out, which can only lower its delay. */
#define BC_TABLE_VISITS 12

typedef struct bc_delay_cell {
    double delay_s;
    uint16_t least[BC_TABLE_VISITS];
    uint16_t most[BC_TABLE_VISITS];
    uint8_t stage; /* how far it has been examined */
} bc_delay_cell;

/* Start from {path}. Paths that bc_delay_table_compare() finds equal may share a table. */
typedef struct bc_delay_table {
    uint32_t path;
    bc_delay_cell *cells;
    size_t count, room;
} bc_delay_table;

/* What all tables share. */
typedef struct bc_table_context {
    bc_solver *solver;
    bc_relaxation relaxation;
    bc_channel_range *ranges; /* scratch, for each portion */
    double *costs_s;          /* scratch, for each cell */
    size_t cost_room;
    uint64_t walk_work; /* what is left for refining with single_path.h */
    uint64_t lp_work;   /* and for LPs */
} bc_table_context;

/* For visit i: n channels cost `price_s * shares[i][n]`, and more than `top[i]` cost no more. */
typedef struct bc_table_query {
    double weight; /* of the delay */
    double price_s;
    double *shares[BC_TABLE_VISITS];
    uint16_t top[BC_TABLE_VISITS];
    uint16_t likely[BC_TABLE_VISITS]; /* a guess at the answer, which only guides the branching */
} bc_table_query;

static inline uint32_t bc_delay_table_visits(const bc_model_path *path)
{
    return path->visit_count < BC_TABLE_VISITS ? path->visit_count : BC_TABLE_VISITS;
}

/* An order in which paths with the same delay for the same channels are equal. */
int bc_delay_table_compare(const bc_model *model, uint32_t a, uint32_t b);

/*
 * Gives the cell with the least weighted delay plus price of its `least` channels, and that cost.
 * No allocation costs less, even once the context's work has run out.
 */
bc_status bc_delay_table_minimise(bc_delay_table *table, bc_table_context *context,
                                  const bc_table_query *query, bc_delay_cell *cell, double *cost_s);

#endif
