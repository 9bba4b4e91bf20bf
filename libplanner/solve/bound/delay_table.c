#include "libplanner/solve/bound/delay_table.h"

#include <assert.h>
#include <math.h>

#include "support/array.h"

#define PRECISION        5e-4
#define MOST_CELLS       20000
#define MOST_LP_SEGMENTS 200

static_assert(BC_MAX_CHANNELS <= UINT16_MAX, "a cell's ranges are 16 bits wide");

enum {
    INHERITED, /* its delay is that of the cell that it was cut from */
    WALKED,    /* its delay is from single_path.h */
    TIGHT,  /* and that delay holds for its least channels too, so that dividing it gains nothing */
    SOLVED, /* it is one allocation, whose LP has been solved */
};

#define ORDER(a, b) (((a) > (b)) - ((a) < (b)))

int bc_delay_table_compare(const bc_model *model, uint32_t a, uint32_t b)
{
    const bc_model_path *x = &model->paths[a], *y = &model->paths[b];
    int order = x->capacity != y->capacity ? ORDER(x->capacity, y->capacity)
                                           : ORDER(x->visit_count, y->visit_count);
    if (!order && !model->problem->timing.network.ideal)
        order = ORDER(x->dropped_count, y->dropped_count);
    for (uint32_t i = 0; !order && i < bc_delay_table_visits(x); i++) {
        uint32_t p = x->visits[i].portion, q = y->visits[i].portion;
        const bc_title_portion *sources = model->problem->title->portions;
        order = ORDER(sources[p].curve ? p : BC_NONE, sources[q].curve ? q : BC_NONE);
        order = order ? order : ORDER(x->visits[i].offset_s, y->visits[i].offset_s);
        order = order ? order : ORDER(sources[p].duration_s, sources[q].duration_s);
        order = order ? order : ORDER(model->portions[p].load_s, model->portions[q].load_s);
    }
    return order;
}

/* One query in progress. */
typedef struct table_search {
    bc_delay_table *table;
    bc_table_context *context;
    const bc_table_query *query;
    bc_model_path path; /* cut to the table's visits */
} table_search;

static double cell_cost_s(const table_search *s, const bc_delay_cell *cell)
{
    const bc_table_query *query = s->query;
    double channels = 0;
    for (uint32_t i = 0; i < s->path.visit_count; i++)
        channels += query->shares[i][BC_MIN(cell->least[i], query->top[i])];
    return query->weight * cell->delay_s + query->price_s * channels;
}

static bc_channel_range *set_ranges(const table_search *s, const uint16_t *least,
                                    const uint16_t *most)
{
    for (uint32_t i = 0; i < s->path.visit_count; i++)
        s->context->ranges[s->path.visits[i].portion] = (bc_channel_range){least[i], most[i]};
    return s->context->ranges;
}

static bc_status add_cell(table_search *s, const bc_delay_cell *cell)
{
    bc_delay_table *table = s->table;
    bc_table_context *context = s->context;
    if (!bc_array_reserve(&table->cells, &table->room, table->count + 1, sizeof *cell) ||
        !bc_array_reserve(&context->costs_s, &context->cost_room, table->count + 1, sizeof(double)))
        return BC_ERR_MEMORY;
    context->costs_s[table->count] = cell_cost_s(s, cell);
    table->cells[table->count++] = *cell;
    return BC_OK;
}

/* Leaves up to `most` channels of one visit in a cell, and makes a new cell of the rest. */
static bc_status divide(table_search *s, size_t index, uint32_t visit, uint32_t most)
{
    bc_delay_cell *cell = &s->table->cells[index];
    cell->stage = INHERITED;
    bc_delay_cell rest = *cell;
    rest.least[visit] = (uint16_t)(most + 1);
    cell->most[visit] = (uint16_t)most;
    return add_cell(s, &rest);
}

/* Far below the likely count a range is halved. Nearer, its counts are taken one at a time. */
static uint32_t split_point(const table_search *s, const bc_delay_cell *cell, uint32_t visit)
{
    uint32_t least = cell->least[visit],
             likely = BC_MIN(s->query->likely[visit], cell->most[visit]);
    return likely > least ? (least + likely - 1) / 2 : least;
}

static bool can_divide(const table_search *s, const bc_delay_cell *cell, uint32_t visit)
{
    return cell->least[visit] < BC_MIN(cell->most[visit], s->query->top[visit]);
}

/* Strong branching: divides the range whose lower part raises the delay most. */
static bc_status branch(table_search *s, size_t index)
{
    static const double rises[] = {4, 1.5, 1.1, 1.01};
    bc_solver *solver = s->context->solver;
    bc_delay_cell *cell = &s->table->cells[index];
    double delay_s = fmax(cell->delay_s, solver->model.negligible_s);
    bc_channel_range *ranges = set_ranges(s, cell->least, cell->least);
    if (bc_single_path_fits(solver, &s->path, ranges, delay_s * (1 + 2 * PRECISION))) {
        cell->stage = TIGHT;
        return BC_OK;
    }
    uint32_t first = BC_NONE;
    for (size_t rise = 0; rise < BC_COUNT(rises); rise++) {
        for (uint32_t i = 0; i < s->path.visit_count; i++) {
            if (!can_divide(s, cell, i))
                continue;
            first = BC_MIN(first, i);
            uint32_t most = split_point(s, cell, i);
            set_ranges(s, cell->least, cell->most)[s->path.visits[i].portion].most = most;
            if (!bc_single_path_fits(solver, &s->path, ranges, delay_s * rises[rise]))
                return divide(s, index, i, most);
        }
    }
    if (first != BC_NONE)
        return divide(s, index, first, split_point(s, cell, first));
    cell->stage = TIGHT;
    return BC_OK;
}

