#include "receiver/core/tuner.h"

/* The fetch is not given up on fewer, however long each takes. */
#define LEAST_DOUBTS 3

/* Packets that keep coming but never yield the plan are given as long as silence is. */
static bc_status count_doubt(bc_tuner *tuner, const bc_groups *groups, bc_status status)
{
    bc_viewing *viewing = groups->viewing;
    bc_error doubt;
    if (status == BC_ERR_UNSUPPORTED)
        bc_error_set(&doubt, status,
                     "the plan is announced in a later format than this release reads; upgrade "
                     "Branchcast");
    else
        bc_error_set(&doubt, BC_ERR_DAMAGED,
                     "the announced plan does not have the link's digest: the link is mistyped, or "
                     "another host is sending to its group");
    if (tuner->doubts++ == 0)
        bc_viewing_report(viewing, BC_EVENT_WARNING, &doubt);
    double timeout_s = groups->timeout_s;
    if (tuner->doubts < LEAST_DOUBTS || timeout_s == 0 || viewing->now_s < timeout_s)
        return BC_AGAIN;
    viewing->error = doubt;
    return doubt.status;
}

bc_status bc_tuner_input(bc_tuner *tuner, bc_groups *groups, const bc_packet *packet)
{
    bc_status status = bc_announcement_add(&tuner->announcement, packet);
    groups->viewing->stats.damaged_packets += status == BC_ERR_DAMAGED || status == BC_ERR_STALE;
    if (status == BC_ERR_MEMORY)
        return bc_fail_memory(&groups->viewing->error);
    if (status == BC_ERR_DAMAGED)
        return BC_AGAIN;
    bc_groups_hear(groups, 0);
    return status == BC_OK || status == BC_AGAIN ? status : count_doubt(tuner, groups, status);
}
