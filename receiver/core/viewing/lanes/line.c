#include "receiver/core/viewing/lanes/line.h"

#include <stdlib.h>

#define ROUNDING (1 + 1e-8)

static int compare_places(const void *first, const void *second)
{
    const bc_line_place *a = first, *b = second;
    bool a_is_due = a->standing == BC_STANDING_DUE, b_is_due = b->standing == BC_STANDING_DUE;
    if (a_is_due != b_is_due)
        return b_is_due - a_is_due;
    double a_s = a_is_due ? a->needed_s : a->due_s, b_s = b_is_due ? b->needed_s : b->due_s;
    if (a_s != b_s)
        return a_s < b_s ? -1 : 1;
    return a->segment < b->segment ? -1 : 1;
}

void bc_line_sort(bc_line *line)
{
    qsort(line->places, line->count, sizeof *line->places, compare_places);
}

bc_reception *bc_line_reception(const bc_line *line, const bc_line_place *place)
{
    bc_reception *reception = line->receptions[place->segment];
    return reception && !bc_reception_is_complete(reception) ? reception : NULL;
}

/* What is left of a receiver's lanes, and of the groups that it can hold. */
typedef struct room {
    double lanes;
    uint32_t groups;
} room;

/* One `bc_lane` is kept for a segment that must be collected again. */
static room whole_room(const bc_queues *queues, uint32_t lanes)
{
    return (room){lanes * ROUNDING, queues->group_count - 1};
}

static bool take_room(room *left, double share)
{
    if (share > left->lanes || left->groups == 0)
        return false;
    left->lanes -= share;
    left->groups--;
    return true;
}

static bool is_under_way(const bc_reception *reception)
{
    return reception && reception->state == BC_RECEPTION_COLLECTING;
}

/* Stops what does not fit, and returns how many places from the front are served. */
static size_t make_room(const bc_line *line, bc_queues *queues)
{
    room left = whole_room(queues, queues->limit);
    size_t served = 0;
    while (
        served < line->count && line->places[served].standing != BC_STANDING_LATER &&
        take_room(&left, bc_plan_lane_share(queues->context->plan, line->places[served].segment)))
        served++;
    for (size_t i = served; i < line->count; i++)
        if (is_under_way(line->receptions[line->places[i].segment]))
            bc_queues_interrupt(queues, line->receptions[line->places[i].segment]->lane);
    bc_queues_remove(queues, true);
    return served;
}

static bool is_idle(const bc_queues *queues, uint32_t lane)
{
    return !queues->lanes[lane].active && queues->lanes[lane].free_s <= queues->context->now_s;
}

/* The one on which the segment's group still flows, and so needs no more room; or an idle one. */
static uint32_t find_lane(const bc_queues *queues, uint32_t segment)
{
    uint32_t idle = BC_NONE;
    for (uint32_t lane = queues->group_count; lane-- > 0;) {
        if (is_idle(queues, lane))
            idle = lane;
        else if (queues->lanes[lane].segment == segment)
            return lane;
    }
    return idle;
}

bc_status bc_line_serve(const bc_line *line, bc_queues *queues, double *retry_s)
{
    size_t served = make_room(line, queues);

    /* A group that has been left takes its room for a while yet. */
    room left = whole_room(queues, queues->limit);
    double freed_s = INFINITY;
    for (uint32_t i = 0; i < queues->group_count; i++) {
        if (is_idle(queues, i))
            continue;
        left.lanes -= bc_plan_lane_share(queues->context->plan, queues->lanes[i].segment);
        left.groups -= left.groups > 0;
        freed_s = queues->lanes[i].active ? freed_s : fmin(freed_s, queues->lanes[i].free_s);
    }

    *retry_s = INFINITY;
    for (const bc_line_place *place = line->places; place < line->places + served; place++) {
        bc_reception *reception = line->receptions[place->segment];
        if (is_under_way(reception))
            continue;
        uint32_t lane = find_lane(queues, place->segment);
        if (lane == BC_NONE ||
            (is_idle(queues, lane) &&
             !take_room(&left, bc_plan_lane_share(queues->context->plan, place->segment)))) {
            *retry_s = freed_s;
            break;
        }
        if (place->standing != BC_STANDING_RESERVED)
            BC_TRY(bc_queues_join(queues, reception, lane));
    }
    return BC_OK;
}

void bc_line_project(bc_line *line, const bc_queues *queues, uint32_t lanes, bc_hold_time *time,
                     void *context)
{
    struct {
        double until_s;
        double share;
    } served[BC_MAX_GROUPS + BC_SPARE_GROUPS];
    size_t count = 0;
    room left = whole_room(queues, lanes);
    double turn_s = 0;
    for (bc_line_place *place = line->places;
         place < line->places + line->count && place->standing == BC_STANDING_DUE; place++) {
        bc_reception *reception = bc_line_reception(line, place);
        double share = bc_plan_lane_share(queues->context->plan, place->segment);
        if (!reception)
            continue;
        while (isfinite(turn_s) && !take_room(&left, share)) {
            size_t first = 0;
            for (size_t i = 1; i < count; i++)
                first = served[i].until_s < served[first].until_s ? i : first;
            turn_s = count > 0 ? fmax(turn_s, served[first].until_s) : INFINITY;
            if (count > 0) {
                left = (room){left.lanes + served[first].share, left.groups + 1};
                served[first] = served[--count];
            }
        }
        place->turn_s = turn_s;
        double until_s = turn_s + time(queues, place, reception, context);
        if (isfinite(turn_s)) {
            served[count].until_s = until_s;
            served[count++].share = share;
        }
    }
}
