/* The public calls of <branchcast/tracks.h>. */
#include <branchcast/tracks.h>

#include "receiver/core/state.h"
#include "receiver/io/internal.h"
#include "receiver/io/lock.h"
#include "receiver/io/sized.h"

bc_status bc_receiver_track(bc_receiver *receiver, size_t index, bc_track_info *track, size_t size)
{
    const bc_plan *plan = bc_receiver_plan(receiver);
    if (!plan)
        return BC_AGAIN;
    if (index >= plan->track_count)
        return BC_END;
    const bc_plan_track *listed = &plan->tracks[index];
    bc_track_info ours = {.kind = (bc_media_track_kind)listed->kind,
                          .pid = listed->pid,
                          .language = listed->language ? listed->language : "",
                          .name = listed->name ? listed->name : "",
                          .codec = listed->codec ? listed->codec : ""};
    bc_sized_give(track, size, &ours, sizeof ours);
    return BC_OK;
}

bc_status bc_receiver_next_cue(bc_receiver *receiver, bc_cue *cue, size_t size)
{
    bc_cue ours;
    bc_lock_enter(receiver);
    const bc_plan *plan = bc_core_plan(receiver->core);
    bc_status status =
        plan ? bc_cue_queue_take(&receiver->core->output.cues, plan, &ours) : BC_AGAIN;
    bc_lock_leave(receiver);
    if (status == BC_OK)
        bc_sized_give(cue, size, &ours, sizeof ours);
    return status;
}
