#include "libplanner/solve/lp/program.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/lp/rows.h"
#include "support/array.h"

#define MOST_ROUNDS   200
#define PIVOT_BATCH   500  /* between two chances to stop */
#define MOST_SEGMENTS 1500 /* beyond this, one solve would outlast a whole search */
#define MOVE_PENALTY  1e-7 /* the cost of doubling a cut's position, over the delay */
#define ROUNDING      1e-12

typedef struct bc_program {
    bc_solver *solver;
    bc_rows rows;
    double *delays_s;    /* for each of the subproblem's cohorts: the LP's value */
    uint32_t *worst_job; /* for each of the subproblem's paths, or BC_NONE if none is violated */
    uint32_t place;      /* of the path being looked at */
    double delay_s;      /* and its cohort's delay */
    double worst_s;
    bool first_round;
} bc_program;

/* Each path's worst constraint becomes a row, and so does the worst on each segment. */
static void rank_constraint(void *context, const bc_constraint *constraint)
{
    bc_program *program = context;
    double excess_s = constraint->min_delay_s - program->delay_s;
    if (!program->first_round && excess_s <= ROUNDING * program->delay_s)
        return;
    if (excess_s > program->worst_s) {
        program->worst_s = excess_s;
        program->worst_job[program->place] = constraint->job;
    }
    bc_linear_segment *line = bc_rows_line(&program->rows, constraint->job);
    if (line && (line->worst_path == BC_NONE || excess_s > line->excess_s)) {
        line->worst_path = program->place;
        line->excess_s = excess_s;
    }
}

/*
 * In an opening portion, the rows that end up tight are nearly always those of linear media, where
 * every lane is busy up to each deadline. Guessing them saves half the rounds.
 */
static void add_progression(bc_program *program, const bc_constraint *added)
{
    const bc_job_list *job_list = &program->solver->job_list;
    uint32_t job = added->job;
    if (job >= job_list->preemptive || job_list->sources[job].segment != job)
        return;
    if (job < job_list->capacity && added->pooled)
        bc_rows_add_constraint(&program->rows, &(bc_constraint){.job = job});
    bc_chain chains[BC_MAX_CAPACITY];
    bc_constraint guess = {.job = job, .pooled = true, .chains = chains};
    for (uint32_t next = job + 1; next < job + job_list->capacity && next < job_list->preemptive &&
                                  job_list->sources[next].segment == next;
         next++)
        chains[guess.chain_count++] = (bc_chain){.last = next};
    if (!added->pooled || added->chain_count != guess.chain_count)
        bc_rows_add_constraint(&program->rows, &guess);
}

static void add_constraint(void *context, const bc_constraint *constraint)
{
    bc_program *program = context;
    const bc_linear_segment *line = bc_rows_line(&program->rows, constraint->job);
    bool worst_path = line && line->worst_path == program->place;
    if (worst_path || constraint->job == program->worst_job[program->place])
        bc_rows_add_constraint(&program->rows, constraint);
    if (worst_path && program->first_round)
        add_progression(program, constraint);
}

static const bc_job_list *select_path(bc_program *program, const bc_candidate *candidate,
                                      uint32_t place)
{
    const bc_subproblem *subproblem = program->rows.subproblem;
    uint32_t path = subproblem->paths.members[place];
    program->place = place;
    program->rows.delay_column = subproblem->cohorts.place_of[candidate->model->paths[path].cohort];
    program->delay_s = program->delays_s[program->rows.delay_column];
    return bc_solver_list_jobs(program->solver, candidate, path);
}

/* Returns the subproblem's delay. */
static double rank_constraints(bc_program *program, bc_candidate *candidate)
{
    const bc_subproblem *subproblem = program->rows.subproblem;
    for (uint32_t i = 0; i < program->rows.line_count; i++)
        program->rows.lines[i].worst_path = BC_NONE;
    for (uint32_t place = 0; place < subproblem->paths.count; place++) {
        program->worst_job[place] = BC_NONE;
        program->worst_s = -INFINITY;
        candidate->schedules[subproblem->paths.members[place]].min_delay_s =
            bc_job_list_min_delay_s(select_path(program, candidate, place), rank_constraint,
                                    program);
    }
    return bc_candidate_delay_s(candidate, subproblem);
}

static void add_constraints(bc_program *program, const bc_candidate *candidate)
{
    for (uint32_t place = 0; place < program->rows.subproblem->paths.count; place++)
        if (program->worst_job[place] != BC_NONE)
            bc_job_list_min_delay_s(select_path(program, candidate, place), add_constraint,
                                    program);
}

