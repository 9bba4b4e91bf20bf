#include "libplanner/solve/clp/simplex.h"

#include <new>

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wundef"
#include <Clp_C_Interface.h>
#pragma GCC diagnostic pop

static const double tolerance = 1e-9;

/* CLP's codes. */
enum {
    SOLVE_OPTIMAL = 0,
    SOLVE_INFEASIBLE = 1,
    SOLVE_STOPPED = 3
};

static void load(Clp_Simplex *model, const bc_simplex_input &input)
{
    if (input.basis)
        Clp_loadProblem(model, input.column_count, 0, input.zeros, nullptr, nullptr, input.lower,
                        input.upper, input.cost, nullptr, nullptr);
    if (input.row_count > 0)
        Clp_addRows(model, input.row_count, input.row_lower, input.row_upper, input.row_starts,
                    input.term_columns, input.term_factors);
    if (input.basis)
        Clp_copyinStatus(model, input.basis);
}

static bc_status solve(Clp_Simplex *model, int most_pivots, bc_simplex_output *output)
{
    Clp_setPrimalTolerance(model, tolerance);
    Clp_setDualTolerance(model, tolerance);
    Clp_setMaximumIterations(model, most_pivots);
    Clp_setNumberIterations(model, 0);
    Clp_dual(model, 0);
    *output = {Clp_getColSolution(model), Clp_getRowPrice(model),
               static_cast<uint32_t>(Clp_numberIterations(model))};
    switch (Clp_status(model)) {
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

bc_status bc_simplex_run(void **model, const bc_simplex_input *input, bc_simplex_output *output)
{
    *output = {};
    try {
        auto *clp = static_cast<Clp_Simplex *>(*model);
        if (!clp) {
            *model = clp = Clp_newModel();
            Clp_setLogLevel(clp, 0);
            Clp_scaling(clp, 0);
        }
        load(clp, *input);
        return solve(clp, input->most_pivots, output);
    } catch (const std::bad_alloc &) {
        *model = nullptr;
        return BC_ERR_MEMORY;
    } catch (...) {
        *model = nullptr;
        return BC_ERR_SOLVER;
    }
}

void bc_simplex_destroy(void *model)
{
    if (model)
        Clp_deleteModel(static_cast<Clp_Simplex *>(model));
}
