#include "receiver/core/viewing/playback/playout.h"

#include <math.h>

/* Bytes keep their pace while the clock waits for a player, or it would starve as it lags. */
#define MOST_LEAD_S 2.0

void bc_playout_init(bc_playout *playout, bc_context *context, bc_playlist *playlist,
                     bc_downloads *downloads)
{
    *playout = (bc_playout){
        .context = context, .playlist = playlist, .downloads = downloads, .began_s = NAN};
    context->playhead = &playout->head;
    bc_playout_seek(playout, (bc_cursor){0}, 0);
}

void bc_playout_seek(bc_playout *playout, bc_cursor cursor, double start_s)
{
    playout->phase = BC_PLAYOUT_WAITING;
    playout->next = cursor;
    playout->portion = NULL;
    playout->head.position_s = playout->head.start_s = playout->reported_s = start_s;
    playout->gap_s = playout->reader_limit_s = playout->choice_limit_s = playout->branch_s =
        INFINITY;
    playout->player_lag_s = playout->lead_s = 0;
    playout->resume_s = -INFINITY;
}

void bc_playout_wait(bc_playout *playout, double wait_s, double promised_s)
{
    playout->head.position_s = playout->head.start_s - wait_s;
    playout->time_s = playout->context->now_s;
    playout->epoch_s = playout->time_s - playout->head.position_s;
    playout->head.held_s = playout->epoch_s - promised_s;
}

void bc_playout_end_wait(bc_playout *playout)
{
    double start_s = playout->head.start_s;
    if (playout->head.position_s >= start_s || playout->gap_s <= start_s)
        return;
    playout->epoch_s = fmin(playout->epoch_s, playout->context->now_s - start_s);
    playout->time_s = fmax(playout->time_s, playout->epoch_s + start_s);
}

/* The position at which the clock is held. A pause lets the wait run out. */
static double hold_limit_s(const bc_playout *playout)
{
    return fmin(playout->choice_limit_s,
                playout->is_paused ? playout->head.start_s : playout->reader_limit_s);
}

static void stop_clock_until(bc_playout *playout, double time_s)
{
    if (time_s > playout->time_s)
        playout->epoch_s = time_s - playout->head.position_s;
    playout->time_s = time_s;
}

static void hold_until(bc_playout *playout, double time_s)
{
    playout->head.held_s += time_s - playout->time_s;
    playout->stall_began_s += time_s - playout->time_s;
    stop_clock_until(playout, time_s);
}

static void wait_for_player(bc_playout *playout)
{
    double wait_s = fmin(playout->player_lag_s, playout->context->now_s - playout->time_s);
    if (wait_s <= 0 || playout->is_paused || bc_playout_is_stalled(playout))
        return;
    playout->player_lag_s -= wait_s;
    playout->lead_s = fmin(MOST_LEAD_S, playout->lead_s + wait_s);
    hold_until(playout, fmin(playout->context->now_s, playout->time_s + wait_s));
}

/* Returns false while a delayed branch holds playback. */
static bool pass_branch(bc_playout *playout)
{
    const bc_context *context = playout->context;
    if (playout->head.position_s < playout->branch_s)
        return true;
    stop_clock_until(playout, fmax(playout->time_s, fmin(playout->branch_time_s, context->now_s)));
    if (context->now_s < playout->branch_time_s)
        return false;
    playout->branch_s = INFINITY;
    return true;
}

/* Returns false if time runs out before the position gets there. */
static bool move_to(bc_playout *playout, double position_s)
{
    const bc_context *context = playout->context;
    if (position_s <= playout->head.position_s)
        return true;
    double arrival_s = playout->epoch_s + position_s;
    if (arrival_s > context->now_s) {
        double reached_s = fmax(playout->head.position_s, context->now_s - playout->epoch_s);
        playout->head.position_s = fmin(position_s, reached_s);
        playout->time_s = context->now_s;
        return false;
    }
    playout->head.position_s = position_s;
    playout->time_s = fmax(playout->time_s, arrival_s);
    return true;
}

static bc_event *post(bc_playout *playout, bc_event_type type, uint32_t segment)
{
    bc_event *event = bc_context_post_segment(playout->context, type, segment);
    event->time_s = playout->time_s;
    return event;
}

