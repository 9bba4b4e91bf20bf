#include "libplanner/solve/rows.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define WIDEST_SECANT 0.15 /* on each side of a cut, over the load before it */

bc_status bc_rows_init(bc_rows *rows, bc_solver *solver)
{
    *rows = (bc_rows){.solver = solver,
                      .lp = bc_lp_create(),
                      .stem_columns = bc_array_new(solver->model.stem_count, sizeof(uint32_t)),
                      .first_line = bc_array_new(solver->model.portion_count, sizeof(uint32_t))};
    return rows->lp && rows->stem_columns && rows->first_line ? BC_OK : BC_ERR_MEMORY;
}

void bc_rows_clear(bc_rows *rows)
{
    bc_lp_destroy(rows->lp);
    free(rows->stem_columns);
    free(rows->lines);
    free(rows->first_line);
    free(rows->terms);
    free(rows->blames);
}

/* A real curve is a staircase, so its slope is taken over the distance that the cut may move. */
static double due_slope(const bc_model *model, uint32_t portion, double from_s, double reach)
{
    double low_s = 0, high_s = model->portions[portion].load_s;
    if (model->problem->title->portions[portion].curve && from_s > 0) {
        double width_s = from_s * fmin(reach / 2, WIDEST_SECANT);
        low_s = from_s - width_s;
        high_s = fmin(high_s, from_s + width_s);
    }
    return (bc_problem_time_at(model->problem, portion, high_s) -
            bc_problem_time_at(model->problem, portion, low_s)) /
           (high_s - low_s);
}

static void add_lines(bc_rows *rows, const bc_sketch *sketch, uint32_t portion, double reach,
                      double inertia_s)
{
    const bc_model *model = sketch->model;
    const bc_cutting *cutting = &sketch->cuttings[portion];
    double load_s = model->portions[portion].load_s;
    double typical_s = load_s;
    bc_line *lines = &rows->lines[rows->line_count];
    rows->line_count += cutting->count + 1;
    for (uint32_t i = cutting->count + 1; i-- > 0;) {
        const bc_piece *piece = &cutting->pieces[i];
        bc_line *line = &lines[i];
        *line = (bc_line){.piece = *piece, .column = BC_NONE};
        if (i == cutting->count)
            continue;
        line->hold_slope = sketch->view == BC_VIEW_LEAST
                               ? model->costs.least_slope
                               : bc_costs_slope(&model->costs, bc_piece_load_s(piece));
        if (i <= cutting->fixed)
            continue;
        line->due_slope = due_slope(model, portion, piece->from_s, reach);
        /* An earlier LP may have left pieces empty, and such a cut says nothing about scale. */
        typical_s = fmax(piece->from_s, 0.2 * typical_s / (1 + 1 / model->costs.least_slope));
        typical_s = fmax(typical_s, 1e-3 * model->negligible_s);
        double later_s = fmin(load_s - piece->from_s, reach * typical_s);
        double earlier_s = fmin(piece->from_s, reach * typical_s);
        double cost = inertia_s / typical_s;
        line->column = bc_lp_add_column(rows->lp, (bc_lp_column){0, later_s, cost, typical_s});
        bc_lp_add_column(rows->lp, (bc_lp_column){0, earlier_s, cost, typical_s});
    }
}

/* Routes outside the scope cannot change, so a delay that they share cannot go below theirs. */
static double outside_need_s(const bc_sketch *sketch, const bc_scope *scope, uint32_t cohort)
{
    const bc_cohort *routes = &sketch->model->cohorts[cohort];
    double need_s = 0;
    for (uint32_t i = routes->first_route; i < routes->first_route + routes->route_count; i++)
        if (!bc_set_has(&scope->routes, i))
            need_s = BC_MAX(need_s, sketch->schedules[i].need_s);
    return need_s;
}

/* A first guess may need far more delay than the best cuts, but its first piece will not. */
static double typical_delay_s(const bc_sketch *sketch, uint32_t route)
{
    uint32_t opening = sketch->model->routes[route].visits[0].portion;
    return fmax(sketch->cuttings[opening].pieces[0].hold_s,
                fmax(1e-4 * sketch->schedules[route].need_s, sketch->model->negligible_s));
}

static double add_delay_columns(bc_rows *rows, const bc_sketch *sketch, const bc_scope *scope)
{
    const bc_model *model = sketch->model;
    double total_s = 0;
    for (uint32_t i = 0; i < scope->cohorts.count; i++) {
        const bc_cohort *cohort = &model->cohorts[scope->cohorts.members[i]];
        double typical_s = typical_delay_s(sketch, cohort->first_route);
        bc_lp_add_column(rows->lp,
                         (bc_lp_column){outside_need_s(sketch, scope, scope->cohorts.members[i]),
                                        model->ample_s, cohort->weight, typical_s});
        total_s += cohort->weight * typical_s;
        bc_solver_spend(rows->solver, 10 * (uint64_t)cohort->route_count);
    }
    return total_s;
}

