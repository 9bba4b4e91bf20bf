/*
 * What every method works with. All their functions with a status fail only when out of memory:
 * running out of effort is no failure, and leaves the best sketch so far.
 */
#ifndef BC_LIBPLANNER_SOLVE_SOLVER_H
#define BC_LIBPLANNER_SOLVE_SOLVER_H

#include "libplanner/optimiser.h"
#include "libplanner/solve/demand.h"

/* Work is counted, not timed, so that results are repeatable. A unit is roughly a nanosecond. */
#define BC_WORK_MS        UINT64_C(1000000)
#define BC_WORK_UNLIMITED (UINT64_MAX / 2)

/* The most pieces in any sketch, which may relax a whole range of allocations. */
#define BC_MOST_PIECES (2 * BC_MAX_CHANNELS)

typedef struct bc_solver {
    const bc_control *control;
    bc_model model;
    bc_solve_stats stats;
    bc_sketch best; /* every download is pinned; its delay is stats.best_delay_s */

    /* Scratch, which any call may overwrite. */
    bc_scope scope;
    bc_agenda agenda;
    struct bc_program *program;
    bc_sketch fit_backup;

    uint64_t work;
    uint64_t work_limit;
    uint64_t next_report;
    bool cancelled;
} bc_solver;

/* Clear it even if this fails. */
bc_status bc_solver_init(bc_solver *solver, const bc_problem *problem, const bc_control *control);
void bc_solver_clear(bc_solver *solver);

/* Counts work, and now and then asks the caller whether to carry on. */
void bc_solver_spend(bc_solver *solver, uint64_t work);

/* Sets the limit this far ahead, unless the caller has cancelled. */
void bc_solver_allow(bc_solver *solver, uint64_t work);

static inline bool bc_solver_follows_paper(const bc_solver *solver)
{
    return solver->control->method == BC_METHOD_PAPER ||
           solver->control->method == BC_METHOD_PAPER_CHEAP;
}

/* These methods have their own rule for lanes, from the start of a path to its end. */
static inline bool bc_solver_restricts_lanes(const bc_solver *solver)
{
    return bc_solver_follows_paper(solver) || solver->control->method == BC_METHOD_ROUND_ROBIN;
}

static inline bool bc_solver_must_stop(const bc_solver *solver)
{
    return solver->work >= solver->work_limit;
}

/* Spells a route out in `solver->agenda`, counting the work of going through them. */
const bc_agenda *bc_solver_list(bc_solver *solver, const bc_sketch *sketch, uint32_t route);

/* Brings `need_s` up to date for the scope's routes, and returns the scope's delay. */
double bc_solver_measure(bc_solver *solver, bc_sketch *sketch, const bc_scope *scope);

/* Keeps a copy of a sketch, in which every download is pinned, if it is the best so far. */
bc_status bc_solver_offer(bc_solver *solver, const bc_sketch *sketch);

#endif
