#include "libplanner/solve/bound/relaxation.h"

#include <math.h>
#include <stdlib.h>

#include "libplanner/solve/lp/program.h"
#include "support/array.h"

#define ROUNDING   1e-12 /* of a portion's load */
#define MOST_DRAWS 4     /* of the lines, for one bound */

bc_status bc_relaxation_init(bc_relaxation *relaxation, bc_solver *solver, bc_envelopes *envelopes)
{
    *relaxation = (bc_relaxation){.solver = solver, .envelopes = envelopes};
    BC_TRY(bc_subproblem_init(&relaxation->subproblem, &solver->model));
    BC_TRY(bc_candidate_init(&relaxation->candidate, &solver->model));
    relaxation->candidate.cost_form = BC_COST_LOWER;
    return BC_OK;
}

void bc_relaxation_clear(bc_relaxation *relaxation)
{
    bc_candidate_clear(&relaxation->candidate);
    bc_subproblem_clear(&relaxation->subproblem);
    free(relaxation->boxes);
}

/*
 * As in bc_candidate_share_risk(), a portion takes the downloads of its longest path. They are
 * rounded down to four binary digits, since each count needs a table of costs.
 */
static void count_downloads(bc_relaxation *relaxation, const bc_channel_range *ranges)
{
    const bc_set *paths = &relaxation->subproblem.paths;
    for (const uint32_t *index = paths->members; index < paths->members + paths->count; index++) {
        const bc_model_path *path = &relaxation->solver->model.paths[*index];
        uint32_t downloads = bc_least_downloads(path, ranges), unit = 1;
        while (downloads >= 16 * unit)
            unit *= 2;
        downloads -= downloads % unit;
        for (uint32_t i = 0; i < path->visit_count; i++) {
            bc_segmentation *visited =
                &relaxation->candidate.segmentations[path->visits[i].portion];
            visited->downloads = BC_MAX(visited->downloads, downloads);
        }
    }
}

bc_status bc_relaxation_reset(bc_relaxation *relaxation, const bc_channel_range *ranges)
{
    const bc_set *portions = &relaxation->subproblem.portions;
    bc_candidate *candidate = &relaxation->candidate;
    relaxation->box_count = 0;
    for (const uint32_t *p = portions->members; p < portions->members + portions->count; p++) {
        bc_segmentation *segmentation = &candidate->segmentations[*p];
        segmentation->optional = ranges[*p].most - ranges[*p].least;
        segmentation->boxes = NULL;
        segmentation->downloads = 1;
        BC_TRY(bc_candidate_resize(candidate, *p, 1)); /* forgets the last cuts */
        BC_TRY(bc_candidate_resize(candidate, *p, ranges[*p].most));
        relaxation->box_count += relaxation->envelopes ? ranges[*p].most : 0;
    }
    if (!relaxation->envelopes)
        return BC_OK;
    if (!bc_array_reserve(&relaxation->boxes, &relaxation->box_room, relaxation->box_count,
                          sizeof(bc_segment_box)))
        return BC_ERR_MEMORY;
    bc_segment_box *box = relaxation->boxes;
    for (const uint32_t *p = portions->members; p < portions->members + portions->count; p++) {
        double load_s = candidate->model->portions[*p].load_s;
        candidate->segmentations[*p].boxes = box;
        for (uint32_t i = 0; i < ranges[*p].most; i++)
            *box++ = (bc_segment_box){.from_s = {0, i ? load_s : 0}, .load_s = {0, load_s}};
    }
    count_downloads(relaxation, ranges);
    return BC_OK;
}

/* Returns false if that leaves it empty. */
static bool intersect(bc_interval *interval, double low, double high, double rounding)
{
    interval->low = fmax(interval->low, low - rounding);
    interval->high = fmin(interval->high, high + rounding);
    return interval->low <= interval->high;
}

