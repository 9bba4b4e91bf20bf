#include "libplanner/solve/clp/lp.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wstrict-prototypes"
#pragma GCC diagnostic ignored "-Wundef"
#include <Clp_C_Interface.h>
#pragma GCC diagnostic pop

#include "support/array.h"

#define TOLERANCE 1e-9

/* CLP's codes. */
enum {
    STATUS_BASIC = 1,
    STATUS_AT_UPPER = 2,
    STATUS_AT_LOWER = 3
};
enum {
    SOLVE_OPTIMAL = 0,
    SOLVE_INFEASIBLE = 1,
    SOLVE_STOPPED = 3
};

/* CLP sees a column in units of `typical`, and a row divided by its largest factor. */
typedef struct column_record {
    bc_lp_column given;
    double value;
    double reduced_cost;
    double pending; /* its factor in the row being added */
    bool basic;
} column_record;

typedef struct row_record {
    double limit; /* scaled, as is the price */
    double price;
    double scale;
    int first_term;
    int term_count;
    bool tight;
} row_record;

struct bc_lp {
    Clp_Simplex *solver;
    column_record *columns;
    row_record *rows;
    int *term_columns;
    double *term_factors;
    size_t column_room, row_room, term_column_room, term_factor_room;
    uint32_t column_count, row_count, term_count;
    uint32_t rows_loaded;
    uint32_t pivots;
    double cost_scale;
    double bound;
    bool loaded;
    bool out_of_memory;
};

bc_lp *bc_lp_create(void)
{
    bc_lp *lp = bc_array_new(1, sizeof *lp);
    if (!lp)
        return NULL;
    lp->solver = Clp_newModel();
    Clp_setLogLevel(lp->solver, 0);
    Clp_scaling(lp->solver, 0);
    return lp;
}

void bc_lp_destroy(bc_lp *lp)
{
    if (!lp)
        return;
    Clp_deleteModel(lp->solver);
    free(lp->columns);
    free(lp->rows);
    free(lp->term_columns);
    free(lp->term_factors);
    free(lp);
}

void bc_lp_clear(bc_lp *lp)
{
    lp->column_count = lp->row_count = lp->term_count = lp->rows_loaded = 0;
    lp->loaded = lp->out_of_memory = false;
}

uint32_t bc_lp_add_column(bc_lp *lp, bc_lp_column column)
{
    if (lp->out_of_memory || !bc_array_reserve(&lp->columns, &lp->column_room, lp->column_count + 1,
                                               sizeof *lp->columns))
        lp->out_of_memory = true;
    else
        lp->columns[lp->column_count] = (column_record){.given = column};
    return lp->column_count++;
}

static bool reserve_row(bc_lp *lp, uint32_t term_count)
{
    size_t terms = (size_t)lp->term_count + term_count + 1;
    return terms < INT_MAX &&
           bc_array_reserve(&lp->rows, &lp->row_room, lp->row_count + 1, sizeof *lp->rows) &&
           bc_array_reserve(&lp->term_columns, &lp->term_column_room, terms, sizeof(int)) &&
           bc_array_reserve(&lp->term_factors, &lp->term_factor_room, terms, sizeof(double));
}

uint32_t bc_lp_add_row(bc_lp *lp, const bc_lp_term *terms, uint32_t term_count, double limit)
{
    if (lp->out_of_memory || !reserve_row(lp, term_count)) {
        lp->out_of_memory = true;
        return lp->row_count++;
    }
    for (uint32_t i = 0; i < term_count; i++)
        lp->columns[terms[i].column].pending += terms[i].factor;
    uint32_t first = lp->term_count;
    double largest = 0;
    for (uint32_t i = 0; i < term_count; i++) {
        column_record *column = &lp->columns[terms[i].column];
        double factor = column->pending * column->given.typical;
        column->pending = 0;
        if (factor == 0)
            continue;
        lp->term_columns[lp->term_count] = (int)terms[i].column;
        lp->term_factors[lp->term_count++] = factor;
        largest = BC_MAX(largest, fabs(factor));
    }
    double scale = largest > 0 ? 1 / largest : 1;
    for (uint32_t i = first; i < lp->term_count; i++)
        lp->term_factors[i] *= scale;
    lp->rows[lp->row_count] = (row_record){.limit = limit * scale,
                                           .scale = scale,
                                           .first_term = (int)first,
                                           .term_count = (int)(lp->term_count - first)};
    return lp->row_count++;
}

uint32_t bc_lp_row_count(const bc_lp *lp)
{
    return lp->row_count;
}

void bc_lp_suggest(bc_lp *lp, uint32_t column, uint32_t row)
{
    if (!lp->out_of_memory && !lp->columns[column].basic && !lp->rows[row].tight)
        lp->columns[column].basic = lp->rows[row].tight = true;
}

/* `numbers` has room for three for each column, and `starts` is all zero. */
static void load_columns(bc_lp *lp, double *numbers, const CoinBigIndex *starts)
{
    double *lower = numbers;
    double *upper = lower + lp->column_count;
    double *cost = upper + lp->column_count;
    double largest = 0;
    for (uint32_t i = 0; i < lp->column_count; i++)
        largest = fmax(largest, fabs(lp->columns[i].given.cost * lp->columns[i].given.typical));
    lp->cost_scale = largest > 0 ? 1 / largest : 1;
    for (uint32_t i = 0; i < lp->column_count; i++) {
        const bc_lp_column *given = &lp->columns[i].given;
        lower[i] = given->lower / given->typical;
        upper[i] = given->upper / given->typical;
        cost[i] = given->cost * given->typical * lp->cost_scale;
    }
    Clp_loadProblem(lp->solver, (int)lp->column_count, 0, starts, NULL, NULL, lower, upper, cost,
                    NULL, NULL);
}

