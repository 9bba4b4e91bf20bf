#include "receiver/core/viewing/scheduling/capacity.h"

#include "support/array.h"

/* A delay this close to the least is not worth another lane. */
#define NEAR_FACTOR 1.1
#define NEAR_S      0.15

static bc_status create_with_queues(const bc_plan *plan, const bc_viewer *viewer, bool adapts,
                                    bc_scheduler **scheduler, bc_error *error)
{
    if (viewer->path_length > 0)
        return viewer->chooses ? bc_scheduler_deferred(plan, viewer, scheduler, error)
                               : bc_scheduler_fixed(plan, viewer, scheduler, error);
    bc_viewer walker = *viewer;
    if (adapts && plan->policy_count > 0)
        walker.capacity = BC_MAX(walker.capacity, plan->policies[0].capacity);
    return bc_scheduler_at_branch(plan, &walker, scheduler, error);
}

bc_status bc_scheduler_create(const bc_plan *plan, const bc_viewer *viewer, bool adapts,
                              bc_scheduler **scheduler, bc_error *error)
{
    if (bc_plan_looks_ahead(plan))
        return bc_scheduler_lookahead(plan, viewer, adapts, scheduler, error);
    BC_TRY(create_with_queues(plan, viewer, adapts, scheduler, error));
    (*scheduler)->turns = &bc_queue_turns;
    (*scheduler)->group_count = (*scheduler)->lane_count;
    return BC_OK;
}

static bc_viewer with_capacity(const bc_viewer *viewer, const bc_plan *plan, uint32_t capacity)
{
    bc_viewer changed = *viewer;
    if (capacity == viewer->capacity)
        return changed;
    changed.capacity = capacity;
    changed.client = NULL;
    for (uint32_t i = 0; i < plan->client_count && !changed.client; i++)
        if (plan->clients[i].capacity == capacity &&
            bc_viewer_has_path_of(viewer, &plan->clients[i]))
            changed.client = &plan->clients[i];
    return changed;
}

static bc_status find_delay(const bc_viewer *viewer, const bc_plan *plan, uint32_t capacity,
                            double *delay_s, bc_error *error)
{
    bc_viewer trial = with_capacity(viewer, plan, capacity);
    bc_scheduler *scheduler = NULL;
    bc_status status = bc_scheduler_create(plan, &trial, true, &scheduler, error);
    if (scheduler) {
        *delay_s = scheduler->forecast.promised_delay_s;
        scheduler->ops->destroy(scheduler);
    }
    return status;
}

/* The answer is nearly always a little above the plan's capacity, so the search gallops from there.
 */
bc_status bc_capacity_find(bc_viewer *viewer, const bc_plan *plan, uint32_t most, bc_error *error)
{
    uint32_t low = viewer->capacity;
    uint32_t high = BC_MAX(low, BC_MIN(most, BC_MIN(plan->segment_count, BC_MAX_CAPACITY)));
    double least_s = 0, delay_s = 0;
    BC_TRY(find_delay(viewer, plan, high, &least_s, error));
    for (uint32_t step = 0; low < high; step = 2 * step + (low > viewer->capacity + 1)) {
        uint32_t capacity = low + BC_MIN(step, (high - low) / 2);
        BC_TRY(find_delay(viewer, plan, capacity, &delay_s, error));
        if (delay_s <= NEAR_FACTOR * least_s + NEAR_S)
            high = capacity;
        else
            low = capacity + 1;
    }
    *viewer = with_capacity(viewer, plan, high);
    return BC_OK;
}
