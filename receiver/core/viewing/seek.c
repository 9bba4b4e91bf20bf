/* Where a seek goes: along the path, through its choices, to a new schedule and a new wait. */
#include "receiver/core/viewing/state.h"

#include <math.h>
#include <string.h>

#include "proto/schedule/policy.h"
#include "proto/story/walk.h"
#include "receiver/core/viewing/playback/timeline.h"
#include "support/units.h"

/* One seek goes no further than this along an endless walk. */
#define MOST_SKIPPED_PORTIONS 16384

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

/*
 * Takes the default at each branch from the end of the playlist, without changing anything, until
 * `*end_s` is past `until_s` or there is a choice to stop at. Returns BC_END if the title ends
 * first, and BC_ERR_LIMIT if that is too many portions on.
 */
static bc_status follow_defaults(const bc_viewing *viewing, double until_s, bool stops_at_choice,
                                 double *end_s)
{
    const bc_decision *decision = &viewing->scheduler->decision;
    const bc_plan *plan = viewing->context.plan;
    int32_t state[BC_MAX_VARIABLES];
    memcpy(state, viewing->playlist.state, bc_story_state_bytes(plan->story));
    bc_decision_option options[BC_MAX_SUCCESSORS];
    bc_decision ahead = {.options = options};
    *end_s = viewing->playlist.end_s;
    for (int i = 0; i <= MOST_SKIPPED_PORTIONS; i++, decision = &ahead) {
        if (decision->count == 0)
            return BC_END;
        if (*end_s > until_s || !viewing->scheduler->decision.takes_late_answers ||
            (decision->count > 1 && stops_at_choice))
            return BC_OK;
        ahead.after = decision->options[decision->default_option].portion;
        bc_story_enter(plan->story, ahead.after, state);
        bc_decision_offer(&ahead, plan, state);
        *end_s += plan->portions[ahead.after].duration_s;
    }
    return BC_ERR_LIMIT;
}

bc_status bc_viewing_ahead(const bc_viewing *viewing, double *duration_s)
{
    *duration_s = 0;
    if (!viewing->scheduler || viewing->only_looks)
        return BC_AGAIN;
    double end_s;
    bc_status status = follow_defaults(viewing, INFINITY, true, &end_s);
    if (status != BC_ERR_LIMIT)
        *duration_s = end_s - viewing->playlist.end_s;
    return status == BC_END ? BC_END : BC_OK;
}

bc_status bc_viewing_check_reach(const bc_viewing *viewing, double position_s, bc_error *error)
{
    double end_s;
    if (follow_defaults(viewing, position_s, viewing->settings.seek_stops_at_choice, &end_s) !=
        BC_ERR_LIMIT)
        return BC_OK;
    return bc_fail(error, BC_ERR_LIMIT, "cannot seek to %s: that is over %d portions further on",
                   bc_format_time(position_s).text, MOST_SKIPPED_PORTIONS);
}

/* A choice at the branch closes by the plan. A deferred one is timed again after a seek. */
static double closing_s(const bc_viewing *viewing)
{
    const bc_decision *decision = &viewing->scheduler->decision;
    return decision->takes_late_answers && !bc_choices_waits(&viewing->choices)
               ? decision->options[decision->default_option].closes_s
               : viewing->playlist.end_s;
}

double bc_viewing_choice_start_s(const bc_viewing *viewing)
{
    const bc_history *steps = &viewing->playlist.steps;
    const bc_step *last = bc_history_at(steps, steps->end - 1);
    double closes_s = closing_s(viewing);
    /* A choice that closes as its portion starts is asked in the one before. */
    return fmax(closes_s > last->offset_s ? last->offset_s : 0, closes_s - BC_LEAST_NOTICE_S);
}

/* Settles the choices before a position, or brings that back to the first that is the viewer's. */
static bc_status pass_choices(bc_viewing *viewing, double *position_s)
{
    const bc_decision *decision = &viewing->scheduler->decision;
    while (decision->count > 0 && closing_s(viewing) <= *position_s) {
        if (decision->count > 1 && viewing->settings.seek_stops_at_choice) {
            double present_s = bc_context_shown_position_s(&viewing->context);
            *position_s = fmax(bc_viewing_choice_start_s(viewing),
                               fmin(present_s, nextafter(closing_s(viewing), 0)));
            break;
        }
        BC_TRY(bc_choices_take(&viewing->choices, decision->default_option));
    }
    return BC_OK;
}

