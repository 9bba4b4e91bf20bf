#include "sim-net/sim/network/event_queue.h"

#include <assert.h>
#include <stdlib.h>

#include "support/array.h"

/* Without branches, which no processor could predict here. */
static bool comes_before(const bc_sim_event *a, const bc_sim_event *b)
{
    return (a->at_ns < b->at_ns) | ((a->at_ns == b->at_ns) & (a->order < b->order));
}

static void rise(bc_sim_event *events, size_t hole, const bc_sim_event *event)
{
    while (hole > 0 && comes_before(event, &events[(hole - 1) / 2])) {
        events[hole] = events[(hole - 1) / 2];
        hole = (hole - 1) / 2;
    }
    events[hole] = *event;
}

/* Floyd's way: the hole at the top sinks to a leaf, since few events belong far above one. */
static void replace_first(bc_sim_event_queue *queue, bc_sim_event event)
{
    bc_sim_event *events = queue->events;
    size_t hole = 0;
    for (size_t child; (child = 2 * hole + 1) < queue->count; hole = child) {
        child += child + 1 < queue->count && comes_before(&events[child + 1], &events[child]);
        events[hole] = events[child];
    }
    rise(events, hole, &event);
}

bool bc_sim_event_queue_push(bc_sim_event_queue *queue, bc_sim_event event)
{
    if (queue->count == queue->room &&
        !bc_array_reserve(&queue->events, &queue->room, queue->count + 1, sizeof event))
        return false;
    event.order = queue->added++;
    rise(queue->events, queue->count++, &event);
    return true;
}

bc_sim_event bc_sim_event_queue_pop(bc_sim_event_queue *queue)
{
    assert(queue->count > 0);
    bc_sim_event earliest = queue->events[0];
    if (--queue->count > 0)
        replace_first(queue, queue->events[queue->count]);
    return earliest;
}

void bc_sim_event_queue_postpone_first(bc_sim_event_queue *queue, int64_t at_ns)
{
    bc_sim_event event = queue->events[0];
    event.at_ns = at_ns;
    event.order = queue->added++;
    replace_first(queue, event);
}

void bc_sim_event_queue_clear(bc_sim_event_queue *queue)
{
    free(queue->events);
    *queue = (bc_sim_event_queue){0};
}
