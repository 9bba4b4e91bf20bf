/* How downloads take turns where each has a whole lane: in the order of the lanes' queues. */
#include "receiver/core/viewing/lanes/urgency.h"
#include "receiver/core/viewing/patching/shortfall.h"
#include "receiver/core/viewing/scheduling/reschedule.h"

static bc_status start(bc_scheduler *scheduler, double position_s, double *until_s, double *wake_s)
{
    (void)position_s;
    *until_s = INFINITY;
    return bc_queues_start(&scheduler->downloads->queues, wake_s);
}

static double wait_s(bc_scheduler *scheduler, uint32_t lanes, double position_s, double loss)
{
    return bc_urgency_wait_s(&scheduler->downloads->queues, lanes, position_s, loss);
}

static void project(bc_scheduler *scheduler, double position_s)
{
    bc_shortfall_project(&scheduler->downloads->queues, position_s);
}

/* Lanes with nothing left to do are no later than any schedule has them. */
static bool has_caught_up(const bc_scheduler *scheduler)
{
    bc_urgency order = bc_urgency_begin(&scheduler->downloads->queues);
    return !bc_urgency_next(&order);
}

const bc_turn_ops bc_queue_turns = {start, bc_reschedule, wait_s, project, has_caught_up};