/* The wait that multicast needs, from a point in a portion. */
static bc_status find_wait(bc_viewing *viewing, const bc_portion *portion,
                           const bc_start_point *point, double *wait_s)
{
    const bc_plan *plan = viewing->context.plan;
    BC_TRY(viewing->scheduler->turns->reschedule(viewing->scheduler, wait_s));
    bc_adaptation_follow_seek(&viewing->adaptation, wait_s);

    if (viewing->settings.starts_when_held &&
        bc_segment_store_is_complete(viewing->title->store, portion->first_segment + point->index))
        *wait_s = 0;

    /* A block in mid-segment is decoded only when it is asked for, and so may be the next. */
    const bc_code *code = &plan->segments[portion->first_segment + point->index].code;
    if (point->offset_bytes > 0)
        *wait_s += 2 * (BC_DECODE_S + bc_timing_block_decode_s(&plan->timing, code));
    if (viewing->patching.is_instant)
        *wait_s = fmax(*wait_s, ORIGIN_WAIT_S);
    return BC_OK;
}

bc_status bc_viewing_move(bc_viewing *viewing, double position_s)
{
    bc_context *context = &viewing->context;
    bc_playlist *playlist = &viewing->playlist;
    bc_origin_cancel(&viewing->title->origin, context);
    bc_origin_reset_backoff(&viewing->title->origin, context);
    bc_patching_invalidate(&viewing->patching);
    viewing->patching.is_instant = bc_title_core_has_origin(viewing->title);
    viewing->has_given_end = false;
    viewing->scheduler->keeps_options_open |= viewing->settings.seek_stops_at_choice;
    BC_TRY(pass_choices(viewing, &position_s));

    uint64_t number = bc_playlist_find(playlist, position_s);
    const bc_step step = *(const bc_step *)bc_history_at(&playlist->steps, number);
    const bc_portion *portion = &context->plan->portions[step.portion];
    double time_s = fmax(0, fmin(position_s - step.offset_s, portion->duration_s));
    bc_start_point point = bc_timeline_start_point(context->plan, portion, time_s);
    bc_cursor cursor = {number, point.index};
    double preroll_s = viewing->settings.seeks_exactly ? fmax(0, time_s - point.time_s) : 0;
    double start_s = step.offset_s + point.time_s + preroll_s;
    bc_playout_seek(&viewing->playout, cursor, fmin(start_s, nextafter(playlist->end_s, 0)));
    bc_output_restart(&viewing->output, cursor, &point, preroll_s);

    double wait_s;
    BC_TRY(bc_playlist_move(playlist, cursor));
    BC_TRY(find_wait(viewing, portion, &point, &wait_s));
    bc_forecast *forecast = &viewing->scheduler->forecast;
    if (!bc_context_has_started(context))
        forecast->promised_delay_s = wait_s;
    bc_playout_wait(&viewing->playout, wait_s, forecast->promised_delay_s);
    bc_downloads_restart_measuring(&viewing->downloads);

    bc_event *event = bc_context_post(context, BC_EVENT_SEEK, step.portion);
    event->position_s = viewing->playout.head.start_s;
    event->duration_s = viewing->patching.is_instant ? 0 : wait_s;
    bc_choices_open(&viewing->choices);
    return BC_OK;
}

static uint32_t find_option(const bc_decision *decision, uint32_t portion)
{
    for (uint32_t i = 0; i < decision->count; i++)
        if (decision->options[i].portion == portion && decision->options[i].is_open)
            return i;
    return BC_NONE;
}

/* They are not put to the viewer, so they have no numbers and no events. */
static bc_status repeat_choices(bc_scheduler *scheduler, const bc_saved_state *state)
{
    const bc_history *steps = &scheduler->playlist->steps;
    while (steps->end < state->path_length + (uint64_t)state->is_final &&
           !scheduler->playlist->is_final) {
        uint32_t portion = steps->end < state->path_length ? state->path[steps->end] : BC_NONE;
        uint32_t option = find_option(&scheduler->decision, portion);
        if (option == BC_NONE)
            return bc_fail(&scheduler->context->error, BC_ERR_INPUT,
                           "the saved viewing's path cannot be chosen with a capacity of %u",
                           scheduler->lane_count);
        BC_TRY(scheduler->ops->take(scheduler, option));
    }
    return BC_OK;
}

bc_status bc_viewing_go_to_start(bc_viewing *viewing)
{
    double position_s = viewing->settings.seek_s;
    if (!viewing->saved.path && position_s == 0)
        return BC_OK;
    viewing->scheduler->keeps_options_open = viewing->settings.seek_stops_at_choice;
    if (viewing->saved.path)
        BC_TRY(repeat_choices(viewing->scheduler, &viewing->saved));
    bc_error *error = &viewing->context.error;
    BC_TRY(bc_viewing_check_reach(viewing, position_s, error));
    BC_TRY(bc_viewing_move(viewing, position_s));
    return bc_seek_check(position_s, viewing->playlist.is_final ? viewing->playlist.end_s : NAN,
                         error);
}
