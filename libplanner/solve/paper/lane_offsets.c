#include "libplanner/solve/paper/lane_offsets.h"

#include <string.h>

/* Moves the lane at `from` to `to`, keeping the order of the others. */
static void move_lane(uint32_t *order, uint32_t from, uint32_t to)
{
    uint32_t lane = order[from];
    if (from < to)
        memmove(&order[from], &order[from + 1], (to - from) * sizeof *order);
    else
        memmove(&order[to + 1], &order[to], (from - to) * sizeof *order);
    order[to] = lane;
}

/*
 * `order` holds the lanes that have skipped ahead, then those in the rotation by turn, then those
 * yet to join. Read from the start, it ends up as the order in which they reach the next portion.
 */
static bool assign_lanes(const bc_lane_offset *late, uint32_t capacity, uint32_t count,
                         uint32_t *order, uint32_t *lane_of)
{
    const bc_lane_offset *early = late + capacity - 1;
    uint32_t gone = 0, joined = 1;
    bool changed = false;
    for (uint32_t k = 0; k < count; k++) {
        /* Once lanes start to leave, any that are still late join at the back. */
        for (; gone + 1 < capacity && k + early[gone] >= count; gone++)
            joined = capacity;
        if (joined < capacity && k >= joined + late[capacity - 1 - joined])
            move_lane(order, joined++, 0);
        changed |= lane_of[k] != order[gone];
        lane_of[k] = order[gone];
        move_lane(order, gone, joined - 1);
        /* Lanes that are on time have waited longer than any that has had a turn. */
        bool next_leaves = k + 1 + early[0] >= count;
        for (uint32_t place = 0; next_leaves && joined < capacity && !late[capacity - 1 - joined];)
            move_lane(order, joined++, place++);
    }
    return changed;
}

bool bc_lane_offsets_apply(const bc_lane_offset *offsets, bc_candidate *candidate, uint32_t path)
{
    const bc_model_path *whole = &candidate->model->paths[path];
    bc_schedule *schedule = &candidate->schedules[path];
    bool changed = schedule->pinned < schedule->count;
    if (changed)
        memset(schedule->lane_of, 0, schedule->count * sizeof *schedule->lane_of);
    schedule->pinned = schedule->count;
    uint32_t order[BC_MAX_CAPACITY] = {0};
    for (uint32_t lane = 0; lane < whole->capacity; lane++)
        order[lane] = lane;
    uint32_t *lane_of = schedule->lane_of;
    for (uint32_t i = 0; whole->capacity > 1 && i < whole->visit_count; i++) {
        uint32_t count = candidate->segmentations[whole->visits[i].portion].count;
        changed |= assign_lanes(offsets, whole->capacity, count, order, lane_of);
        offsets += 2 * (size_t)(whole->capacity - 1);
        lane_of += count;
    }
    return changed;
}

bool bc_lane_offsets_step(bc_lane_offset *offsets, const bc_candidate *candidate, uint32_t path,
                          size_t index, bool aggressive)
{
    const bc_model_path *whole = &candidate->model->paths[path];
    size_t width = whole->capacity - 1, rank = index % width, visit = index / width / 2;
    bool leaving = index / width % 2;
    if (leaving ? visit + 1 == whole->visit_count : visit == 0)
        return false;
    int value = offsets[index] + (leaving == aggressive ? 1 : -1);
    int most = rank > 0 ? offsets[index - 1]
                        : (int)candidate->segmentations[whole->visits[visit].portion].count;
    if (value > offsets[index] ? value > most : value < (rank + 1 < width ? offsets[index + 1] : 0))
        return false;
    offsets[index] = (bc_lane_offset)value;
    return true;
}
