#include "libplanner/solve/exact/single_lane.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

/* A way to have done `from_s` of a portion's load, with the lane free at `free_s`. */
typedef struct lane_label {
    double from_s;
    double free_s;
    uint32_t parent; /* among the kept labels: where its last segment starts; or BC_NONE */
    uint32_t portion;
} lane_label;

typedef struct label_list {
    lane_label *labels;
    size_t count, room;
} label_list;

typedef struct lane_program {
    bc_solver *solver;
    const bc_packet_query *query;
    const bc_model_path *path;
    bc_affine least_hold;
    uint64_t work_limit;
    label_list kept;   /* of all layers. A layer is the labels with one count of segments. */
    label_list next;   /* the layer being built, by rising time and load */
    label_list merged; /* scratch */
} lane_program;

static bool reserve_labels(label_list *list, size_t count)
{
    return bc_array_reserve(&list->labels, &list->room, count, sizeof *list->labels);
}

/* Merges one label's successors into the next layer, and drops those that another dominates. */
static bc_status add_successors(lane_program *p, uint32_t parent, const bc_graph_point *step,
                                const bc_graph_point *end)
{
    const lane_label from = p->kept.labels[parent], *old = p->next.labels;
    if (!reserve_labels(&p->merged, p->next.count + (size_t)(end - step) + 1))
        return BC_ERR_MEMORY;
    bc_solver_spend(p->solver, 3 * (p->next.count + (uint64_t)(end - step)));
    p->merged.count = 0;
    double most_s = 0;
    for (size_t i = 0; step < end || i < p->next.count;) {
        lane_label label;
        if (step == end || (i < p->next.count && old[i].free_s < from.free_s + step->y)) {
            label = old[i++];
        } else {
            label =
                (lane_label){from.from_s + step->x, from.free_s + step->y, parent, from.portion};
            step++;
        }
        if (label.from_s <= most_s + BC_PACKET_ROUNDING_S)
            continue;
        most_s = label.from_s;
        if (p->merged.count > 0 &&
            p->merged.labels[p->merged.count - 1].free_s > label.free_s - BC_PACKET_ROUNDING_S)
            p->merged.count--;
        p->merged.labels[p->merged.count++] = label;
    }
    const label_list spare = p->next;
    p->next = p->merged;
    p->merged = spare;
    return BC_OK;
}

/* The offset in playback by which the segment that starts at a label must give up the lane. */
static double label_due_s(const lane_program *p, uint32_t visit, const lane_label *label)
{
    return bc_packet_due_s(&p->solver->model, &p->path->visits[visit], label->from_s);
}

/* Tries each size for the segment after one label. `done` keeps the earliest end of the portion. */
static bc_status extend(lane_program *p, uint32_t parent, bc_path_state at,
                        const bc_point_list *steps, lane_label *done)
{
    const bc_packet_query *query = p->query;
    const lane_label from = p->kept.labels[parent];
    double most_s =
        query->delay_s + label_due_s(p, at.visit, &from) - from.free_s + BC_PACKET_ROUNDING_S;
    bool is_fixed = query->is_fixed && query->is_fixed[from.portion];
    const bc_segmentation *fixed = is_fixed ? &query->candidate->segmentations[from.portion] : NULL;
    double end_s = fixed ? fixed->segments[at.count + 1].from_s
                         : p->solver->model.portions[from.portion].load_s;
    const bc_graph_point *rest =
        &steps->points[bc_point_list_find(steps, end_s - from.from_s - BC_PACKET_ROUNDING_S)];
    if (fixed && at.count + 1 < fixed->count) {
        const bc_graph_point only = {end_s - from.from_s, rest->y};
        return rest->y <= most_s ? add_successors(p, parent, &only, &only + 1) : BC_OK;
    }
    if (rest->y <= most_s && from.free_s + rest->y < done->free_s - BC_PACKET_ROUNDING_S)
        *done = (lane_label){0, from.free_s + rest->y, parent, BC_NONE};
    if (fixed || at.count + 1 >= query->ranges[from.portion].most)
        return BC_OK;
    const bc_graph_point *end = steps->points;
    while (end < rest && end->y <= most_s)
        end++;
    return add_successors(p, parent, steps->points, end);
}

/* Replaces `start` by the earliest end of one portion. That alone matters to the next. */
static bc_status cross_portion(lane_program *p, uint32_t visit, const bc_point_list *steps,
                               lane_label *start)
{
    start->portion = p->path->visits[visit].portion;
    if (!reserve_labels(&p->next, 1))
        return BC_ERR_MEMORY;
    p->next.labels[0] = *start;
    p->next.count = 1;
    lane_label done = {.free_s = INFINITY};
    for (uint32_t count = 0; p->next.count > 0; count++) {
        size_t first = p->kept.count;
        if (!reserve_labels(&p->kept, first + p->next.count))
            return BC_ERR_MEMORY;
        for (const lane_label *l = p->next.labels; l < p->next.labels + p->next.count; l++) {
            const bc_path_state at = {visit, count, l->from_s, &l->free_s};
            double rest_s = p->solver->model.portions[l->portion].load_s - l->from_s;
            if (l->free_s + bc_affine_at(p->least_hold, rest_s) < done.free_s &&
                bc_single_path_can_finish(p->solver, p->path, p->query->ranges, p->query->delay_s,
                                          &at, p->least_hold))
                p->kept.labels[p->kept.count++] = *l;
        }
        p->next.count = 0;
        for (size_t i = first; i < p->kept.count; i++) {
            if (p->solver->work >= p->work_limit || bc_solver_must_stop(p->solver))
                return BC_AGAIN;
            BC_TRY(extend(p, (uint32_t)i, (bc_path_state){.visit = visit, .count = count}, steps,
                          &done));
        }
    }
    *start = done;
    return isinf(done.free_s) ? BC_ERR_INFEASIBLE : BC_OK;
}

/* Follows the parents back from the end of the path. */
static bc_status read_schedule(const lane_program *p, lane_label end, bc_packet_schedule *found)
{
    uint32_t count = 0, visit = p->path->visit_count - 1;
    for (uint32_t i = end.parent; i != BC_NONE; i = p->kept.labels[i].parent)
        count++;
    if (count > BC_PACKET_SEARCH_SEGMENTS)
        return BC_AGAIN;
    found->count = count;
    found->delay_s = 0;
    for (; end.parent != BC_NONE; end = p->kept.labels[end.parent]) {
        const lane_label *start = &p->kept.labels[end.parent];
        visit -= start->portion != p->path->visits[visit].portion;
        found->downloads[--count] = (bc_packet_download){start->portion, 0, start->from_s};
        found->delay_s = fmax(found->delay_s, end.free_s - label_due_s(p, visit, start));
    }
    return BC_OK;
}

bc_status bc_single_lane_search(bc_solver *solver, const bc_packet_query *query,
                                const bc_point_list *const *steps, bc_affine least_hold,
                                bc_packet_schedule *found)
{
    bc_model_path path = solver->model.paths[query->path];
    path.capacity = 1;
    lane_program p = {.solver = solver,
                      .query = query,
                      .path = &path,
                      .least_hold = least_hold,
                      .work_limit = solver->work + query->work};
    lane_label label = {.parent = BC_NONE};
    bc_status status = BC_OK;
    for (uint32_t visit = 0; status == BC_OK && visit < path.visit_count; visit++)
        status = cross_portion(&p, visit, steps[visit], &label);
    if (status == BC_OK)
        status = read_schedule(&p, label, found);
    free(p.kept.labels);
    free(p.next.labels);
    free(p.merged.labels);
    return status;
}
