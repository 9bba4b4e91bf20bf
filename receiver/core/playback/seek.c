#include "receiver/core/playback/seek.h"

#include <math.h>

#include "receiver/core/playback/timeline.h"
#include "receiver/core/scheduling/reschedule.h"
#include "support/units.h"

/* One seek goes no further than this along an endless walk. */
#define MOST_SKIPPED_CHOICES 16384

/* The origin has at least this long to bring the first piece before that counts as a stall. */
#define ORIGIN_WAIT_S 1.0

bc_status bc_seek_check(double position_s, double end_s, bc_error *error)
{
    if (!(position_s >= 0) || isinf(position_s))
        return bc_fail(error, BC_ERR_INPUT, "a position to seek to must be 0 or more seconds");
    if (position_s > end_s + 1e-3)
        return bc_fail(error, BC_ERR_INPUT, "cannot seek to %s: the path ends at %s",
                       bc_format_time(position_s).text, bc_format_time(end_s).text);
    return BC_OK;
}

static bc_status skip_choices(bc_choices *choices, double position_s)
{
    const bc_scheduler *scheduler = choices->scheduler;
    for (int i = 0; i < MOST_SKIPPED_CHOICES; i++) {
        const bc_decision *decision = &scheduler->decision;
        if (decision->count == 0)
            break;
        /* A choice at the branch closes by the plan. A deferred one is timed again after the seek.
         */
        double closes_s = decision->takes_late_answers && !bc_choices_waits(choices)
                              ? decision->options[decision->default_option].closes_s
                              : scheduler->playlist->end_s;
        if (closes_s > position_s)
            break;
        BC_TRY(bc_choices_take(choices, decision->default_option));
    }
    return BC_OK;
}

bc_status bc_seek(bc_output *output, bc_choices *choices, double position_s)
{
    bc_viewing *viewing = choices->viewing;
    bc_playlist *playlist = choices->scheduler->playlist;
    BC_TRY(skip_choices(choices, position_s));

    uint64_t number = bc_playlist_find(playlist, position_s);
    const bc_step *step = bc_history_at(&playlist->steps, number);
    const bc_portion *portion = &viewing->plan->portions[step->portion];
    double time_s = fmax(0, fmin(position_s - step->offset_s, portion->duration_s));
    bc_start_point point = bc_timeline_start_point(viewing->plan, portion, time_s);
    bc_cursor cursor = {number, point.index};
    viewing->start_s = fmin(step->offset_s + point.time_s, nextafter(playlist->end_s, 0));
    BC_TRY(bc_playlist_move(playlist, cursor));
    BC_TRY(bc_reschedule(choices->scheduler));

    /* A block in mid-segment is decoded only when it is asked for, and so may be the next. */
    const bc_code *code = &viewing->plan->segments[portion->first_segment + point.index].code;
    if (point.offset_bytes > 0)
        viewing->position_s -=
            2 * (BC_DECODE_S + bc_timing_block_decode_s(&viewing->plan->timing, code));
    if (viewing->has_origin)
        viewing->position_s = fmin(viewing->position_s, viewing->start_s - ORIGIN_WAIT_S);
    bc_playout_restart(output->playout, cursor);
    bc_output_restart(output, cursor, &point);
    return BC_OK;
}

static uint32_t find_option(const bc_decision *decision, uint32_t portion)
{
    for (uint32_t i = 0; i < decision->count; i++)
        if (decision->options[i].portion == portion && decision->options[i].is_open)
            return i;
    return BC_NONE;
}

bc_status bc_seek_repeat_choices(bc_choices *choices, const bc_saved_state *state)
{
    const bc_scheduler *scheduler = choices->scheduler;
    const bc_history *steps = &scheduler->playlist->steps;
    while (steps->end < state->path_length + (uint64_t)state->is_final &&
           !scheduler->playlist->is_final) {
        uint32_t portion = steps->end < state->path_length ? state->path[steps->end] : BC_NONE;
        uint32_t option = find_option(&scheduler->decision, portion);
        if (option == BC_NONE)
            return bc_fail(&choices->viewing->error, BC_ERR_INPUT,
                           "the saved viewing's path cannot be chosen with a capacity of %u",
                           scheduler->lane_count);
        BC_TRY(bc_choices_take(choices, option));
    }
    return BC_OK;
}
