#include "libplanner/solve/lp/rows.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define WIDEST_SECANT 0.15 /* on each side of a cut, over the load before it */

void bc_rows_clear(bc_rows *rows)
{
    free(rows->prefix_columns);
    free(rows->lines);
    free(rows->first_line);
    free(rows->terms);
    free(rows->box_terms);
    free(rows->row_segments);
}

/* A real curve is a staircase, so its slope is taken over the distance that the cut may move. */
static double due_slope(const bc_model *model, uint32_t portion, double from_s, double trust_radius)
{
    double low_s = 0, high_s = model->portions[portion].load_s;
    if (model->problem->title->portions[portion].curve && from_s > 0) {
        double width_s = from_s * fmin(trust_radius / 2, WIDEST_SECANT);
        low_s = from_s - width_s;
        high_s = fmin(high_s, from_s + width_s);
    }
    return (bc_problem_time_at(model->problem, portion, high_s) -
            bc_problem_time_at(model->problem, portion, low_s)) /
           (high_s - low_s);
}

static void add_lines(bc_rows *rows, const bc_candidate *candidate, uint32_t portion,
                      double trust_radius, double move_penalty_s)
{
    const bc_model *model = candidate->model;
    const bc_segmentation *segmentation = &candidate->segmentations[portion];
    double load_s = model->portions[portion].load_s;
    double typical_s = load_s;
    bc_linear_segment *lines = &rows->lines[rows->line_count];
    rows->line_count += segmentation->count + 1;
    for (uint32_t i = segmentation->count + 1; i-- > 0;) {
        const bc_model_segment *segment = &segmentation->segments[i];
        bc_linear_segment *line = &lines[i];
        *line = (bc_linear_segment){.segment = *segment, .column = BC_NONE};
        if (i == segmentation->count)
            continue;
        line->hold_slope = candidate->cost_form == BC_COST_LOWER
                               ? model->costs.least_slope
                               : bc_costs_slope(&model->costs, bc_segment_load_s(segment));
        if (segmentation->boxes) {
            line->box = &segmentation->boxes[i];
            line->box->hold_price = line->box->due_price = 0;
            line->hold_slope = line->box->hold.slope;
        }
        if (i <= segmentation->fixed)
            continue;
        line->due_slope = line->box ? line->box->due.slope
                                    : due_slope(model, portion, segment->from_s, trust_radius);
        /* An earlier LP may have left segments empty, and such a cut says nothing about scale. */
        typical_s = fmax(segment->from_s, 0.2 * typical_s / (1 + 1 / model->costs.least_slope));
        typical_s = fmax(typical_s, 1e-3 * model->negligible_s);
        bc_interval limits_s = line->box ? line->box->from_s : (bc_interval){0, load_s};
        double later_s = fmin(limits_s.high - segment->from_s, trust_radius * typical_s);
        double earlier_s = fmin(segment->from_s - limits_s.low, trust_radius * typical_s);
        double cost = move_penalty_s / typical_s;
        line->column = bc_lp_add_column(rows->lp, (bc_lp_column){0, later_s, cost, typical_s});
        bc_lp_add_column(rows->lp, (bc_lp_column){0, earlier_s, cost, typical_s});
    }
}

/* Paths outside the subproblem cannot change, so a delay that they share cannot go below theirs. */
static double outside_min_delay_s(const bc_candidate *candidate, const bc_subproblem *subproblem,
                                  uint32_t cohort)
{
    const bc_cohort *paths = &candidate->model->cohorts[cohort];
    double min_delay_s = 0;
    for (uint32_t i = paths->first_path; i < paths->first_path + paths->path_count; i++)
        if (!bc_set_has(&subproblem->paths, i))
            min_delay_s = BC_MAX(min_delay_s, candidate->schedules[i].min_delay_s);
    return min_delay_s;
}

/* A first guess may need far more delay than the best cuts, but its first segment will not. */
static double typical_delay_s(const bc_candidate *candidate, uint32_t path)
{
    uint32_t opening = candidate->model->paths[path].visits[0].portion;
    return fmax(
        candidate->segmentations[opening].segments[0].hold_s,
        fmax(1e-4 * candidate->schedules[path].min_delay_s, candidate->model->negligible_s));
}

