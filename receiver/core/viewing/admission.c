/* The calls of viewing.h by which a viewing gets and gives up its place on a shared link. */
#include "receiver/core/viewing/state.h"

bc_status bc_viewing_admit(bc_viewing *viewing, double seniority_s, bc_error *error)
{
    bc_link_claim *claim = &viewing->adaptation.claim;
    claim->seniority_s = seniority_s;
    if (bc_access_link_room(&viewing->title->link_member, seniority_s) >= claim->capacity)
        return BC_OK;
    return bc_adaptation_refuse(&viewing->adaptation, error);
}

bc_status bc_viewing_admission(const bc_viewing *viewing, bc_error *error)
{
    BC_TRY(bc_viewing_error(viewing, error));
    bool may_be_refused = bc_access_link_is_on_probation(&viewing->adaptation.claim,
                                                         bc_seconds(viewing->title->now_ns));
    return may_be_refused && !bc_playout_has_begun(&viewing->playout) ? BC_AGAIN : BC_OK;
}

void bc_viewing_park(bc_viewing *viewing)
{
    bc_viewing_pause(viewing, true);
    bc_access_link_park(&viewing->adaptation.claim, bc_seconds(viewing->title->now_ns));
}

double bc_viewing_hand_over(bc_viewing *viewing)
{
    bc_viewing_park(viewing);
    return bc_access_link_take_seniority(&viewing->adaptation.claim,
                                         bc_seconds(viewing->title->now_ns));
}
