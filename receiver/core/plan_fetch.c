#include "receiver/core/plan_fetch.h"

/* The fetch is not given up on fewer, however long each takes. */
#define LEAST_FAILURES 3

/* Packets that keep coming but never yield the plan are given as long as silence is. */
static bc_status count_failure(bc_plan_fetch *fetch, const bc_groups *groups, bc_status status)
{
    bc_viewing *viewing = groups->viewing;
    bc_error failure;
    if (status == BC_ERR_UNSUPPORTED)
        bc_error_set(&failure, status,
                     "the plan is announced in a later format than this release reads; upgrade "
                     "Branchcast");
    else
        bc_error_set(&failure, BC_ERR_DAMAGED,
                     "the announced plan does not have the link's digest: the link is mistyped, or "
                     "another host is sending to its group");
    if (fetch->failures++ == 0)
        bc_viewing_report(viewing, BC_EVENT_WARNING, &failure);
    double timeout_s = groups->timeout_s;
    if (fetch->failures < LEAST_FAILURES || timeout_s == 0 || viewing->now_s < timeout_s)
        return BC_AGAIN;
    viewing->error = failure;
    return failure.status;
}

bc_status bc_plan_fetch_input(bc_plan_fetch *fetch, bc_groups *groups, const bc_packet *packet)
{
    bc_status status = bc_announcement_add(&fetch->announcement, packet);
    groups->viewing->stats.damaged_packets += status == BC_ERR_DAMAGED || status == BC_ERR_STALE;
    if (status == BC_ERR_MEMORY)
        return bc_fail_memory(&groups->viewing->error);
    if (status == BC_ERR_DAMAGED)
        return BC_AGAIN;
    bc_groups_note_packet(groups, 0);
    return status == BC_OK || status == BC_AGAIN ? status : count_failure(fetch, groups, status);
}