/* The boxes assume a cap on the delay, and prove no more than that, so it rises until slack. */
static bc_status solve_lp(table_search *s, bc_delay_cell *cell)
{
    bc_solver *solver = s->context->solver;
    bc_relaxation *relaxation = &s->context->relaxation;
    const bc_channel_range *ranges = set_ranges(s, cell->least, cell->most);
    double weight = solver->model.cohorts[s->path.cohort].weight;
    bc_subproblem_set_path(&relaxation->subproblem, s->table->path);
    for (int round = 0; round < 4; round++) {
        double cap_s = relaxation->envelopes ? 1.3 * cell->delay_s : INFINITY, bound_s = 0;
        BC_TRY(bc_relaxation_reset(relaxation, ranges));
        if (relaxation->envelopes &&
            !bc_single_path_limit_boxes(solver, &s->path, ranges, cap_s, &relaxation->candidate))
            bound_s = INFINITY;
        else
            BC_TRY(bc_relaxation_solve(relaxation, weight * cap_s, &bound_s));
        /* The LP would take it as a floor for the other paths of the cohort. */
        relaxation->candidate.schedules[s->table->path].min_delay_s = 0;
        cell->delay_s = fmax(cell->delay_s, fmin(bound_s / weight, cap_s));
        if (bound_s / weight < cap_s)
            break;
    }
    return BC_OK;
}

/* An LP needs a single allocation, so the cell is first divided down to its least one. */
static bc_status examine_by_lp(table_search *s, size_t index)
{
    bc_delay_cell *cell = &s->table->cells[index];
    uint32_t segments = 0;
    for (uint32_t i = 0; i < s->path.visit_count; i++)
        segments += cell->least[i];
    bool is_whole =
        s->path.visit_count == s->context->solver->model.paths[s->table->path].visit_count;
    if (segments > MOST_LP_SEGMENTS || !is_whole || cell->delay_s == 0) {
        cell->stage = SOLVED;
        return BC_OK;
    }
    for (uint32_t i = 0; i < s->path.visit_count; i++)
        if (can_divide(s, cell, i))
            return divide(s, index, i, cell->least[i]);
    cell->stage = SOLVED;
    for (uint32_t i = 0; i < s->path.visit_count; i++)
        if (cell->least[i] < cell->most[i])
            return BC_OK;
    return solve_lp(s, cell);
}

/* Takes a cell one stage further, unless the work for that has run out. */
static bc_status refine(table_search *s, size_t index, bool *refined)
{
    bc_table_context *context = s->context;
    bc_solver *solver = context->solver;
    bc_delay_cell *cell = &s->table->cells[index];
    uint64_t *left = cell->stage == TIGHT ? &context->lp_work : &context->walk_work,
             before = solver->work;
    *refined = cell->stage != SOLVED && *left > 0 && s->table->count < MOST_CELLS &&
               !bc_solver_must_stop(solver);
    if (!*refined)
        return BC_OK;
    if (cell->stage == INHERITED) {
        cell->delay_s = bc_single_path_delay_s(
            solver, &s->path, set_ranges(s, cell->least, cell->most), cell->delay_s, PRECISION);
        cell->stage = WALKED;
    } else {
        BC_TRY(cell->stage == WALKED ? branch(s, index) : examine_by_lp(s, index));
    }
    context->costs_s[index] = cell_cost_s(s, &s->table->cells[index]);
    bc_solver_spend(solver, s->table->count);
    *left -= BC_MIN(*left, solver->work - before);
    return BC_OK;
}

bc_status bc_delay_table_minimise(bc_delay_table *table, bc_table_context *context,
                                  const bc_table_query *query, bc_delay_cell *cell, double *cost_s)
{
    const bc_model *model = &context->solver->model;
    table_search s = {table, context, query, model->paths[table->path]};
    s.path.visit_count = bc_delay_table_visits(&s.path);
    if (!table->count) {
        bc_delay_cell all = {0};
        for (uint32_t i = 0; i < s.path.visit_count; i++) {
            all.least[i] = 1;
            all.most[i] = (uint16_t)(model->channels - model->portion_count + 1);
        }
        BC_TRY(add_cell(&s, &all));
    }
    for (size_t i = 0; i < table->count; i++)
        context->costs_s[i] = cell_cost_s(&s, &table->cells[i]);
    bc_solver_spend(context->solver, 100 + table->count * (3 + 2 * s.path.visit_count));
    size_t best = 0;
    for (bool refined = true; refined;) {
        for (size_t i = 0; i < table->count; i++)
            best = context->costs_s[i] < context->costs_s[best] ? i : best;
        BC_TRY(refine(&s, best, &refined));
    }
    *cell = table->cells[best];
    *cost_s = context->costs_s[best];
    return BC_OK;
}
