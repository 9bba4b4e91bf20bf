#include "libplanner/solve/adjust.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/fit.h"
#include "libplanner/solve/program.h"
#include "support/array.h"

#define ADJUST_WORK    (4000 * BC_WORK_MS)
#define HURRIED_WORK   (200 * BC_WORK_MS)
#define COST_WORK      5000 /* of one exact cost */
#define CLOSING_PASSES 8
#define FEW_PACKETS    200 /* in a piece whose steps matter more than its slope */
#define SNAP_STEPS     6

/* Raises each of the scope's pieces in `cautious` to its cost in `exact`, where that is worse. */
static void add_margins(bc_sketch *cautious, const bc_sketch *exact, const bc_scope *scope)
{
    for (uint32_t i = 0; i < scope->portions.count; i++) {
        const bc_cutting *truth = &exact->cuttings[scope->portions.members[i]];
        bc_piece *pieces = cautious->cuttings[scope->portions.members[i]].pieces;
        for (uint32_t k = 0; k < truth->count; k++) {
            pieces[k].hold_s = fmax(pieces[k].hold_s, truth->pieces[k].hold_s);
            pieces[k].due_s = fmin(pieces[k].due_s, truth->pieces[k].due_s);
        }
    }
}

/*
 * The first passes close in on the cuts with ever shorter moves. Exact costs rise in steps, which
 * lines alone would chase for ever, so in the closing passes a piece keeps the worst step it met.
 */
static bc_status adjust_scope(bc_solver *solver, bc_sketch *work, const bc_scope *scope)
{
    static const double reaches[] = {0.3, 0.2, 0.12, 0.08, 0.05, 0.03, 0.02};
    size_t first = solver->model.constant_rate ? BC_COUNT(reaches) - 3 : 0;
    bc_sketch *best = &solver->best, *lines = &solver->fit_backup;
    for (size_t pass = first; pass < BC_COUNT(reaches) + CLOSING_PASSES; pass++) {
        bc_program_goal goal = {INFINITY, 1e-6, reaches[BC_MIN(pass, BC_COUNT(reaches) - 1)]};
        bc_program_result result;
        BC_TRY(bc_program_solve(solver->program, work, scope, &goal, &result));
        BC_TRY(bc_sketch_copy(lines, work, scope));
        for (uint32_t i = 0; i < scope->portions.count; i++) {
            uint32_t portion = scope->portions.members[i];
            bc_sketch_price(work, portion);
            bc_solver_spend(solver, COST_WORK * (uint64_t)work->cuttings[portion].count);
        }
        double delay_s = bc_solver_measure(solver, work, scope);
        if (delay_s < bc_sketch_delay_s(best, scope))
            BC_TRY(bc_sketch_copy(best, work, scope));
        bool agrees = delay_s <= result.delay_s * (1 + 1e-4) && result.moved < goal.reach / 2;
        if (agrees || bc_solver_must_stop(solver))
            break;
        if (pass + 1 >= BC_COUNT(reaches))
            add_margins(work, lines, scope);
    }
    return bc_sketch_copy(work, best, scope);
}

/* The most that a piece of an opening portion may hold its lane, if each delay is to shrink. */
static double allowed_hold_s(bc_solver *solver, const bc_sketch *work, uint32_t portion,
                             uint32_t piece, double shrink)
{
    const bc_model *model = work->model;
    const bc_piece *pieces = work->cuttings[portion].pieces;
    double allowed_s = INFINITY;
    for (uint32_t i = 0; i < model->portions[portion].route_count; i++) {
        uint32_t route = model->portions[portion].routes[i];
        const bc_schedule *schedule = &work->schedules[route];
        if (model->routes[route].visits[0].portion != portion)
            continue;
        double free_s = 0;
        for (uint32_t k = 0; k < piece; k++)
            free_s += schedule->lane_of[k] == schedule->lane_of[piece] ? pieces[k].hold_s : 0;
        allowed_s = fmin(allowed_s, shrink * schedule->need_s - free_s);
        bc_solver_spend(solver, 10 + piece);
    }
    return allowed_s + pieces[piece].due_s + model->costs.grace_s;
}

/* The most whole bytes, up to `most_s`, that take no longer than `hold_s`. At least one. */
static double largest_load_s(bc_solver *solver, double risk, double most_s, double hold_s)
{
    const bc_problem *problem = solver->model.problem;
    double byte_s = 8 / problem->timing.bitrate_bps;
    uint64_t low = 1, high = (uint64_t)fmax(1, most_s / byte_s);
    while (low < high) {
        uint64_t middle = (low + high + 1) / 2;
        bc_solver_spend(solver, COST_WORK / 10);
        if (bc_problem_cost(problem, (double)middle * byte_s, risk).hold_s <= hold_s)
            low = middle;
        else
            high = middle - 1;
    }
    return (double)low * byte_s;
}

