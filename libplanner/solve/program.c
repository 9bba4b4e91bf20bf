#include "libplanner/solve/program.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/rows.h"
#include "support/array.h"

#define MOST_ROUNDS 200
#define PIVOT_BATCH 500  /* between two chances to stop */
#define MOST_PIECES 1500 /* beyond this, one solve would take longer than a whole search should */
#define INERTIA     1e-7 /* the cost of doubling a cut's position, over the delay */
#define ROUNDING    1e-12

struct bc_program {
    bc_solver *solver;
    bc_rows rows;
    double *delays_s;    /* for each of the scope's cohorts: the LP's value */
    uint32_t *worst_job; /* for each of the scope's routes, or BC_NONE if none is violated */
    uint32_t place;      /* of the route being looked at */
    double delay_s;      /* and its cohort's delay */
    double worst_s;
    bool first_round;
};

bc_program *bc_program_create(bc_solver *solver)
{
    bc_program *program = bc_array_new(1, sizeof *program);
    if (!program)
        return NULL;
    program->solver = solver;
    program->delays_s = bc_array_new(solver->model.cohort_count, sizeof(double));
    program->worst_job = bc_array_new(solver->model.route_count, sizeof(uint32_t));
    if (bc_rows_init(&program->rows, solver) == BC_OK && program->delays_s && program->worst_job)
        return program;
    bc_program_destroy(program);
    return NULL;
}

void bc_program_destroy(bc_program *program)
{
    if (!program)
        return;
    bc_rows_clear(&program->rows);
    free(program->delays_s);
    free(program->worst_job);
    free(program);
}

/* Each route's worst demand becomes a row, and so does the worst on each piece. */
static void rank_demand(void *context, const bc_demand *demand)
{
    bc_program *program = context;
    double excess_s = demand->need_s - program->delay_s;
    if (!program->first_round && excess_s <= ROUNDING * program->delay_s)
        return;
    if (excess_s > program->worst_s) {
        program->worst_s = excess_s;
        program->worst_job[program->place] = demand->job;
    }
    bc_line *line = bc_rows_line(&program->rows, demand->job);
    if (line && (line->rival == BC_NONE || excess_s > line->excess_s)) {
        line->rival = program->place;
        line->excess_s = excess_s;
    }
}

/*
 * In an opening portion, the rows that end up tight are nearly always those of linear media, where
 * every lane is busy up to each deadline. Guessing them saves half the rounds.
 */
static void add_progression(bc_program *program, const bc_demand *added)
{
    const bc_agenda *agenda = &program->solver->agenda;
    uint32_t job = added->job;
    if (job >= agenda->open || agenda->origins[job].piece != job)
        return;
    if (job < agenda->capacity && added->pooled)
        bc_rows_add_demand(&program->rows, &(bc_demand){.job = job});
    bc_claim claims[BC_MAX_CAPACITY];
    bc_demand guess = {.job = job, .pooled = true, .claims = claims};
    for (uint32_t next = job + 1; next < job + agenda->capacity && next < agenda->open &&
                                  agenda->origins[next].piece == next;
         next++)
        claims[guess.claim_count++] = (bc_claim){.last = next};
    if (!added->pooled || added->claim_count != guess.claim_count)
        bc_rows_add_demand(&program->rows, &guess);
}

static void add_demand(void *context, const bc_demand *demand)
{
    bc_program *program = context;
    const bc_line *line = bc_rows_line(&program->rows, demand->job);
    bool rival = line && line->rival == program->place;
    if (rival || demand->job == program->worst_job[program->place])
        bc_rows_add_demand(&program->rows, demand);
    if (rival && program->first_round)
        add_progression(program, demand);
}

static const bc_agenda *look_at(bc_program *program, const bc_sketch *sketch, uint32_t place)
{
    const bc_scope *scope = program->rows.scope;
    uint32_t route = scope->routes.members[place];
    program->place = place;
    program->rows.delay_column = scope->cohorts.place_of[sketch->model->routes[route].cohort];
    program->delay_s = program->delays_s[program->rows.delay_column];
    return bc_solver_list(program->solver, sketch, route);
}

/* Returns the scope's delay. */
static double rank_demands(bc_program *program, bc_sketch *sketch)
{
    const bc_scope *scope = program->rows.scope;
    for (uint32_t i = 0; i < program->rows.line_count; i++)
        program->rows.lines[i].rival = BC_NONE;
    for (uint32_t place = 0; place < scope->routes.count; place++) {
        program->worst_job[place] = BC_NONE;
        program->worst_s = -INFINITY;
        sketch->schedules[scope->routes.members[place]].need_s =
            bc_agenda_need_s(look_at(program, sketch, place), rank_demand, program);
    }
    return bc_sketch_delay_s(sketch, scope);
}

static void add_demands(bc_program *program, const bc_sketch *sketch)
{
    for (uint32_t place = 0; place < program->rows.scope->routes.count; place++)
        if (program->worst_job[place] != BC_NONE)
            bc_agenda_need_s(look_at(program, sketch, place), add_demand, program);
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
static bc_status converge(bc_program *program, bc_sketch *sketch, const bc_program_goal *goal,
                          bc_program_result *result)
{
    bc_rows *rows = &program->rows;
    program->first_round = true;
    rank_demands(program, sketch);
    for (uint32_t round = 0; round < MOST_ROUNDS; round++) {
        add_demands(program, sketch);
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
        for (uint32_t i = 0; i < rows->scope->cohorts.count; i++) {
            program->delays_s[i] = bc_lp_value(rows->lp, i);
            objective_s += sketch->model->cohorts[rows->scope->cohorts.members[i]].weight *
                           program->delays_s[i];
        }
        if ((goal->tolerance == 0 ? result->bound_s : objective_s) >= goal->cutoff_s) {
            result->delay_s = INFINITY;
            break;
        }
        bool in_order = bc_rows_read_cuts(rows, sketch);
        double delay_s = rank_demands(program, sketch);
        bool met = in_order && delay_s <= objective_s * (1 + goal->tolerance + 10 * ROUNDING);
        /* Rows that cause no pivot are violated by less than the solver can see. */
        if (met || (round > 0 && !pivots) || bc_solver_must_stop(program->solver))
            break;
    }
    return BC_OK;
}

bc_status bc_program_solve(bc_program *program, bc_sketch *sketch, const bc_scope *scope,
                           const bc_program_goal *goal, bc_program_result *result)
{
    bc_solver *solver = program->solver;
    *result = (bc_program_result){.delay_s = bc_solver_measure(solver, sketch, scope)};
    uint32_t cuts = 0;
    for (uint32_t i = 0; i < scope->portions.count; i++)
        cuts += sketch->cuttings[scope->portions.members[i]].count - 1;
    if (cuts > MOST_PIECES || !scope->routes.count || bc_solver_must_stop(solver))
        return BC_OK;

    for (uint32_t i = 0; i < scope->cohorts.count; i++)
        program->delays_s[i] = bc_sketch_cohort_delay_s(sketch, scope->cohorts.members[i]);
    BC_TRY(bc_rows_start(&program->rows, sketch, scope, goal->reach,
                         goal->tolerance > 0 ? INERTIA : 0));
    solver->stats.lps_solved++;
    BC_TRY(converge(program, sketch, goal, result));
    result->moved = bc_rows_finish(&program->rows, sketch);
    if (isfinite(result->delay_s))
        result->delay_s = bc_solver_measure(solver, sketch, scope);
    return BC_OK;
}