static bc_status run_simplex(bc_program *program, uint64_t *pivots)
{
    bc_lp *lp = program->rows.lp;
    bc_status status = program->rows.out_of_memory ? BC_ERR_MEMORY : BC_AGAIN;
    uint64_t most = 20 * ((uint64_t)bc_lp_row_count(lp) + program->rows.line_count);
    for (*pivots = 0; status == BC_AGAIN && *pivots < most;) {
        status = bc_lp_solve(lp, PIVOT_BATCH);
        *pivots += bc_lp_pivots(lp);
        bc_solver_spend(program->solver, bc_lp_work(lp));
        if (bc_solver_must_stop(program->solver) || !bc_lp_pivots(lp))
            break;
    }
    return status;
}

/* Sets `result->delay_s` only to say that it was cut off. */
static bc_status converge(bc_program *program, bc_candidate *candidate, const bc_program_goal *goal,
                          bc_program_result *result)
{
    bc_rows *rows = &program->rows;
    program->first_round = true;
    rank_constraints(program, candidate);
    for (uint32_t round = 0; round < MOST_ROUNDS; round++) {
        add_constraints(program, candidate);
        program->first_round = false;
        uint64_t pivots = 0;
        bc_status status = run_simplex(program, &pivots);
        if (status == BC_ERR_MEMORY)
            return status;
        if (goal->tolerance == 0)
            result->bound_s = fmax(result->bound_s, bc_lp_bound(rows->lp));
        if (status != BC_OK)
            break;
        double objective_s = 0;
        for (uint32_t i = 0; i < rows->subproblem->cohorts.count; i++) {
            program->delays_s[i] = bc_lp_value(rows->lp, i);
            objective_s += candidate->model->cohorts[rows->subproblem->cohorts.members[i]].weight *
                           program->delays_s[i];
        }
        if ((goal->tolerance == 0 ? result->bound_s : objective_s) >= goal->cutoff_s) {
            result->delay_s = INFINITY;
            break;
        }
        bool in_order = bc_rows_read_cuts(rows, candidate);
        double delay_s = rank_constraints(program, candidate);
        bool met = in_order && delay_s <= objective_s * (1 + goal->tolerance + 10 * ROUNDING);
        /* Rows that cause no pivot are violated by less than the solver can see. */
        if (met || (round > 0 && !pivots) || bc_solver_must_stop(program->solver))
            break;
    }
    return BC_OK;
}

static bc_status solve(bc_program *program, bc_candidate *candidate,
                       const bc_subproblem *subproblem, const bc_program_goal *goal,
                       bc_program_result *result)
{
    bc_solver *solver = program->solver;
    for (uint32_t i = 0; i < subproblem->cohorts.count; i++)
        program->delays_s[i] =
            bc_candidate_cohort_delay_s(candidate, subproblem->cohorts.members[i]);
    BC_TRY(bc_rows_init(&program->rows, solver, candidate, subproblem, goal->trust_radius,
                        goal->tolerance > 0 ? MOVE_PENALTY : 0));
    solver->stats.lps_solved++;
    BC_TRY(converge(program, candidate, goal, result));
    result->moved = bc_rows_finish(&program->rows, candidate);
    if (isfinite(result->delay_s))
        result->delay_s = bc_solver_measure(solver, candidate, subproblem);
    return BC_OK;
}

bc_status bc_program_solve(bc_solver *solver, bc_candidate *candidate,
                           const bc_subproblem *subproblem, const bc_program_goal *goal,
                           bc_program_result *result)
{
    *result = (bc_program_result){.delay_s = bc_solver_measure(solver, candidate, subproblem)};
    uint32_t cuts = 0;
    for (uint32_t i = 0; i < subproblem->portions.count; i++)
        cuts += candidate->segmentations[subproblem->portions.members[i]].count - 1;
    if (cuts > MOST_SEGMENTS || !subproblem->paths.count || bc_solver_must_stop(solver))
        return BC_OK;

    bc_program program = {.solver = solver,
                          .delays_s = bc_array_new(subproblem->cohorts.count, sizeof(double)),
                          .worst_job = bc_array_new(subproblem->paths.count, sizeof(uint32_t))};
    bc_status status = BC_ERR_MEMORY;
    if (program.delays_s && program.worst_job)
        status = solve(&program, candidate, subproblem, goal, result);
    bc_rows_clear(&program.rows);
    free(program.delays_s);
    free(program.worst_job);
    return status;
}