/* The number of a route's visits, from the first, that can have open demands on a stem. */
static uint32_t count_stems(const bc_sketch *sketch, uint32_t index)
{
    const bc_route *route = &sketch->model->routes[index];
    if (sketch->schedules[index].pinned == sketch->schedules[index].count)
        return 0;
    uint32_t count = 0;
    while (count < route->visit_count && route->visits[count].stem != BC_NONE)
        count++;
    return count;
}

static void add_at_most(bc_rows *rows, uint32_t lesser, uint32_t greater)
{
    bc_lp_add_row(rows->lp, (bc_lp_term[]){{lesser, 1}, {greater, -1}}, 2, 0);
}

/* A stem's delay is at most that of each stem, or route, that grows from it. */
static void add_stems(bc_rows *rows, const bc_sketch *sketch)
{
    const bc_model *model = sketch->model;
    const bc_set *routes = &rows->scope->routes;
    for (const uint32_t *index = routes->members; index < routes->members + routes->count; index++)
        for (uint32_t i = count_stems(sketch, *index); i-- > 0;)
            rows->stem_columns[model->routes[*index].visits[i].stem] = BC_NONE;
    for (const uint32_t *index = routes->members; index < routes->members + routes->count;
         index++) {
        const bc_route *route = &model->routes[*index];
        uint32_t above = rows->scope->cohorts.place_of[route->cohort];
        for (uint32_t i = count_stems(sketch, *index); i-- > 0;) {
            uint32_t *column = &rows->stem_columns[route->visits[i].stem];
            bool known = *column != BC_NONE;
            if (!known)
                *column =
                    bc_lp_add_column(rows->lp, (bc_lp_column){0, model->ample_s, 0,
                                                              typical_delay_s(sketch, *index)});
            add_at_most(rows, *column, above);
            above = *column;
            if (known)
                break;
        }
    }
}

bc_status bc_rows_start(bc_rows *rows, const bc_sketch *sketch, const bc_scope *scope, double reach,
                        double inertia)
{
    bc_lp_clear(rows->lp);
    double inertia_s = inertia * add_delay_columns(rows, sketch, scope);
    rows->scope = scope;
    rows->line_count = rows->blame_count = 0;
    for (uint32_t i = 0; i < scope->portions.count; i++) {
        uint32_t portion = scope->portions.members[i];
        size_t needed = (size_t)rows->line_count + sketch->cuttings[portion].count + 1;
        if (!bc_array_reserve(&rows->lines, &rows->line_room, needed, sizeof(bc_line)))
            return BC_ERR_MEMORY;
        rows->first_line[i] = rows->line_count;
        add_lines(rows, sketch, portion, reach, inertia_s);
    }
    add_stems(rows, sketch);
    return BC_OK;
}

bc_line *bc_rows_line(const bc_rows *rows, uint32_t job)
{
    const bc_origin *origin = &rows->solver->agenda.origins[job];
    uint32_t place = rows->scope->portions.place_of[origin->visit->portion];
    return place == BC_NONE ? NULL : &rows->lines[rows->first_line[place] + origin->piece];
}

static void add_term(bc_rows *rows, uint32_t column, double factor)
{
    if (rows->term_count < rows->term_room ||
        bc_array_reserve(&rows->terms, &rows->term_room, rows->term_count + 1, sizeof(bc_lp_term)))
        rows->terms[rows->term_count++] = (bc_lp_term){column, factor};
    else
        rows->out_of_memory = true;
}

static void add_move(bc_rows *rows, const bc_line *line, double factor)
{
    if (line->column == BC_NONE)
        return;
    add_term(rows, line->column, factor);
    add_term(rows, line->column + 1, -factor);
}

static void add_hold(bc_rows *rows, uint32_t job)
{
    const bc_line *line = bc_rows_line(rows, job);
    rows->constant_s += line ? line->piece.hold_s : rows->solver->agenda.jobs[job].hold_s;
    if (!line)
        return;
    add_move(rows, line, -line->hold_slope);
    add_move(rows, line + 1, line->hold_slope);
}

static void add_due(bc_rows *rows, uint32_t job, double factor)
{
    const bc_agenda *agenda = &rows->solver->agenda;
    const bc_line *line = bc_rows_line(rows, job);
    double due_s = agenda->jobs[job].due_s;
    if (line) {
        due_s = agenda->origins[job].visit->offset_s + line->piece.due_s +
                rows->solver->model.costs.grace_s;
        add_move(rows, line, factor * line->due_slope);
    }
    rows->constant_s += factor * due_s;
}

static void blame(bc_rows *rows, uint32_t job)
{
    if (!bc_rows_line(rows, job))
        return;
    if (bc_array_reserve(&rows->blames, &rows->blame_room, rows->blame_count + 1, sizeof(bc_blame)))
        rows->blames[rows->blame_count++] =
            (bc_blame){bc_lp_row_count(rows->lp), rows->solver->agenda.origins[job]};
    else
        rows->out_of_memory = true;
}

