/* A viewing's course: from fetching the plan, through playback, to its end or its failure. */
#include "receiver/core/viewing/state.h"

/* In one call, so that a loop of very short portions cannot keep the host waiting. */
#define MOST_EXPIRIES 1024

/* A stall this long, with a request open, is put down to the origin. */
#define SLOW_ORIGIN_STALL_S 0.25

/* ---- Failure -------------------------------------------------------------------------------- */

bc_status bc_viewing_check(bc_viewing *viewing)
{
    bc_context *context = &viewing->context;
    bc_status status = context->error.status;
    if (status == BC_OK || viewing->phase == BC_VIEWING_FAILED)
        return status;
    viewing->phase = BC_VIEWING_FAILED;
    bc_origin_cancel(&viewing->title->origin, context);
    bc_memberships_leave(&viewing->title->memberships, &viewing->announcement);
    bc_downloads_abandon(&viewing->downloads);
    bc_adaptation_end(&viewing->adaptation);
    if (status != BC_ERR_CANCELLED)
        bc_context_report(context, BC_EVENT_ERROR, status, "%s", context->error.message);
    return status;
}

void bc_viewing_fail(bc_viewing *viewing, const bc_error *cause)
{
    if (!bc_viewing_is_over(viewing) ||
        (viewing->phase == BC_VIEWING_ENDED && cause->status == BC_ERR_CANCELLED))
        viewing->context.error = *cause;
    bc_viewing_check(viewing);
}

/* ---- Playback ------------------------------------------------------------------------------- */

bc_status bc_viewing_catch_up(bc_viewing *viewing)
{
    bc_context *context = &viewing->context;
    if (viewing->phase != BC_VIEWING_RUNNING)
        return BC_OK;
    context->now_s = bc_context_time_s(context, viewing->title->now_ns);
    for (int i = 0; i < MOST_EXPIRIES; i++) {
        bc_adaptation_watch_branch(&viewing->adaptation);
        if (!bc_playout_run(&viewing->playout, bc_choices_due_s(&viewing->choices)))
            break;
        BC_TRY(bc_choices_expire(&viewing->choices));
    }
    bc_choices_open(&viewing->choices);
    return BC_OK;
}

static bool has_played_out(const bc_viewing *viewing)
{
    const bc_playlist *playlist = &viewing->playlist;
    return playlist->is_final && viewing->playout.next.step == playlist->steps.end &&
           viewing->playout.head.position_s >= playlist->end_s;
}

/* When the clock or the output next has something to do, given a position that matters too. */
static double playback_wake_s(const bc_viewing *viewing, double due_s)
{
    const bc_playout *playout = &viewing->playout;
    double wake_s = bc_output_wake_s(&viewing->output);
    if (has_played_out(viewing))
        return wake_s;
    due_s = fmin(due_s, bc_choices_due_s(&viewing->choices));
    due_s = fmin(due_s, bc_playout_next_deadline_s(playout));
    double before_wait_s = nextafter(playout->choice_limit_s, -INFINITY);
    if (playout->head.position_s <= before_wait_s)
        due_s = fmin(due_s, before_wait_s);

    /* A packet that completes a piece asks for no advance, so a gap is tried just before it is due.
     */
    double last_try_s = bc_playout_time_at(playout, playout->gap_s) - BC_READ_TICK_S / 2;
    if (viewing->downloads.plays_by_piece && last_try_s > viewing->context.now_s)
        wake_s = fmin(wake_s, last_try_s);
    return fmin(wake_s, bc_playout_time_at(playout, due_s));
}

/* `*wake_s` is in the viewing's time. */
static bc_status play(bc_viewing *viewing, double *wake_s)
{
    bc_context *context = &viewing->context;
    bc_playout *playout = &viewing->playout;
    bc_output *output = &viewing->output;
    BC_TRY(bc_viewing_catch_up(viewing));
    BC_TRY(bc_downloads_check(&viewing->downloads, wake_s));
    BC_TRY(bc_output_prepare(output));
    if (!bc_playout_has_begun(playout) && bc_patching_can_start(&viewing->patching))
        bc_playout_end_wait(playout);
    BC_TRY(bc_viewing_catch_up(viewing));
    BC_TRY(bc_output_prepare(output));
    if (!output->bytes && bc_playout_has_begun(playout))
        context->stats.started_after_s = fmin(context->stats.started_after_s, context->now_s);

    bc_cursor needed =
        bc_cursor_is_before(output->cursor, playout->next) ? output->cursor : playout->next;
    double release_s = bc_playlist_release_played(&viewing->playlist, needed);
    if (has_played_out(viewing) && bc_output_is_drained(output)) {
        viewing->phase = BC_VIEWING_ENDED;
        bc_context_post(context, BC_EVENT_END, BC_NONE);
        bc_memberships_leave(&viewing->title->memberships, &viewing->announcement);
        bc_prefetches_release_oldest(&viewing->patching.option_heads, &viewing->downloads,
                                     SIZE_MAX);
        bc_origin_cancel(&viewing->title->origin, context);
        bc_adaptation_end(&viewing->adaptation);
        return BC_OK;
    }
    if (bc_playout_is_stalled(playout) &&
        playout->time_s - playout->stall_began_s > SLOW_ORIGIN_STALL_S &&
        bc_origin_count_open(&viewing->title->origin, context) > 0 &&
        !(context->warned & 1U << BC_WARNING_SPOOL) &&
        !bc_adaptation_blames_link(&viewing->adaptation))
        bc_origin_note_slow(&viewing->title->origin, context);

    BC_TRY(bc_adaptation_run(&viewing->adaptation, wake_s));
    double until_s;
    BC_TRY(viewing->scheduler->turns->start(
        viewing->scheduler, bc_playout_schedule_position_s(playout), &until_s, wake_s));
    *wake_s = fmin(*wake_s, bc_playout_schedule_time_at(playout, until_s));
    BC_TRY(bc_patching_run(&viewing->patching, wake_s));
    *wake_s = fmin(*wake_s, fmin(playback_wake_s(viewing, release_s), viewing->downloads.check_s));
    return BC_OK;
}

