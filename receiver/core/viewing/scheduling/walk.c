#include "receiver/core/viewing/scheduling/walk.h"

#include "proto/schedule/policy.h"

void bc_walk_decide(bc_scheduler *scheduler, bc_decision_option options[BC_MAX_SUCCESSORS])
{
    const bc_plan *plan = scheduler->context->plan;
    bc_playlist *playlist = scheduler->playlist;
    const bc_step *step = bc_history_at(&playlist->steps, playlist->steps.end - 1);
    bc_decision *decision = &scheduler->decision;
    *decision =
        (bc_decision){.options = options, .after = step->portion, .takes_late_answers = true};
    bc_decision_offer(decision, plan, playlist->state);
    double due_s = decision->count > 1 ? bc_plan_choice_due_s(&plan->portions[step->portion]) : 0;
    double closes_s = fmin(step->offset_s + due_s, playlist->end_s);
    for (uint32_t i = 0; i < decision->count; i++)
        options[i].closes_s = closes_s;
    decision->opens_s = fmin(step->offset_s, closes_s - BC_LEAST_NOTICE_S);
    playlist->is_final = decision->count == 0;
}

bc_status bc_walk_go_back(bc_scheduler *scheduler, uint64_t number)
{
    const bc_step *step = bc_history_at(&scheduler->playlist->steps, number);
    int32_t state[BC_MAX_VARIABLES];
    bc_playlist_state_at(scheduler->playlist, number, state);
    bc_decision_option options[BC_MAX_SUCCESSORS];
    bc_decision then = {.options = options, .after = step->portion};
    bc_decision_offer(&then, scheduler->context->plan, state);
    return then.count < 2 ? BC_AGAIN : bc_playlist_truncate(scheduler->playlist, number);
}

bc_status bc_walk_refuse_capacity(uint32_t needed, uint32_t capacity, bc_error *error)
{
    return bc_fail(error, BC_ERR_INPUT,
                   "choosing while watching this title takes a capacity of at least %u; "
                   "with %u, give a whole path",
                   needed, capacity);
}
