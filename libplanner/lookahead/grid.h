/*
 * Every position at which a viewer can be, in bins, and how those lie from one portion.
 *
 * A node's playing time is divided into cells. While its choice is open a cell is one bin, and
 * after that it is one bin for each link. Bin 0 is the wait before the start.
 *
 * The time before a node is in cells too, which widen with their distance from it. A bin elsewhere
 * lies in the cell of its nearest edge, so a segment that is wanted anywhere in a bin counts in it.
 */
#ifndef BC_LIBPLANNER_LOOKAHEAD_GRID_H
#define BC_LIBPLANNER_LOOKAHEAD_GRID_H

#include "libplanner/branch/graph.h"

#define BC_MAX_CELLS 1536 /* of one node, with those before it */

typedef struct bc_grid_node {
    double *edges_s;     /* where each cell begins, and the last ends; from the node's start */
    uint32_t cell_count; /* with those before it */
    uint32_t closed;     /* the first cell in which its choice is settled, or `cell_count` */
    uint32_t first_bin;
    double earliest_s; /* that it can start */
} bc_grid_node;

typedef struct bc_grid {
    const bc_graph *graph;
    bc_grid_node *nodes;
    uint32_t early_cells; /* before each node */
    double *gaps_s;       /* [to * nodes + from]: the least from one's end to the other's start */
    uint32_t bin_count;
    double *widths_s; /* of each bin */
} bc_grid;

/* A bin, and the cell of one node in which it lies. */
typedef struct bc_bin_cell {
    uint32_t bin;
    uint32_t cell;
} bc_bin_cell;

/* False when out of memory. Clear it either way. */
bool bc_grid_init(bc_grid *grid, const bc_graph *graph);
void bc_grid_clear(bc_grid *grid);

/* The longest delay that the cells allow for: the whole title, and some of the least downloads. */
double bc_grid_longest_wait_s(const bc_graph *graph);

/* The cell of a node that holds a time, or else the nearest. */
uint32_t bc_grid_find_cell(const bc_grid_node *node, double time_s);

/*
 * Lists the bins that lie in a node's cells from `first_cell` on, and returns their number. A loop
 * shows the node's own bins a second time, so there are at most twice as many as the grid has.
 */
size_t bc_grid_list_bins(const bc_grid *grid, uint32_t node, uint32_t first_cell,
                         bc_bin_cell *listed);

#endif