/* ---- From phase to phase -------------------------------------------------------------------- */

static bc_status take_fetched_plan(bc_viewing *viewing)
{
    bc_title_core *title = viewing->title;
    bc_stats *stats = &viewing->context.stats;
    bc_memberships_leave(&title->memberships, &viewing->announcement);
    bc_origin_reset_backoff(&title->origin, &viewing->context);
    viewing->announcement_bytes = stats->multicast_bytes;
    stats->plan_fetch_s = title->memberships.now_s;
    BC_TRY(bc_viewing_prepare(viewing));

    /* The promise counts on a lane that is clear of the announcement. */
    bool must_clear = stats->multicast_bytes > 0 && !viewing->patching.is_instant;
    double leave_s = must_clear ? title->plan->timing.network.leave_s : 0;
    viewing->may_join_ns = title->now_ns + bc_ns(leave_s);
    stats->plan_fetch_s += leave_s;
    return BC_OK;
}

static bc_status start_if_due(bc_viewing *viewing, double *wake_s)
{
    bc_title_core *title = viewing->title;
    if (bc_viewing_awaits_senders(viewing, wake_s))
        return BC_OK;
    if (viewing->announcement.context)
        viewing->context.stats.plan_fetch_s +=
            title->memberships.now_s - viewing->announcement.joined_s;
    bc_memberships_leave(&title->memberships, &viewing->announcement);
    if (title->now_ns < viewing->may_join_ns) {
        *wake_s = fmin(*wake_s, bc_seconds(viewing->may_join_ns - title->epoch_ns));
        return BC_OK;
    }
    if (viewing->playout.choice_limit_s <= viewing->playout.head.position_s)
        return BC_OK; /* the first joins would close an option */
    viewing->phase = BC_VIEWING_RUNNING;
    viewing->context.epoch_ns = title->now_ns;
    return bc_choices_close_due(&viewing->choices);
}

bc_status bc_viewing_run(bc_viewing *viewing, double *wake_s)
{
    bc_context *context = &viewing->context;
    BC_TRY(context->error.status);
    if (viewing->phase == BC_VIEWING_FETCHING && viewing->title->plan)
        BC_TRY(take_fetched_plan(viewing));
    if (viewing->phase == BC_VIEWING_IDLE && !viewing->settings.manual_start &&
        !viewing->only_looks)
        BC_TRY(start_if_due(viewing, wake_s));
    if (viewing->phase == BC_VIEWING_RUNNING) {
        double due_s = INFINITY;
        BC_TRY(play(viewing, &due_s));
        *wake_s = fmin(*wake_s, due_s + bc_seconds(context->epoch_ns - viewing->title->epoch_ns));
    }
    return bc_viewing_is_over(viewing) ? BC_OK : bc_viewing_listen(viewing, wake_s);
}

/* ---- What comes out ------------------------------------------------------------------------- */

bc_status bc_viewing_next_event(bc_viewing *viewing, bc_event *event)
{
    if (!bc_viewing_has_event(viewing))
        return BC_AGAIN;
    *event = viewing->context.events[viewing->context.events_taken++ % BC_KEPT_EVENTS];
    return BC_OK;
}

bc_status bc_viewing_next_cue(bc_viewing *viewing, bc_cue *cue)
{
    return bc_cue_queue_take(&viewing->output.cues, viewing->context.plan, cue);
}

/* A reader that does not read ahead learns of the end together with BC_EVENT_END. */
static bool is_drained(const bc_viewing *viewing)
{
    return viewing->phase == BC_VIEWING_ENDED ||
           (viewing->phase == BC_VIEWING_RUNNING && viewing->settings.read_ahead_s > 0 &&
            bc_output_is_drained(&viewing->output));
}

bool bc_viewing_is_readable(const bc_viewing *viewing)
{
    return viewing->phase == BC_VIEWING_FAILED || is_drained(viewing) ||
           bc_output_has_bytes(&viewing->output);
}

bc_status bc_viewing_read(bc_viewing *viewing, uint8_t *buffer, size_t size_bytes,
                          size_t *read_bytes)
{
    *read_bytes = 0;
    if (viewing->phase == BC_VIEWING_RUNNING)
        (void)bc_output_read(&viewing->output, buffer, size_bytes, read_bytes);
    bc_status status = bc_viewing_check(viewing);
    if (*read_bytes > 0)
        return BC_OK;
    BC_TRY(status);
    viewing->has_given_end = is_drained(viewing);
    return viewing->has_given_end ? BC_END : BC_AGAIN;
}
