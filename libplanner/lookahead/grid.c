#include "libplanner/lookahead/grid.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/tournament.h"

/* A cell is this share of its distance from the nearest branch, or of a usual portion if more. */
#define CELL_SHARE       0.03
#define LEAST_CELL_SHARE 0.004
#define OPENING_SHARE    0.08 /* of the time since the start, which a short delay makes precious */
#define LEAST_OPENING_S  1e-3

#define AMPLE_LINKS          2000.0 /* with more, cells are wider */
#define LEAST_WAIT_DOWNLOADS 16
#define TINY_RISK            1e-9
#define MOST_SERIES          (BC_MAX_CELLS / 4)

/* Dijkstra's method, backwards from each node. */
static bool find_gaps(bc_grid *grid)
{
    const bc_graph *graph = grid->graph;
    size_t count = graph->node_count;
    bc_tournament queue;
    grid->gaps_s = bc_array_new(count * count, sizeof(double));
    if (!grid->gaps_s || !bc_tournament_init(&queue, NULL, count))
        return false;
    for (uint32_t to = 0; to < count; to++) {
        double *gaps_s = &grid->gaps_s[to * count], gap_s = 0;
        queue.keys = gaps_s;
        for (uint32_t from = 0; from < count; from++)
            gaps_s[from] = INFINITY;
        for (uint32_t at = to; at != BC_NONE;) {
            const bc_graph_node *node = &graph->nodes[at];
            for (uint32_t i = 0; i < node->previous_count; i++) {
                if (gap_s < gaps_s[node->previous[i]]) {
                    gaps_s[node->previous[i]] = gap_s;
                    bc_tournament_add(&queue, node->previous[i]);
                }
            }
            at = bc_tournament_take(&queue);
            gap_s = at != BC_NONE ? gaps_s[at] + graph->nodes[at].duration_s : 0;
        }
        grid->nodes[to].earliest_s = to == 0 ? 0 : graph->nodes[0].duration_s + gaps_s[0];
    }
    free(queue.entries);
    return true;
}

/* Distances from a branch, from 0 up. */
typedef struct series {
    double at_s[MOST_SERIES + 1];
    uint32_t steps;
} series;

static void make_series(series *made, double least_s, double share, double until_s)
{
    do {
        share *= made->steps > 0 ? 1.25 : 1;
        for (made->steps = 0; made->steps < MOST_SERIES && made->at_s[made->steps] < until_s;
             made->steps++)
            made->at_s[made->steps + 1] =
                made->at_s[made->steps] + fmax(least_s, share * made->at_s[made->steps]);
    } while (made->at_s[made->steps] < until_s);
}