static double add_delay_columns(bc_rows *rows, const bc_candidate *candidate,
                                const bc_subproblem *subproblem)
{
    const bc_model *model = candidate->model;
    double total_s = 0;
    for (uint32_t i = 0; i < subproblem->cohorts.count; i++) {
        const bc_cohort *cohort = &model->cohorts[subproblem->cohorts.members[i]];
        double typical_s = typical_delay_s(candidate, cohort->first_path);
        bc_lp_add_column(rows->lp,
                         (bc_lp_column){outside_min_delay_s(candidate, subproblem,
                                                            subproblem->cohorts.members[i]),
                                        model->max_delay_s, cohort->weight, typical_s});
        total_s += cohort->weight * typical_s;
        bc_solver_spend(rows->solver, 10 * (uint64_t)cohort->path_count);
    }
    return total_s;
}

/* How many of a path's first visits can have preemptive constraints on a prefix. */
static uint32_t count_prefixes(const bc_candidate *candidate, uint32_t index)
{
    const bc_model_path *path = &candidate->model->paths[index];
    if (candidate->schedules[index].pinned == candidate->schedules[index].count)
        return 0;
    uint32_t count = 0;
    while (count < path->visit_count && path->visits[count].prefix != BC_NONE)
        count++;
    return count;
}

static void add_at_most(bc_rows *rows, uint32_t lesser, uint32_t greater)
{
    bc_lp_add_row(rows->lp, (bc_lp_term[]){{lesser, 1}, {greater, -1}}, 2, 0);
}

/* A prefix's delay is at most that of each prefix, or path, that extends it. */
static void add_prefixes(bc_rows *rows, const bc_candidate *candidate)
{
    const bc_model *model = candidate->model;
    const bc_set *paths = &rows->subproblem->paths;
    for (const uint32_t *index = paths->members; index < paths->members + paths->count; index++)
        for (uint32_t i = count_prefixes(candidate, *index); i-- > 0;)
            rows->prefix_columns[model->paths[*index].visits[i].prefix] = BC_NONE;
    for (const uint32_t *index = paths->members; index < paths->members + paths->count; index++) {
        const bc_model_path *path = &model->paths[*index];
        uint32_t above = rows->subproblem->cohorts.place_of[path->cohort];
        for (uint32_t i = count_prefixes(candidate, *index); i-- > 0;) {
            uint32_t *column = &rows->prefix_columns[path->visits[i].prefix];
            bool known = *column != BC_NONE;
            if (!known)
                *column =
                    bc_lp_add_column(rows->lp, (bc_lp_column){0, model->max_delay_s, 0,
                                                              typical_delay_s(candidate, *index)});
            add_at_most(rows, *column, above);
            above = *column;
            if (known)
                break;
        }
    }
}

bc_status bc_rows_init(bc_rows *rows, bc_solver *solver, const bc_candidate *candidate,
                       const bc_subproblem *subproblem, double trust_radius, double move_penalty)
{
    *rows = (bc_rows){.solver = solver,
                      .lp = solver->lp,
                      .subproblem = subproblem,
                      .prefix_columns = bc_array_new(solver->model.prefix_count, sizeof(uint32_t)),
                      .first_line = bc_array_new(subproblem->portions.count, sizeof(uint32_t))};
    if (!rows->prefix_columns || !rows->first_line)
        return BC_ERR_MEMORY;
    bc_lp_clear(rows->lp);
    double move_penalty_s = move_penalty * add_delay_columns(rows, candidate, subproblem);
    for (uint32_t i = 0; i < subproblem->portions.count; i++) {
        uint32_t portion = subproblem->portions.members[i];
        size_t needed = (size_t)rows->line_count + candidate->segmentations[portion].count + 1;
        if (!bc_array_reserve(&rows->lines, &rows->line_room, needed, sizeof(bc_linear_segment)))
            return BC_ERR_MEMORY;
        rows->first_line[i] = rows->line_count;
        add_lines(rows, candidate, portion, trust_radius, move_penalty_s);
    }
    add_prefixes(rows, candidate);
    return BC_OK;
}

bc_linear_segment *bc_rows_line(const bc_rows *rows, uint32_t job)
{
    const bc_job_source *source = &rows->solver->job_list.sources[job];
    uint32_t place = rows->subproblem->portions.place_of[source->visit->portion];
    return place == BC_NONE ? NULL : &rows->lines[rows->first_line[place] + source->segment];
}

static void add_term(bc_rows *rows, uint32_t column, double factor)
{
    if (rows->term_count < rows->term_room ||
        bc_array_reserve(&rows->terms, &rows->term_room, rows->term_count + 1, sizeof(bc_lp_term)))
        rows->terms[rows->term_count++] = (bc_lp_term){column, factor};
    else
        rows->out_of_memory = true;
}