/* Adds how long before playback a claim must start: its work, less its deadline. */
static void add_claim(bc_rows *rows, uint32_t last)
{
    const bc_agenda *agenda = &rows->solver->agenda;
    for (uint32_t job = agenda->open; job < last; job++)
        if (agenda->lane_of[job] == agenda->lane_of[last])
            add_hold(rows, job);
    add_hold(rows, last);
    add_due(rows, last, -1);
    blame(rows, last);
}

static void end_row(bc_rows *rows)
{
    bc_lp_add_row(rows->lp, rows->terms, rows->term_count, -rows->constant_s);
    rows->term_count = 0;
    rows->constant_s = 0;
}

/* A demand that rests on a stem alone holds for all its routes, and one row serves them all. */
static uint32_t delay_column(const bc_rows *rows, const bc_demand *demand)
{
    const bc_agenda *agenda = &rows->solver->agenda;
    uint32_t last = demand->job;
    for (uint32_t i = 0; i < demand->claim_count; i++)
        last = BC_MAX(last, demand->claims[i].last);
    uint32_t stem = last < agenda->open ? agenda->origins[last].visit->stem : BC_NONE;
    return stem != BC_NONE ? rows->stem_columns[stem] : rows->delay_column;
}

void bc_rows_add_demand(bc_rows *rows, const bc_demand *demand)
{
    double lanes = demand->pooled ? rows->solver->agenda.capacity : 1;
    add_term(rows, delay_column(rows, demand), -lanes);
    if (demand->pooled) {
        for (uint32_t job = 0; job <= demand->job; job++)
            add_hold(rows, job);
        for (uint32_t i = 0; i < demand->claim_count; i++)
            add_claim(rows, demand->claims[i].last);
        add_due(rows, demand->job, demand->claim_count - lanes);
        blame(rows, demand->job);
    } else {
        add_claim(rows, demand->job);
    }
    bc_solver_spend(rows->solver, 5 * (uint64_t)demand->job + 10 * (uint64_t)rows->term_count);
    end_row(rows);
}

/* Sets the costs that the lines give for the present cuts. */
static void follow_lines(bc_cutting *cutting, const bc_line *lines)
{
    for (uint32_t i = 0; i < cutting->count; i++) {
        bc_piece *piece = &cutting->pieces[i];
        double moved_s = piece->from_s - lines[i].piece.from_s;
        double end_moved_s = piece[1].from_s - lines[i + 1].piece.from_s;
        piece->due_s = lines[i].piece.due_s + lines[i].due_slope * moved_s;
        piece->hold_s = lines[i].piece.hold_s + lines[i].hold_slope * (end_moved_s - moved_s);
    }
}

bool bc_rows_read_cuts(bc_rows *rows, bc_sketch *sketch)
{
    bool in_order = true;
    for (uint32_t place = 0; place < rows->scope->portions.count; place++) {
        bc_cutting *cutting = &sketch->cuttings[rows->scope->portions.members[place]];
        const bc_line *lines = &rows->lines[rows->first_line[place]];
        for (uint32_t i = cutting->fixed + 1; i < cutting->count; i++) {
            cutting->pieces[i].from_s = lines[i].piece.from_s +
                                        bc_lp_value(rows->lp, lines[i].column) -
                                        bc_lp_value(rows->lp, lines[i].column + 1);
            if (cutting->pieces[i].from_s >= cutting->pieces[i - 1].from_s * (1 - 1e-12))
                continue;
            /* Constraint (8). */
            in_order = false;
            add_move(rows, &lines[i - 1], 1);
            add_move(rows, &lines[i], -1);
            rows->constant_s = lines[i - 1].piece.from_s - lines[i].piece.from_s;
            end_row(rows);
        }
        follow_lines(cutting, lines);
    }
    return in_order;
}

double bc_rows_finish(bc_rows *rows, bc_sketch *sketch)
{
    double moved = 0;
    for (uint32_t place = 0; place < rows->scope->portions.count; place++) {
        bc_cutting *cutting = &sketch->cuttings[rows->scope->portions.members[place]];
        const bc_line *lines = &rows->lines[rows->first_line[place]];
        for (uint32_t i = cutting->count - 1; i > 0; i--) {
            double *from_s = &cutting->pieces[i].from_s, was_s = lines[i].piece.from_s;
            *from_s = fmax(0, fmin(*from_s, cutting->pieces[i + 1].from_s));
            if (*from_s != was_s)
                moved = fmax(moved, fabs(*from_s - was_s) / fmax(*from_s, was_s));
        }
        follow_lines(cutting, lines);
        cutting->pressure_s = 0;
    }
    for (const bc_blame *b = rows->blames; b < rows->blames + rows->blame_count; b++) {
        bc_cutting *cutting = &sketch->cuttings[b->origin.visit->portion];
        cutting->pressure_s +=
            bc_lp_price(rows->lp, b->row) * cutting->pieces[b->origin.piece].hold_s;
    }
    return moved;
}
