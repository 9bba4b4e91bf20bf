#include "libplanner/solve/bound/envelope.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"

#define FINEST_STEP 3e-4 /* of the load: narrower steps of hold(l) are merged */
#define COST_WORK   1500 /* of one exact cost */
#define MOST_TURNS  8

void bc_envelopes_clear(bc_envelopes *envelopes)
{
    for (size_t i = 0; i < BC_RISK_LEVELS; i++)
        free(envelopes->holds[i].points);
    for (uint32_t i = 0; envelopes->curves && i < envelopes->solver->model.portion_count; i++)
        free(envelopes->curves[i].points);
    free(envelopes->curves);
}

static bool append(bc_point_list *list, double x, double y)
{
    if (!bc_array_reserve(&list->points, &list->room, list->count + 1, sizeof *list->points))
        return false;
    list->points[list->count++] = (bc_graph_point){x, y};
    return true;
}

/* hold(l) never falls as l grows or the risk falls, so one exact cost bounds all larger loads. */
const bc_point_list *bc_envelopes_holds(bc_envelopes *envelopes, uint32_t downloads, double load_s)
{
    const bc_problem *problem = envelopes->solver->model.problem;
    assert(downloads > 0);
    downloads = BC_MIN(downloads, BC_RISK_LEVELS);
    bc_point_list *steps = &envelopes->holds[downloads - 1];
    double risk = (1 - problem->timing.network.confidence) / downloads;
    double byte_s = 8 / problem->timing.bitrate_bps;
    while (!steps->count || steps->points[steps->count - 1].x < load_s) {
        bc_graph_point last = steps->count ? steps->points[steps->count - 1] : (bc_graph_point){0};
        uint64_t size_bytes = (uint64_t)llround(last.x / byte_s) + 1;
        double end_bytes = round((double)size_bytes * (1 + FINEST_STEP));
        bc_code code;
        bc_solver_spend(envelopes->solver, COST_WORK);
        if (bc_repair_choose(problem->repair, size_bytes, risk, &code)) {
            last.y = bc_timing_cost(&problem->timing, size_bytes, &code).hold_s;
            end_bytes =
                fmax(end_bytes, (double)bc_costs_full_bytes(&problem->timing, size_bytes, &code));
        } else {
            end_bytes = fmax(end_bytes, ceil(load_s / byte_s));
        }
        if (!append(steps, end_bytes * byte_s, last.y))
            return NULL;
    }
    return steps;
}

const bc_point_list *bc_envelopes_curve(bc_envelopes *envelopes, uint32_t portion)
{
    const bc_problem *problem = envelopes->solver->model.problem;
    if (!envelopes->curves)
        envelopes->curves = bc_array_new(problem->title->portion_count, sizeof(bc_point_list));
    if (!envelopes->curves)
        return NULL;
    const bc_title_portion *source = &problem->title->portions[portion];
    bc_point_list *corners = &envelopes->curves[portion];
    while (corners->count < source->curve_count) {
        const bc_curve_point *point = &source->curve[corners->count];
        if (!append(corners, 8 * (double)point->offset_bytes / problem->timing.bitrate_bps,
                    -point->time_s))
            return NULL;
    }
    return corners;
}

size_t bc_point_list_find(const bc_point_list *list, double x)
{
    size_t low = 0, high = list->count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (list->points[middle].x >= x)
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* Of `end` and the points from `first` up to `last`: the one with the least y - slope * x. */
static bc_graph_point lowest(const bc_graph_point *first, const bc_graph_point *last,
                             bc_graph_point end, double slope)
{
    double least = end.y - slope * end.x;
    for (; first < last; first++) {
        if (first->y - slope * first->x < least) {
            least = first->y - slope * first->x;
            end = *first;
        }
    }
    return end;
}

/*
 * Starts from the chord, and moves each end to the point on its side of `x` that is furthest below.
 * The line is lowered under every point at the last, so it is valid wherever the turns stop.
 */
bc_affine bc_line_under(bc_solver *solver, const bc_point_list *list, bc_graph_point left,
                        bc_graph_point right, double x)
{
    if (right.x <= left.x)
        return (bc_affine){fmin(left.y, right.y), 0};
    const bc_graph_point *first = &list->points[bc_point_list_find(list, left.x)];
    const bc_graph_point *middle =
        &list->points[bc_point_list_find(list, fmax(left.x, fmin(x, right.x)))];
    const bc_graph_point *last = &list->points[bc_point_list_find(list, right.x)];
    double slope = (right.y - left.y) / (right.x - left.x);
    for (int turn = 1;; turn++) {
        bc_graph_point a = lowest(first, middle, left, slope),
                       b = lowest(middle, last, right, slope);
        bc_solver_spend(solver, 100 + (uint64_t)(last - first));
        double next = b.x > a.x ? (b.y - a.y) / (b.x - a.x) : slope;
        if (turn == MOST_TURNS || next == slope)
            return (bc_affine){fmin(a.y - slope * a.x, b.y - slope * b.x), slope};
        slope = next;
    }
}