static void add_move(bc_rows *rows, const bc_linear_segment *line, double factor)
{
    if (line->column == BC_NONE)
        return;
    add_term(rows, line->column, factor);
    add_term(rows, line->column + 1, -factor);
}

static void add_box_term(bc_rows *rows, double *price, double factor)
{
    if (bc_array_reserve(&rows->box_terms, &rows->box_term_room, rows->box_term_count + 1,
                         sizeof(bc_box_term)))
        rows->box_terms[rows->box_term_count++] =
            (bc_box_term){bc_lp_row_count(rows->lp), factor, price};
    else
        rows->out_of_memory = true;
}

static void add_hold(bc_rows *rows, uint32_t job)
{
    const bc_linear_segment *line = bc_rows_line(rows, job);
    rows->constant_s += line ? line->segment.hold_s : rows->solver->job_list.jobs[job].hold_s;
    if (!line)
        return;
    add_move(rows, line, -line->hold_slope);
    add_move(rows, line + 1, line->hold_slope);
    if (line->box)
        add_box_term(rows, &line->box->hold_price, 1);
}

static void add_due(bc_rows *rows, uint32_t job, double factor)
{
    const bc_job_list *job_list = &rows->solver->job_list;
    const bc_linear_segment *line = bc_rows_line(rows, job);
    double due_s = job_list->jobs[job].due_s;
    if (line) {
        due_s = job_list->sources[job].visit->offset_s + line->segment.due_s +
                rows->solver->model.costs.grace_s;
        add_move(rows, line, factor * line->due_slope);
        if (line->box)
            add_box_term(rows, &line->box->due_price, -factor);
    }
    rows->constant_s += factor * due_s;
}

static void note_row_segment(bc_rows *rows, uint32_t job)
{
    if (!bc_rows_line(rows, job))
        return;
    if (bc_array_reserve(&rows->row_segments, &rows->row_segment_room, rows->row_segment_count + 1,
                         sizeof(bc_row_segment)))
        rows->row_segments[rows->row_segment_count++] =
            (bc_row_segment){bc_lp_row_count(rows->lp), rows->solver->job_list.sources[job]};
    else
        rows->out_of_memory = true;
}

/* Adds how long before playback a chain must start: its work, less its deadline. */
static void add_chain(bc_rows *rows, uint32_t last)
{
    const bc_job_list *job_list = &rows->solver->job_list;
    for (uint32_t job = job_list->preemptive; job < last; job++)
        if (job_list->lane_of[job] == job_list->lane_of[last])
            add_hold(rows, job);
    add_hold(rows, last);
    add_due(rows, last, -1);
    note_row_segment(rows, last);
}

static void end_row(bc_rows *rows)
{
    bc_lp_add_row(rows->lp, rows->terms, rows->term_count, -rows->constant_s);
    rows->term_count = 0;
    rows->constant_s = 0;
}

/* A constraint on a prefix alone holds for all its paths, so one row serves them all. */
static uint32_t delay_column(const bc_rows *rows, const bc_constraint *constraint)
{
    const bc_job_list *job_list = &rows->solver->job_list;
    uint32_t last = constraint->job;
    for (uint32_t i = 0; i < constraint->chain_count; i++)
        last = BC_MAX(last, constraint->chains[i].last);
    uint32_t prefix = last < job_list->preemptive ? job_list->sources[last].visit->prefix : BC_NONE;
    return prefix != BC_NONE ? rows->prefix_columns[prefix] : rows->delay_column;
}

/*
 * On one lane:  (hold of the chain) - d(k) - t <= 0.
 * Pooled:       sum of h(i) over i <= k  +  sum over chains of (hold - d(last) + d(k))
 *               - s d(k) - s t <= 0.
 */
void bc_rows_add_constraint(bc_rows *rows, const bc_constraint *constraint)
{
    double lanes = constraint->pooled ? rows->solver->job_list.capacity : 1;
    add_term(rows, delay_column(rows, constraint), -lanes);
    if (constraint->pooled) {
        for (uint32_t job = 0; job <= constraint->job; job++)
            add_hold(rows, job);
        for (uint32_t i = 0; i < constraint->chain_count; i++)
            add_chain(rows, constraint->chains[i].last);
        add_due(rows, constraint->job, constraint->chain_count - lanes);
        note_row_segment(rows, constraint->job);
    } else {
        add_chain(rows, constraint->job);
    }
    bc_solver_spend(rows->solver, 5 * (uint64_t)constraint->job + 10 * (uint64_t)rows->term_count);
    end_row(rows);
}