/* Stalls up to the present for want of a segment. */
static void stall(bc_playout *playout, uint32_t segment)
{
    bc_context *context = playout->context;
    if (context->now_s <= playout->time_s)
        return;
    if (!bc_playout_is_stalled(playout)) {
        playout->phase = bc_playout_has_begun(playout) ? BC_PLAYOUT_STALLED : BC_PLAYOUT_LATE;
        playout->stalled_segment = segment;
        playout->stall_began_s = playout->time_s;
        playout->earlier_stalls_s = context->stats.stall_time_s;
        context->stats.stalls++;
        post(playout, BC_EVENT_STALL, segment);
    }
    stop_clock_until(playout, context->now_s);
    context->stats.stall_time_s =
        playout->earlier_stalls_s + (playout->time_s - playout->stall_began_s);
}

static void resume(bc_playout *playout)
{
    stall(playout, playout->stalled_segment);
    double stalled_s = playout->time_s - playout->stall_began_s;
    post(playout, BC_EVENT_RESUME, playout->stalled_segment)->duration_s = stalled_s;
    /* The player has used the stall to catch up. */
    playout->player_lag_s = fmax(0, playout->player_lag_s - stalled_s);
    playout->phase = bc_playout_has_begun(playout) ? BC_PLAYOUT_PLAYING : BC_PLAYOUT_WAITING;
}

static void enter_segment(bc_playout *playout, const bc_playlist_item *item)
{
    uint32_t segment = item->reception->segment;
    if (!bc_playout_has_begun(playout))
        post(playout, BC_EVENT_READY, segment);
    if (playout->next.index == 0 || !bc_playout_has_begun(playout))
        post(playout, BC_EVENT_PORTION, segment)->duration_s = item->portion->duration_s;
    bc_downloads_note_entry(playout->downloads, item->reception, playout->time_s);
    playout->phase = BC_PLAYOUT_PLAYING;
    playout->began_s = fmin(playout->began_s, playout->time_s);
    playout->portion = item->portion->name;
    playout->next = bc_cursor_after(playout->next, item);
}

/* Playback needs more here: the `item` that starts here, or NULL. Returns whether it goes on. */
static bool meet_deadline(bc_playout *playout, const bc_playlist_item *item, bool is_ready)
{
    if (playout->is_paused)
        hold_until(playout, playout->context->now_s);
    if (!pass_branch(playout))
        return false;
    bc_download *entry =
        item ? bc_queues_entry(&playout->downloads->queues, item->reception) : NULL;
    if (entry && isnan(entry->deadline_s))
        entry->deadline_s =
            bc_playout_is_stalled(playout) ? playout->stall_began_s : playout->time_s;
    if (!is_ready) {
        stall(playout, item ? item->reception->segment : playout->gap_segment);
        return false;
    }
    if (bc_playout_is_stalled(playout))
        resume(playout);
    if (item)
        enter_segment(playout, item);
    return true;
}

bool bc_playout_run(bc_playout *playout, double stop_s)
{
    const bc_context *context = playout->context;
    const bc_playhead *head = &playout->head;
    for (;;) {
        wait_for_player(playout);
        double limit_s = hold_limit_s(playout);
        bool is_stalled = bc_playout_is_stalled(playout);
        if (!is_stalled &&
            !move_to(playout, fmin(bc_playout_next_deadline_s(playout), fmin(limit_s, stop_s))))
            return false;

        bc_playlist_item item;
        bool enters = bc_playlist_get(playout->playlist, playout->next, &item) &&
                      head->position_s >= fmax(item.offset_s, head->start_s);
        bool is_ready = head->position_s < playout->gap_s &&
                        (context->now_s >= playout->resume_s || !(enters || is_stalled)) &&
                        (!enters || bc_downloads_may_play(playout->downloads, item.reception));
        /* A viewer who seeks while paused is given the first bytes, so as to see where that led. */
        bool previews = enters && is_ready && !bc_playout_has_begun(playout) &&
                        context->stats.seeks > 0 && head->position_s < playout->choice_limit_s;
        bool is_held = head->position_s >= limit_s && !previews;

        if (!is_held && (enters || !is_ready || is_stalled)) {
            if (!meet_deadline(playout, enters ? &item : NULL, is_ready))
                return false;
        } else if (!is_held && head->position_s >= stop_s) {
            return playout->time_s < context->now_s;
        } else {
            hold_until(playout, context->now_s);
            return false;
        }
    }
}

void bc_playout_stall_until_now(bc_playout *playout)
{
    bc_context *context = playout->context;
    if (!bc_playout_has_begun(playout) ||
        isinf(bc_playout_time_at(playout, playout->head.position_s)))
        return;
    double duration_s = context->now_s - playout->time_s;
    context->stats.stalls++;
    context->stats.stall_time_s += duration_s;
    bc_event *event = bc_context_post(context, BC_EVENT_STALL, BC_NONE);
    event->portion = playout->portion;
    event->time_s = playout->time_s;
    stop_clock_until(playout, context->now_s);
    event = bc_context_post(context, BC_EVENT_RESUME, BC_NONE);
    event->portion = playout->portion;
    event->duration_s = duration_s;
}