/* Fills the short pieces at the start of an opening portion to the brim, and fixes their cuts. */
static void snap_portion(bc_solver *solver, bc_sketch *work, uint32_t portion, double shrink)
{
    const bc_problem *problem = solver->model.problem;
    double short_s = FEW_PACKETS * 8.0 * problem->timing.symbol_bytes / problem->timing.bitrate_bps;
    const bc_piece *old = solver->best.cuttings[portion].pieces;
    bc_cutting *cutting = &work->cuttings[portion];
    bc_piece *pieces = cutting->pieces;
    double load_s = pieces[cutting->count].from_s;
    uint32_t k = 0;
    for (; k + 1 < cutting->count && bc_piece_load_s(&old[k]) < short_s; k++) {
        double room_s = fmin(load_s - pieces[k].from_s, 2 * short_s);
        double piece_s = largest_load_s(solver, cutting->risk, room_s,
                                        allowed_hold_s(solver, work, portion, k, shrink));
        pieces[k].hold_s = bc_problem_cost(problem, piece_s, cutting->risk).hold_s;
        pieces[k + 1].from_s = fmin(load_s, pieces[k].from_s + piece_s);
        pieces[k + 1].due_s = bc_problem_time_at(problem, portion, pieces[k + 1].from_s);
    }
    cutting->fixed = k;
    for (uint32_t i = k + 1; i < cutting->count; i++)
        pieces[i].from_s = fmin(load_s, old[i].from_s + pieces[k].from_s - old[k].from_s);
    bc_sketch_price(work, portion);
}

/* A line is a poor guide to a piece of a few packets, so it bisects on the delay with exact costs.
 */
static bc_status snap_scope(bc_solver *solver, bc_sketch *work, const bc_scope *scope)
{
    double low_s = 0.75 * bc_sketch_delay_s(&solver->best, scope);
    for (int step = 0; step < SNAP_STEPS && !bc_solver_must_stop(solver); step++) {
        double best_s = bc_sketch_delay_s(&solver->best, scope), target_s = (low_s + best_s) / 2;
        uint32_t fixed = 0;
        for (uint32_t i = 0; i < scope->portions.count; i++) {
            uint32_t portion = scope->portions.members[i];
            if (solver->model.portions[portion].earliest_s > 0)
                continue;
            snap_portion(solver, work, portion, target_s / best_s);
            fixed += work->cuttings[portion].fixed;
        }
        if (!fixed || best_s <= low_s)
            break;
        BC_TRY(adjust_scope(solver, work, scope));
        if (bc_sketch_delay_s(&solver->best, scope) > target_s * 1.002)
            low_s = target_s;
    }
    return bc_sketch_copy(work, &solver->best, scope);
}

static bc_status adjust_scopes(bc_solver *solver, bc_sketch *work, bool *done)
{
    bc_sketch *best = &solver->best;
    bool hurried = solver->cancelled || solver->control->quick;
    solver->work_limit = solver->work + (hurried ? HURRIED_WORK : ADJUST_WORK);
    best->view = BC_VIEW_EXACT;
    for (uint32_t portion = 0; portion < solver->model.portion_count; portion++)
        bc_sketch_price(best, portion);
    bc_scope_add_all(&solver->scope);
    bc_solver_measure(solver, best, &solver->scope);
    BC_TRY(bc_sketch_init(work, &solver->model));
    BC_TRY(bc_sketch_copy(work, best, NULL));
    for (uint32_t cursor = 0; !bc_solver_must_stop(solver) &&
                              bc_fit_next_scope(solver, best, BC_SCOPE_WIDE, done, &cursor);) {
        BC_TRY(adjust_scope(solver, work, &solver->scope));
        if (!solver->model.problem->timing.network.ideal)
            BC_TRY(snap_scope(solver, work, &solver->scope));
    }
    return BC_OK;
}

bc_status bc_adjust(bc_solver *solver)
{
    bc_sketch work = {0};
    bool *done = bc_array_new(solver->model.portion_count, sizeof *done);
    bc_status status = done ? adjust_scopes(solver, &work, done) : BC_ERR_MEMORY;
    bc_sketch_clear(&work);
    free(done);
    return status;
}