static void load_rows(bc_lp *lp, double *numbers, CoinBigIndex *starts)
{
    uint32_t count = lp->row_count - lp->rows_loaded;
    if (count == 0)
        return;
    const row_record *rows = lp->rows + lp->rows_loaded;
    for (uint32_t i = 0; i < count; i++) {
        numbers[i] = -INFINITY;
        numbers[count + i] = rows[i].limit;
        starts[i] = rows[i].first_term - rows[0].first_term;
    }
    starts[count] = (int)lp->term_count - rows[0].first_term;
    Clp_addRows(lp->solver, (int)count, numbers, numbers + count, starts,
                lp->term_columns + rows[0].first_term, lp->term_factors + rows[0].first_term);
    lp->rows_loaded = lp->row_count;
}

static void load_basis(bc_lp *lp, unsigned char *statuses)
{
    for (uint32_t i = 0; i < lp->column_count; i++)
        statuses[i] = lp->columns[i].basic ? STATUS_BASIC : STATUS_AT_LOWER;
    for (uint32_t i = 0; i < lp->row_count; i++)
        statuses[lp->column_count + i] = lp->rows[i].tight ? STATUS_AT_UPPER : STATUS_BASIC;
    Clp_copyinStatus(lp->solver, statuses);
}

/* Hands CLP whatever it has not seen yet. */
static bool load(bc_lp *lp)
{
    size_t size = (size_t)lp->column_count + lp->row_count + 1;
    double *numbers = bc_array_new(3 * size, sizeof *numbers);
    CoinBigIndex *starts = bc_array_new(size, sizeof *starts);
    unsigned char *statuses = bc_array_new(size, 1);
    bool allocated = numbers && starts && statuses;
    if (allocated) {
        if (!lp->loaded)
            load_columns(lp, numbers, starts);
        load_rows(lp, numbers, starts);
        if (!lp->loaded)
            load_basis(lp, statuses);
        lp->loaded = true;
    }
    free(numbers);
    free(starts);
    free(statuses);
    return allocated;
}

/* Prices the rows into the objective, and then lets each column take its cheaper bound. */
static double dual_bound(bc_lp *lp)
{
    long double bound = 0;
    for (uint32_t i = 0; i < lp->column_count; i++) {
        column_record *column = &lp->columns[i];
        column->reduced_cost = column->given.cost * column->given.typical * lp->cost_scale;
    }
    for (uint32_t i = 0; i < lp->row_count; i++) {
        const row_record *row = &lp->rows[i];
        if (row->price == 0)
            continue;
        bound -= (long double)row->price * row->limit;
        for (int term = row->first_term; term < row->first_term + row->term_count; term++)
            lp->columns[lp->term_columns[term]].reduced_cost += row->price * lp->term_factors[term];
    }
    for (uint32_t i = 0; i < lp->column_count; i++) {
        const column_record *column = &lp->columns[i];
        double best = column->reduced_cost > 0 ? column->given.lower : column->given.upper;
        if (column->reduced_cost != 0)
            bound += (long double)column->reduced_cost * best / column->given.typical;
    }
    return isnan(bound) ? -INFINITY : (double)bound / lp->cost_scale;
}

static void read_solution(bc_lp *lp)
{
    const double *values = Clp_getColSolution(lp->solver);
    const double *prices = Clp_getRowPrice(lp->solver);
    for (uint32_t i = 0; i < lp->column_count; i++) {
        const bc_lp_column *given = &lp->columns[i].given;
        lp->columns[i].value = fmin(fmax(values[i] * given->typical, given->lower), given->upper);
    }
    for (uint32_t i = 0; i < lp->row_count; i++)
        lp->rows[i].price = fmax(-prices[i], 0);
    lp->bound = dual_bound(lp);
}

bc_status bc_lp_solve(bc_lp *lp, uint32_t most_pivots)
{
    if (lp->out_of_memory || !load(lp))
        return BC_ERR_MEMORY;
    Clp_setPrimalTolerance(lp->solver, TOLERANCE);
    Clp_setDualTolerance(lp->solver, TOLERANCE);
    Clp_setMaximumIterations(lp->solver, (int)BC_MIN(most_pivots, INT_MAX));
    Clp_setNumberIterations(lp->solver, 0);
    Clp_dual(lp->solver, 0);
    lp->pivots = (uint32_t)Clp_numberIterations(lp->solver);
    read_solution(lp);
    switch (Clp_status(lp->solver)) {
    case SOLVE_OPTIMAL:
        return BC_OK;
    case SOLVE_INFEASIBLE:
        return BC_ERR_INFEASIBLE;
    case SOLVE_STOPPED:
        return BC_AGAIN;
    default:
        return BC_ERR_SOLVER;
    }
}

double bc_lp_value(const bc_lp *lp, uint32_t column)
{
    return lp->columns[column].value;
}

double bc_lp_objective(const bc_lp *lp)
{
    double objective = 0;
    for (uint32_t i = 0; i < lp->column_count; i++)
        objective += lp->columns[i].given.cost * lp->columns[i].value;
    return objective;
}

double bc_lp_price(const bc_lp *lp, uint32_t row)
{
    return lp->rows[row].price * lp->rows[row].scale / lp->cost_scale;
}

double bc_lp_bound(const bc_lp *lp)
{
    return lp->bound;
}

uint32_t bc_lp_pivots(const bc_lp *lp)
{
    return lp->pivots;
}

uint64_t bc_lp_work(const bc_lp *lp)
{
    uint64_t lines = (uint64_t)lp->row_count + lp->column_count;
    uint64_t to_start = 60000 + 400 * lines + 60 * (uint64_t)lp->term_count;
    return to_start + lp->pivots * (2000 + 15 * lines + 2 * (uint64_t)lp->term_count);
}