double bc_playout_time_at(const bc_playout *playout, double position_s)
{
    bool ends_wait = !bc_playout_has_begun(playout) && playout->head.position_s < position_s &&
                     position_s <= playout->head.start_s && position_s < playout->choice_limit_s;
    if (bc_playout_is_stalled(playout) || (position_s >= hold_limit_s(playout) && !ends_wait))
        return INFINITY;
    double time_s = playout->player_lag_s + fmax(playout->time_s, playout->epoch_s + position_s);
    if (position_s < playout->branch_s)
        return time_s;
    return fmax(time_s, playout->branch_time_s + position_s - playout->branch_s);
}

double bc_playout_schedule_position_s(const bc_playout *playout)
{
    return fmin(playout->head.position_s,
                playout->branch_s - (playout->branch_time_s - playout->context->now_s));
}

double bc_playout_schedule_time_at(const bc_playout *playout, double position_s)
{
    double time_s = position_s > playout->head.position_s ? bc_playout_time_at(playout, position_s)
                                                          : playout->context->now_s;
    return isinf(playout->branch_s)
               ? time_s
               : fmax(time_s, playout->branch_time_s - (playout->branch_s - position_s));
}

double bc_playout_time_to_lead(const bc_playout *playout, double further_s)
{
    if (isinf(bc_playout_time_at(playout, playout->head.position_s + further_s)))
        return INFINITY;
    double gain_s = fmin(playout->player_lag_s, MOST_LEAD_S - playout->lead_s);
    return playout->time_s + further_s + (further_s > gain_s ? playout->player_lag_s - gain_s : 0);
}

double bc_playout_next_deadline_s(const bc_playout *playout)
{
    bc_playlist_item item;
    if (!bc_playlist_get(playout->playlist, playout->next, &item))
        return fmin(playout->gap_s, playout->playlist->end_s);
    return fmin(playout->gap_s, fmax(item.offset_s, playout->head.start_s));
}

void bc_playout_delay_branch(bc_playout *playout, double position_s, double time_s)
{
    /* An earlier branch that is still ahead takes the whole delay. */
    double now_s = playout->context->now_s, from_s = playout->head.position_s;
    double earlier_s = isinf(playout->branch_s)
                           ? 0
                           : playout->branch_time_s - now_s - (playout->branch_s - from_s);
    double delay_s = fmax(earlier_s, time_s - now_s - (position_s - from_s));
    playout->branch_s = fmin(playout->branch_s, position_s);
    playout->branch_time_s = now_s + (playout->branch_s - from_s) + delay_s;

    /* Counted as held now, since the downloads that it makes time for start now. */
    playout->head.held_s += fmax(0, delay_s) - fmax(0, earlier_s);
}

/*
 * A report that has not moved is ignored. That player may be waiting for the bytes after a choice,
 * and the choice would wait for the player.
 */
void bc_playout_follow(bc_playout *playout, double position_s)
{
    if (!bc_playout_has_begun(playout) || !isfinite(position_s) ||
        position_s <= playout->reported_s)
        return;
    playout->reported_s = fmin(position_s, playout->head.position_s); /* it may predate a seek */
    playout->player_lag_s = fmax(0, playout->head.position_s - position_s);
}

double bc_playout_buffered_s(const bc_playout *playout)
{
    double from_s = fmax(playout->head.start_s, playout->head.position_s);
    double until_s = fmin(playout->gap_s, playout->playlist->end_s);
    bc_playlist_item item;
    for (bc_cursor cursor = playout->playlist->released;
         bc_playlist_get(playout->playlist, cursor, &item) && item.offset_s < until_s;
         cursor = bc_cursor_after(cursor, &item)) {
        uint64_t size_bytes = item.segment->size_bytes;
        double bytes_per_s = (double)size_bytes / item.segment->duration_s;
        uint64_t played_bytes = (uint64_t)(fmax(0, from_s - item.offset_s) * bytes_per_s);
        uint64_t end_bytes = bc_downloads_playable_until(playout->downloads, item.reception,
                                                         played_bytes, size_bytes);
        if (end_bytes < size_bytes)
            until_s = fmin(until_s, item.offset_s + (double)end_bytes / bytes_per_s);
    }
    return fmax(0, until_s - from_s);
}
