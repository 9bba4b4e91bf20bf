/* Translating between a sketch and an LP: cuts into columns, and demands into rows. */
#ifndef BC_LIBPLANNER_SOLVE_ROWS_H
#define BC_LIBPLANNER_SOLVE_ROWS_H

#include "libplanner/solve/lp.h"
#include "libplanner/solve/solver.h"

/* A piece as the LP found it, and how it responds when cuts move. */
typedef struct bc_line {
    bc_piece piece;
    double hold_slope;
    double due_slope;
    uint32_t column; /* moves its start later, and the next one earlier; BC_NONE if it is fixed */
    uint32_t rival;  /* the route that it keeps waiting longest, by its place in the scope */
    double excess_s; /* and by how much */
} bc_line;

/* A piece whose length a row depends on. */
typedef struct bc_blame {
    uint32_t row;
    bc_origin origin;
} bc_blame;

typedef struct bc_rows {
    bc_solver *solver;
    bc_lp *lp;
    const bc_scope *scope;
    uint32_t delay_column;  /* of the route in `solver->agenda` */
    uint32_t *stem_columns; /* for each stem: a delay that its routes need, or BC_NONE */

    bc_line *lines;       /* like the pieces, with one more at the end of each portion */
    uint32_t *first_line; /* for each of the scope's portions */
    bc_lp_term *terms;    /* of the row being built */
    bc_blame *blames;
    size_t line_room, term_room, blame_room;
    uint32_t line_count, term_count, blame_count;
    double constant_s; /* of the row being built */
    bool out_of_memory;
} bc_rows;

/* Clear them even if this fails. */
bc_status bc_rows_init(bc_rows *rows, bc_solver *solver);
void bc_rows_clear(bc_rows *rows);

/*
 * Starts an LP, whose first columns are the delays of the scope's cohorts. Moving a cut by its own
 * position costs `inertia` times the delay.
 */
bc_status bc_rows_start(bc_rows *rows, const bc_sketch *sketch, const bc_scope *scope, double reach,
                        double inertia);

/* For a download in `solver->agenda`. NULL if it is outside the scope. */
bc_line *bc_rows_line(const bc_rows *rows, uint32_t job);

void bc_rows_add_demand(bc_rows *rows, const bc_demand *demand);

/* Takes the pieces from the LP's solution. If cuts have crossed, adds rows and returns false. */
bool bc_rows_read_cuts(bc_rows *rows, bc_sketch *sketch);

/* Uncrosses the cuts and sets the pressures. Returns the largest relative move. */
double bc_rows_finish(bc_rows *rows, bc_sketch *sketch);

#endif