/* Narrows the boxes by from(i + 1) = from(i) + load(i). Returns false if they hold no cuts. */
static bool propagate(bc_segmentation *segmentation)
{
    bc_segment_box *boxes = segmentation->boxes;
    double load_s = segmentation->segments[segmentation->count].from_s,
           rounding = ROUNDING * load_s;
    for (uint32_t i = 1; i < segmentation->count; i++) {
        const bc_segment_box *before = &boxes[i - 1];
        if (!intersect(&boxes[i].from_s, before->from_s.low + before->load_s.low,
                       before->from_s.high + before->load_s.high, rounding))
            return false;
    }
    bc_interval end = {load_s, load_s};
    for (uint32_t i = segmentation->count; i-- > 0; end = boxes[i].from_s) {
        bc_interval *from = &boxes[i].from_s, *load = &boxes[i].load_s;
        if (!intersect(from, end.low - load->high, end.high - load->low, rounding) ||
            !intersect(load, end.low - from->high, end.high - from->low, rounding))
            return false;
    }
    for (uint32_t i = 1; i < segmentation->count; i++) {
        double *from_s = &segmentation->segments[i].from_s;
        *from_s = fmin(fmax(*from_s, boxes[i].from_s.low), boxes[i].from_s.high);
    }
    return true;
}

static bc_graph_point curve_at(const bc_problem *problem, uint32_t portion, double from_s)
{
    return (bc_graph_point){from_s, -bc_problem_time_at(problem, portion, from_s)};
}

static bc_status draw_hold(bc_relaxation *relaxation, bc_segmentation *segmentation, uint32_t index)
{
    const bc_costs *costs = &relaxation->solver->model.costs;
    bc_segment_box *box = &segmentation->boxes[index];
    bool is_optional = index + segmentation->optional >= segmentation->count;
    box->hold = (bc_affine){is_optional ? 0 : costs->least_fixed_s, costs->least_slope};
    if (costs->problem->timing.network.ideal)
        return BC_OK;
    const bc_point_list *steps =
        bc_envelopes_holds(relaxation->envelopes, segmentation->downloads, box->load_s.high);
    if (!steps)
        return BC_ERR_MEMORY;
    bc_graph_point left = is_optional ? (bc_graph_point){0, 0} : bc_step_at(steps, box->load_s.low);
    double load_s = fmin(fmax(bc_segment_load_s(&segmentation->segments[index]), box->load_s.low),
                         box->load_s.high);
    bc_affine line =
        bc_line_under(relaxation->solver, steps, left, bc_step_at(steps, box->load_s.high), load_s);
    if (bc_affine_at(line, load_s) > bc_affine_at(box->hold, load_s))
        box->hold = line;
    return BC_OK;
}

static bc_status draw_due(bc_relaxation *relaxation, uint32_t portion, uint32_t index)
{
    const bc_model *model = &relaxation->solver->model;
    const bc_title_portion *source = &model->problem->title->portions[portion];
    bc_segmentation *segmentation = &relaxation->candidate.segmentations[portion];
    bc_segment_box *box = &segmentation->boxes[index];
    box->due = (bc_affine){0, source->duration_s / model->portions[portion].load_s};
    if (!source->curve)
        return BC_OK;
    const bc_point_list *corners = bc_envelopes_curve(relaxation->envelopes, portion);
    if (!corners)
        return BC_ERR_MEMORY;
    bc_affine line = bc_line_under(
        relaxation->solver, corners, curve_at(model->problem, portion, box->from_s.low),
        curve_at(model->problem, portion, box->from_s.high), segmentation->segments[index].from_s);
    box->due = (bc_affine){-line.intercept, -line.slope};
    return BC_OK;
}

/* Draws every line at the present cuts. */
static bc_status draw_lines(bc_relaxation *relaxation)
{
    const bc_set *portions = &relaxation->subproblem.portions;
    for (const uint32_t *p = portions->members; p < portions->members + portions->count; p++) {
        bc_segmentation *segmentation = &relaxation->candidate.segmentations[*p];
        for (uint32_t i = 0; i < segmentation->count; i++) {
            BC_TRY(draw_hold(relaxation, segmentation, i));
            BC_TRY(draw_due(relaxation, *p, i));
        }
        bc_candidate_update_costs(&relaxation->candidate, *p);
    }
    return BC_OK;
}

bc_status bc_relaxation_solve(bc_relaxation *relaxation, double cutoff_s, double *bound_s)
{
    const bc_set *portions = &relaxation->subproblem.portions;
    for (int draw = 0; draw < MOST_DRAWS; draw++) {
        for (uint32_t i = 0; relaxation->envelopes && i < portions->count; i++) {
            if (!propagate(&relaxation->candidate.segmentations[portions->members[i]])) {
                *bound_s = INFINITY;
                return BC_OK;
            }
        }
        if (relaxation->envelopes)
            BC_TRY(draw_lines(relaxation));
        bc_program_goal goal = {cutoff_s, 0, INFINITY};
        bc_program_result result;
        BC_TRY(bc_program_solve(relaxation->solver, &relaxation->candidate, &relaxation->subproblem,
                                &goal, &result));
        *bound_s = fmax(*bound_s, result.bound_s);
        /* A concave cost has one edge, but a curve has many, and the cuts may have left theirs. */
        if (!relaxation->envelopes || relaxation->solver->model.constant_rate ||
            *bound_s >= cutoff_s || result.moved < 0.02)
            break;
    }
    return BC_OK;
}

