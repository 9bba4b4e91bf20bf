/* Shares that adapt to one link together, and their viewings' places on it. */
#include <stdlib.h>

#include "receiver/api/internal.h"
#include "receiver/api/lock.h"

bc_access_link *bc_access_link_create(void)
{
    bc_access_link *link = malloc(sizeof *link);
    if (link)
        bc_access_link_init(link);
    return link;
}

void bc_access_link_destroy(bc_access_link *link)
{
    free(link);
}

bc_status bc_share_use_link(bc_shared_title *share, bc_access_link *link, bc_error *error)
{
    bc_link_member *member = &share->core->link_member;
    if (LIST_NEXT(LIST_FIRST(&share->receivers), link))
        return bc_fail(error, BC_ERR_STATE, "give a share its link before opening a viewing");
    if (member->link)
        bc_access_link_attach(member, link ? link : &share->core->own_link);
    return BC_OK;
}

bc_status bc_share_admission(bc_receiver *receiver, bc_error *error)
{
    bc_lock_enter_now(receiver);
    return bc_lock_leave(receiver, bc_viewing_admission(receiver->viewing, error));
}

void bc_share_park(bc_receiver *receiver)
{
    bc_lock_enter_now(receiver);
    bc_viewing_park(receiver->viewing);
    bc_lock_leave_changed(receiver, BC_OK);
}

double bc_share_hand_over(bc_receiver *receiver)
{
    bc_lock_enter_now(receiver);
    double seniority_s = bc_viewing_hand_over(receiver->viewing);
    bc_lock_leave_changed(receiver, BC_OK);
    return seniority_s;
}