static int compare_times(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bool divide_node(bc_grid *grid, uint32_t index, const series *outer, const series *inner)
{
    const bc_graph_node *whole = &grid->graph->nodes[index];
    double edges_s[BC_MAX_CELLS + 1], end_s = whole->duration_s;
    double due_s = whole->next_count > 0 ? fmax(0, end_s - whole->notice_s) : end_s;
    uint32_t count = 0;
    for (uint32_t i = outer->steps; i > 0; i--)
        edges_s[count++] = -outer->at_s[i];
    for (uint32_t i = 0; i < inner->steps && inner->at_s[i] < end_s / 2; i++)
        edges_s[count++] = inner->at_s[i];
    for (uint32_t i = 0; i < outer->steps && outer->at_s[i] < end_s / 2; i++)
        edges_s[count++] = end_s - outer->at_s[i];
    if (due_s > 0 && due_s < end_s)
        edges_s[count++] = due_s;
    qsort(edges_s, count, sizeof *edges_s, compare_times);

    bc_grid_node *node = &grid->nodes[index];
    node->edges_s = bc_array_copy(edges_s, count, sizeof *edges_s);
    node->cell_count = count - 1;
    for (node->closed = outer->steps; edges_s[node->closed] < due_s;)
        node->closed++;
    node->first_bin = grid->bin_count;
    grid->bin_count +=
        node->closed - outer->steps + (node->cell_count - node->closed) * whole->next_count;
    return node->edges_s != NULL;
}

static bool measure_bins(bc_grid *grid, double least_s)
{
    double *width_s = grid->widths_s = bc_array_new(grid->bin_count, sizeof(double));
    if (!width_s)
        return false;
    *width_s++ = least_s;
    for (uint32_t i = 0; i < grid->graph->node_count; i++) {
        const bc_grid_node *node = &grid->nodes[i];
        uint32_t links = grid->graph->nodes[i].next_count;
        for (uint32_t cell = grid->early_cells; cell < node->closed; cell++)
            *width_s++ = node->edges_s[cell + 1] - node->edges_s[cell];
        for (uint32_t link = 0; link < links; link++)
            for (uint32_t cell = node->closed; cell < node->cell_count; cell++)
                *width_s++ = (node->edges_s[cell + 1] - node->edges_s[cell]) / links;
    }
    return true;
}

double bc_grid_longest_wait_s(const bc_graph *graph)
{
    double download_s = bc_problem_cost(graph->problem, 0, TINY_RISK).hold_s;
    double wait_s = isfinite(download_s) ? LEAST_WAIT_DOWNLOADS * download_s : 0;
    for (uint32_t i = 0; i < graph->node_count; i++)
        wait_s += graph->nodes[i].duration_s;
    return wait_s;
}

bool bc_grid_init(bc_grid *grid, const bc_graph *graph)
{
    *grid = (bc_grid){graph, bc_array_new(graph->node_count, sizeof(bc_grid_node)), .bin_count = 1};
    if (!grid->nodes || !find_gaps(grid))
        return false;
    double log_sum = 0, longest_s = 0;
    for (uint32_t i = 0; i < graph->node_count; i++) {
        log_sum += log(graph->nodes[i].duration_s);
        longest_s = fmax(longest_s, grid->nodes[i].earliest_s + graph->nodes[i].duration_s);
    }
    double coarseness = fmax(1, sqrt((double)graph->link_count / AMPLE_LINKS));
    double least_s = coarseness * LEAST_CELL_SHARE * exp(log_sum / graph->node_count);
    series usual = {0}, opening = {0};
    make_series(&usual, least_s, coarseness * CELL_SHARE,
                bc_grid_longest_wait_s(graph) + longest_s);
    make_series(&opening, fmin(LEAST_OPENING_S, least_s), OPENING_SHARE / 2, longest_s);
    grid->early_cells = usual.steps;
    for (uint32_t i = 0; i < graph->node_count; i++)
        if (!divide_node(grid, i, &usual, i == 0 ? &opening : &usual))
            return false;
    return measure_bins(grid, least_s);
}

void bc_grid_clear(bc_grid *grid)
{
    for (uint32_t i = 0; grid->nodes && i < grid->graph->node_count; i++)
        free(grid->nodes[i].edges_s);
    free(grid->nodes);
    free(grid->gaps_s);
    free(grid->widths_s);
    *grid = (bc_grid){0};
}

uint32_t bc_grid_find_cell(const bc_grid_node *node, double time_s)
{
    uint32_t low = 0, high = node->cell_count;
    while (high - low > 1) {
        uint32_t middle = (low + high) / 2;
        *(node->edges_s[middle] <= time_s ? &low : &high) = middle;
    }
    return low;
}

typedef struct bin_lister {
    const bc_grid_node *from;
    uint32_t first_cell;
    uint32_t early_cells;
    bc_bin_cell *next;
} bin_lister;

/*
 * Lists the bins of `other`'s cells from `first` to `end - 1`. `other` ends `gap_s` before this
 * node starts.
 */
static void list_run(bin_lister *self, const bc_grid_node *other, uint32_t first, uint32_t end,
                     uint32_t first_bin, double gap_s)
{
    const double *edges_s = self->from->edges_s;
    /* An edge that both have may differ by rounding. */
    double start_s = -(gap_s + other->edges_s[other->cell_count]) - 1e-9;
    if (first == end || start_s + other->edges_s[end] <= edges_s[self->first_cell])
        return;
    uint32_t cell = bc_grid_find_cell(self->from, start_s + other->edges_s[end]);
    cell = BC_MIN(cell, self->early_cells - 1);
    for (uint32_t i = end; i > first; i--) {
        while (start_s + other->edges_s[i] <= edges_s[cell])
            if (cell-- == self->first_cell)
                return;
        *self->next++ = (bc_bin_cell){first_bin + (i - 1 - first), cell};
    }
}

static void list_own_bins(bin_lister *self, uint32_t links)
{
    const bc_grid_node *node = self->from;
    uint32_t bin = node->first_bin;
    for (uint32_t cell = self->early_cells; cell < node->closed; cell++)
        *self->next++ = (bc_bin_cell){bin++, cell};
    for (uint32_t link = 0; link < links; link++)
        for (uint32_t cell = node->closed; cell < node->cell_count; cell++)
            *self->next++ = (bc_bin_cell){bin++, cell};
}

size_t bc_grid_list_bins(const bc_grid *grid, uint32_t node, uint32_t first_cell,
                         bc_bin_cell *listed)
{
    const bc_graph *graph = grid->graph;
    const bc_grid_node *from = &grid->nodes[node];
    const double *gaps_s = &grid->gaps_s[(size_t)node * graph->node_count];
    bin_lister self = {from, first_cell, grid->early_cells, listed};
    list_own_bins(&self, graph->nodes[node].next_count);
    if (-from->earliest_s > from->edges_s[first_cell])
        *self.next++ = (bc_bin_cell){
            0, BC_MIN(bc_grid_find_cell(from, -from->earliest_s), grid->early_cells - 1)};
    for (uint32_t i = 0; i < graph->node_count; i++) {
        if (-gaps_s[i] <= from->edges_s[first_cell])
            continue;
        const bc_grid_node *other = &grid->nodes[i];
        list_run(&self, other, grid->early_cells, other->closed, other->first_bin, gaps_s[i]);
        uint32_t bin = other->first_bin + other->closed - grid->early_cells;
        for (uint32_t link = 0; link < graph->nodes[i].next_count; link++) {
            uint32_t next = graph->nodes[i].next[link];
            list_run(&self, other, other->closed, other->cell_count, bin,
                     next == node ? 0 : graph->nodes[next].duration_s + gaps_s[next]);
            bin += other->cell_count - other->closed;
        }
    }
    return (size_t)(self.next - listed);
}
