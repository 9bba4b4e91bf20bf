/*
 * The only calls into CLP. It is written in C++, and throws when memory runs out, which would abort
 * a C program. So this one function is in C++ too, and catches everything.
 */
#ifndef BC_LIBPLANNER_SOLVE_CLP_SIMPLEX_H
#define BC_LIBPLANNER_SOLVE_CLP_SIMPLEX_H

#include <stdint.h>

#include <branchcast/status.h>

#ifdef __cplusplus
extern "C" {
#endif

/* CLP's codes for a variable's place in a basis. */
enum {
    BC_SIMPLEX_BASIC = 1,
    BC_SIMPLEX_AT_UPPER = 2,
    BC_SIMPLEX_AT_LOWER = 3
};

/* Minimise cost . x, where lower <= x <= upper and row_lower <= A x <= row_upper. */
typedef struct bc_simplex_input {
    /* A new program, or with a NULL `basis` the same as in the last call. */
    const unsigned char *basis; /* for each column, then each row */
    int column_count;
    const double *lower;
    const double *upper;
    const double *cost;
    const int *zeros; /* one more than the columns */

    /* Rows to add, in compressed sparse row form. */
    int row_count;
    const double *row_lower;
    const double *row_upper;
    const int *row_starts;
    const int *term_columns;
    const double *term_factors;

    int most_pivots;
} bc_simplex_input;

/* The arrays last until the next call. They are NULL if CLP threw. */
typedef struct bc_simplex_output {
    const double *values;
    const double *row_prices;
    uint32_t pivots;
} bc_simplex_output;

/*
 * Runs the dual simplex method, with the statuses of bc_lp_solve(). It creates `*model` if that is
 * NULL. After an exception it sets it to NULL again, without freeing it: CLP may then hold pointers
 * that it has already deleted.
 */
bc_status bc_simplex_run(void **model, const bc_simplex_input *input, bc_simplex_output *output);

/* Accepts NULL. */
void bc_simplex_destroy(void *model);

#ifdef __cplusplus
}
#endif

#endif