/*
 * Counts the `cost_s` of an interval's line. If that is the greatest yet, it divides the interval
 * at a corner of the function, leaving `gap` between the halves. The corner is a little way from
 * the LP's `value` towards the further end: the half without the value is then often dismissed at
 * once.
 */
static void consider(bc_interval *interval, const bc_point_list *corners, double value, double gap,
                     double cost_s, bc_box_split *split)
{
    split->error_s += fmax(0, cost_s);
    size_t first = bc_point_list_find(corners, interval->low + gap / 2 +
                                                   (gap ? 0 : interval->high * ROUNDING));
    size_t end = bc_point_list_find(corners, interval->high * (1 - ROUNDING) - gap / 2);
    if (first >= end || cost_s <= split->own_error_s)
        return;
    split->own_error_s = cost_s;
    double far = value - interval->low > interval->high - value ? interval->low : interval->high;
    size_t chosen = bc_point_list_find(corners, value + (far - value) / 4);
    chosen -= chosen > 0 && far < value;
    double corner = corners->points[BC_MIN(BC_MAX(chosen, first), end - 1)].x;
    const bc_interval below = {interval->low, corner}, above = {corner + gap, interval->high};
    split->interval = interval;
    split->halves[0] = value <= corner ? below : above;
    split->halves[1] = value <= corner ? above : below;
}

static bc_status consider_load(bc_relaxation *relaxation, bc_segmentation *segmentation,
                               uint32_t index, bc_box_split *split)
{
    bc_segment_box *box = &segmentation->boxes[index];
    const bc_model_segment *segment = &segmentation->segments[index];
    const bc_point_list *steps =
        bc_envelopes_holds(relaxation->envelopes, segmentation->downloads, box->load_s.high);
    if (!steps)
        return BC_ERR_MEMORY;
    /* Loads are whole bytes. */
    double byte_s = 8 / relaxation->solver->model.problem->timing.bitrate_bps,
           load_s = bc_segment_load_s(segment);
    double error_s = bc_step_at(steps, load_s - byte_s / 2).y - segment->hold_s;
    consider(&box->load_s, steps, load_s, 0.9 * byte_s, box->hold_price * error_s, split);
    return BC_OK;
}

static bc_status consider_cut(bc_relaxation *relaxation, uint32_t portion, uint32_t index,
                              bc_box_split *split)
{
    bc_segment_box *box = &relaxation->candidate.segmentations[portion].boxes[index];
    const bc_model_segment *segment = &relaxation->candidate.segmentations[portion].segments[index];
    const bc_point_list *corners = bc_envelopes_curve(relaxation->envelopes, portion);
    if (!corners)
        return BC_ERR_MEMORY;
    double error_s = segment->due_s - bc_problem_time_at(relaxation->solver->model.problem, portion,
                                                         segment->from_s);
    consider(&box->from_s, corners, segment->from_s, 0, box->due_price * error_s, split);
    return BC_OK;
}

bc_status bc_relaxation_choose_split(bc_relaxation *relaxation, double least_price,
                                     bc_box_split *split)
{
    const bc_problem *problem = relaxation->solver->model.problem;
    const bc_set *portions = &relaxation->subproblem.portions;
    *split = (bc_box_split){0};
    for (const uint32_t *p = portions->members; p < portions->members + portions->count; p++) {
        bc_segmentation *segmentation = &relaxation->candidate.segmentations[*p];
        for (uint32_t i = 0; i < segmentation->count; i++) {
            bc_segment_box *box = &segmentation->boxes[i];
            box->hold_price = fmax(box->hold_price, least_price);
            box->due_price = fmax(box->due_price, least_price);
            if (!problem->timing.network.ideal)
                BC_TRY(consider_load(relaxation, segmentation, i, split));
            if (problem->title->portions[*p].curve)
                BC_TRY(consider_cut(relaxation, *p, i, split));
        }
    }
    return BC_OK;
}