/* Sets the linearised costs for the present cuts. */
static void follow_lines(bc_segmentation *segmentation, const bc_linear_segment *lines)
{
    for (uint32_t i = 0; i < segmentation->count; i++) {
        bc_model_segment *segment = &segmentation->segments[i];
        double moved_s = segment->from_s - lines[i].segment.from_s;
        double end_moved_s = segment[1].from_s - lines[i + 1].segment.from_s;
        segment->due_s = lines[i].segment.due_s + lines[i].due_slope * moved_s;
        segment->hold_s = lines[i].segment.hold_s + lines[i].hold_slope * (end_moved_s - moved_s);
    }
}

/* Adds the row: sign * (the segment's load - `limit_s`) <= 0. */
static void limit_load(bc_rows *rows, const bc_linear_segment *line, double sign, double limit_s)
{
    add_move(rows, line, -sign);
    add_move(rows, line + 1, sign);
    rows->constant_s = sign * (line[1].segment.from_s - line->segment.from_s - limit_s);
    end_row(rows);
}

/* Adds a row for each segment whose load is outside its box, and returns whether none is. */
static bool keep_to_boxes(bc_rows *rows, const bc_segmentation *segmentation,
                          const bc_linear_segment *lines)
{
    uint32_t before = bc_lp_row_count(rows->lp);
    for (uint32_t i = 0; i < segmentation->count; i++) {
        const bc_interval *limits_s = &segmentation->boxes[i].load_s;
        double load_s = bc_segment_load_s(&segmentation->segments[i]);
        double rounding_s = 1e-9 * segmentation->segments[i + 1].from_s;
        if (load_s > limits_s->high + rounding_s)
            limit_load(rows, &lines[i], 1, limits_s->high);
        else if (load_s < limits_s->low - rounding_s)
            limit_load(rows, &lines[i], -1, limits_s->low);
    }
    return bc_lp_row_count(rows->lp) == before;
}

bool bc_rows_read_cuts(bc_rows *rows, bc_candidate *candidate)
{
    bool in_order = true;
    for (uint32_t place = 0; place < rows->subproblem->portions.count; place++) {
        bc_segmentation *segmentation =
            &candidate->segmentations[rows->subproblem->portions.members[place]];
        const bc_linear_segment *lines = &rows->lines[rows->first_line[place]];
        for (uint32_t i = segmentation->fixed + 1; i < segmentation->count; i++) {
            segmentation->segments[i].from_s = lines[i].segment.from_s +
                                               bc_lp_value(rows->lp, lines[i].column) -
                                               bc_lp_value(rows->lp, lines[i].column + 1);
            if (segmentation->segments[i].from_s >=
                segmentation->segments[i - 1].from_s * (1 - 1e-12))
                continue;
            /* Constraint (8). */
            in_order = false;
            limit_load(rows, &lines[i - 1], -1, 0);
        }
        if (segmentation->boxes)
            in_order &= keep_to_boxes(rows, segmentation, lines);
        follow_lines(segmentation, lines);
    }
    return in_order;
}

double bc_rows_finish(bc_rows *rows, bc_candidate *candidate)
{
    double moved = 0;
    for (uint32_t place = 0; place < rows->subproblem->portions.count; place++) {
        bc_segmentation *segmentation =
            &candidate->segmentations[rows->subproblem->portions.members[place]];
        const bc_linear_segment *lines = &rows->lines[rows->first_line[place]];
        for (uint32_t i = segmentation->count - 1; i > 0; i--) {
            double *from_s = &segmentation->segments[i].from_s, was_s = lines[i].segment.from_s;
            *from_s = fmax(0, fmin(*from_s, segmentation->segments[i + 1].from_s));
            if (*from_s != was_s)
                moved = fmax(moved, fabs(*from_s - was_s) / fmax(*from_s, was_s));
        }
        follow_lines(segmentation, lines);
        segmentation->dual_cost_s = 0;
    }
    for (const bc_row_segment *b = rows->row_segments;
         b < rows->row_segments + rows->row_segment_count; b++) {
        bc_segmentation *segmentation = &candidate->segmentations[b->source.visit->portion];
        segmentation->dual_cost_s +=
            bc_lp_price(rows->lp, b->row) * segmentation->segments[b->source.segment].hold_s;
    }
    for (const bc_box_term *t = rows->box_terms; t < rows->box_terms + rows->box_term_count; t++)
        *t->price += bc_lp_price(rows->lp, t->row) * t->factor;
    return moved;
}
