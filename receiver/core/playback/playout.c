#include "receiver/core/playback/playout.h"

#include <assert.h>
#include <math.h>

/* Bytes keep their pace while the clock waits for a player, or it would starve as it lags. */
#define MOST_LEAD_S 2.0

/* A position that playback may not pass until a segment is ready. */
typedef struct deadline {
    double position_s;
    const bc_reception *reception; /* NULL at the end of the playlist */
    bool is_gap;
} deadline;

void bc_playout_init(bc_playout *playout, bc_playlist *playlist, double delay_s)
{
    *playout = (bc_playout){
        .viewing = playlist->downloads->viewing,
        .playlist = playlist,
        .epoch_s = delay_s,
        .reader_limit_s = INFINITY,
        .choice_limit_s = INFINITY,
        .branch_s = INFINITY,
    };
    playout->viewing->position_s = -delay_s;
}

void bc_playout_restart(bc_playout *playout, bc_cursor cursor)
{
    bc_viewing *viewing = playout->viewing;
    bool is_paused = playout->is_paused;
    bc_playout_init(playout, playout->playlist, -viewing->position_s);
    playout->epoch_s += viewing->now_s;
    playout->time_s = viewing->now_s;
    playout->next = cursor;
    playout->is_paused = is_paused;
    playout->reported_s = viewing->start_s;
}

static deadline next_deadline(const bc_playout *playout)
{
    bc_playlist_item item;
    deadline next = {playout->playlist->end_s, NULL, false};
    if (bc_playlist_get(playout->playlist, playout->next, &item))
        next = (deadline){fmax(item.offset_s, playout->viewing->start_s), item.reception, false};
    if (playout->gap && (playout->gap_s < next.position_s ||
                         (playout->gap_s == next.position_s && playout->viewing->has_origin)))
        next = (deadline){playout->gap_s, playout->gap, true};
    return next;
}

/* The position at which the clock is held. A pause lets the wait run out. */
static double hold_limit_s(const bc_playout *playout)
{
    return fmin(playout->choice_limit_s,
                playout->is_paused ? playout->viewing->start_s : playout->reader_limit_s);
}

static void stop_clock_until(bc_playout *playout, double time_s)
{
    if (time_s > playout->time_s)
        playout->epoch_s = time_s - playout->viewing->position_s;
    playout->time_s = time_s;
}

static void hold_until(bc_playout *playout, double time_s)
{
    playout->viewing->held_s += time_s - playout->time_s;
    playout->stall_began_s += time_s - playout->time_s;
    stop_clock_until(playout, time_s);
}

static void wait_for_player(bc_playout *playout)
{
    double wait_s = fmin(playout->player_lag_s, playout->viewing->now_s - playout->time_s);
    if (wait_s <= 0 || playout->is_paused || playout->is_stalled)
        return;
    playout->player_lag_s -= wait_s;
    playout->lead_s = fmin(MOST_LEAD_S, playout->lead_s + wait_s);
    hold_until(playout, fmin(playout->viewing->now_s, playout->time_s + wait_s));
}

/* Returns false while a delayed branch holds playback. */
static bool pass_branch(bc_playout *playout)
{
    const bc_viewing *viewing = playout->viewing;
    if (viewing->position_s < playout->branch_s)
        return true;
    stop_clock_until(playout, fmax(playout->time_s, fmin(playout->branch_time_s, viewing->now_s)));
    if (viewing->now_s < playout->branch_time_s)
        return false;
    playout->branch_s = INFINITY;
    return true;
}

/* Returns false if time runs out before the position gets there. */
static bool move_to(bc_playout *playout, double position_s)
{
    bc_viewing *viewing = playout->viewing;
    if (position_s <= viewing->position_s)
        return true;
    double arrival_s = playout->epoch_s + position_s;
    if (arrival_s > viewing->now_s) {
        double reached_s = fmax(viewing->position_s, viewing->now_s - playout->epoch_s);
        viewing->position_s = fmin(position_s, reached_s);
        playout->time_s = viewing->now_s;
        return false;
    }
    viewing->position_s = position_s;
    playout->time_s = fmax(playout->time_s, arrival_s);
    return true;
}

static bc_event *post(bc_playout *playout, bc_event_type type, const bc_reception *reception)
{
    bc_event *event = bc_viewing_post_segment(playout->viewing, type, reception->segment);
    event->time_s = playout->time_s;
    return event;
}

/* When what a deadline needs came in, or NAN. With an origin, a missing piece shows as a gap. */
static double ready_time_s(const bc_playout *playout, const deadline *due)
{
    if (due->is_gap)
        return playout->gap_filled_s;
    return playout->viewing->has_origin ? -INFINITY : due->reception->ready_s;
}

/* A viewer who seeks while paused is given the first bytes, so as to see where that led. */
static bool is_previewing(const bc_playout *playout, const deadline *due)
{
    const bc_viewing *viewing = playout->viewing;
    return !playout->has_begun && viewing->stats.seeks > 0 && due->reception &&
           viewing->position_s < playout->choice_limit_s && !isnan(ready_time_s(playout, due));
}

/* Returns whether the segment is in, after any stall that it has caused. */
static bool meet_deadline(bc_playout *playout, const deadline *due)
{
    const bc_reception *reception = due->reception;
    bc_viewing *viewing = playout->viewing;
    bc_download *entry = bc_queues_entry(&playout->playlist->downloads->queues, reception);
    if (entry && isnan(entry->deadline_s))
        entry->deadline_s = playout->time_s - playout->stalled_s;

    double ready_s = ready_time_s(playout, due);
    bool is_ready = !isnan(ready_s);
    double until_s = is_ready ? ready_s : viewing->now_s;
    if (until_s > playout->time_s) {
        if (!playout->is_stalled) {
            viewing->stats.stalls++;
            playout->stall_began_s = playout->time_s;
            playout->earlier_stalls_s = viewing->stats.stall_time_s;
            post(playout, BC_EVENT_STALL, reception);
        }
        playout->is_stalled = true;
        playout->stalled_s = until_s - playout->stall_began_s;
        viewing->stats.stall_time_s = playout->earlier_stalls_s + playout->stalled_s;
        stop_clock_until(playout, until_s);
    }
    if (is_ready && playout->is_stalled) {
        post(playout, BC_EVENT_RESUME, reception)->duration_s = playout->stalled_s;
        /* The player has used the stall to catch up. */
        playout->player_lag_s = fmax(0, playout->player_lag_s - playout->stalled_s);
        playout->is_stalled = false;
        playout->stalled_s = 0;
    }
    return is_ready;
}

static void enter_segment(bc_playout *playout)
{
    bc_playlist_item item;
    if (!bc_playlist_get(playout->playlist, playout->next, &item))
        return;
    assert(playout->viewing->position_s >= item.offset_s);
    if (!playout->has_begun)
        post(playout, BC_EVENT_READY, item.reception);
    if (playout->next.index == 0 || !playout->has_begun)
        post(playout, BC_EVENT_PORTION, item.reception)->duration_s = item.portion->duration_s;
    bc_downloads_note_entry(playout->playlist->downloads, item.reception, playout->time_s);
    playout->has_begun = true;
    playout->portion = item.portion->name;
    playout->next = bc_cursor_after(playout->next, &item);
}

static void cut_wait_short(bc_playout *playout)
{
    const bc_viewing *viewing = playout->viewing;
    if (!playout->is_instant || !playout->can_start_early ||
        viewing->position_s >= viewing->start_s || (playout->gap && isnan(playout->gap_filled_s)))
        return;
    playout->epoch_s = fmin(playout->epoch_s, viewing->now_s - viewing->start_s);
    playout->time_s = fmax(playout->time_s, playout->epoch_s + viewing->start_s);
    playout->gap = NULL;
}

bool bc_playout_run(bc_playout *playout, double stop_s)
{
    bc_viewing *viewing = playout->viewing;
    cut_wait_short(playout);
    for (;;) {
        if (playout->gap && !playout->is_stalled &&
            playout->gap_filled_s <= bc_playout_time_at(playout, playout->gap_s))
            playout->gap = NULL;
        wait_for_player(playout);
        deadline next = next_deadline(playout);
        double limit_s = hold_limit_s(playout);
        if (!move_to(playout, fmin(next.position_s, fmin(limit_s, stop_s))))
            return false;

        bool is_held = viewing->position_s >= limit_s && !is_previewing(playout, &next);
        if (!is_held && viewing->position_s >= next.position_s && next.reception) {
            if (playout->is_paused)
                hold_until(playout, viewing->now_s);
            if (!pass_branch(playout) || !meet_deadline(playout, &next))
                return false;
            if (next.is_gap)
                playout->gap = NULL;
            else
                enter_segment(playout);
        } else if (!is_held && viewing->position_s >= stop_s) {
            return playout->time_s < viewing->now_s;
        } else {
            hold_until(playout, viewing->now_s);
            return false;
        }
    }
}

void bc_playout_stall_until_now(bc_playout *playout)
{
    bc_viewing *viewing = playout->viewing;
    if (!playout->has_begun || isinf(bc_playout_time_at(playout, viewing->position_s)))
        return;
    double duration_s = viewing->now_s - playout->time_s;
    viewing->stats.stalls++;
    viewing->stats.stall_time_s += duration_s;
    bc_event *event = bc_viewing_post(viewing, BC_EVENT_STALL, BC_NONE);
    event->portion = playout->portion;
    event->time_s = playout->time_s;
    stop_clock_until(playout, viewing->now_s);
    event = bc_viewing_post(viewing, BC_EVENT_RESUME, BC_NONE);
    event->portion = playout->portion;
    event->duration_s = duration_s;
}

double bc_playout_time_at(const bc_playout *playout, double position_s)
{
    bool ends_wait = !playout->has_begun && playout->viewing->position_s < position_s &&
                     position_s <= playout->viewing->start_s &&
                     position_s < playout->choice_limit_s;
    if (playout->is_stalled || (position_s >= hold_limit_s(playout) && !ends_wait))
        return INFINITY;
    double time_s = playout->player_lag_s + fmax(playout->time_s, playout->epoch_s + position_s);
    if (position_s < playout->branch_s)
        return time_s;
    return fmax(time_s, playout->branch_time_s + position_s - playout->branch_s);
}

double bc_playout_time_to_lead(const bc_playout *playout, double further_s)
{
    if (isinf(bc_playout_time_at(playout, playout->viewing->position_s + further_s)))
        return INFINITY;
    double gain_s = fmin(playout->player_lag_s, MOST_LEAD_S - playout->lead_s);
    return playout->time_s + further_s + (further_s > gain_s ? playout->player_lag_s - gain_s : 0);
}

double bc_playout_next_deadline_s(const bc_playout *playout)
{
    return next_deadline(playout).position_s;
}

void bc_playout_delay_branch(bc_playout *playout, double position_s, double time_s)
{
    /* Counted as held now, since the downloads that it makes time for start now. */
    bc_viewing *viewing = playout->viewing;
    viewing->held_s += fmax(0, time_s - viewing->now_s - (position_s - viewing->position_s));
    playout->branch_s = position_s;
    playout->branch_time_s = time_s;
}

void bc_playout_open_gap(bc_playout *playout, const bc_reception *reception, double position_s)
{
    /* A stall ends only at its deadline, so a gap that playback is stalled at must not move on. */
    if (!playout->gap || !playout->is_stalled || position_s < playout->gap_s)
        playout->gap_s = position_s;
    playout->gap = reception;
    playout->gap_filled_s = NAN;
}

void bc_playout_fill_gap(bc_playout *playout)
{
    if (playout->gap && isnan(playout->gap_filled_s))
        playout->gap_filled_s = playout->viewing->now_s;
}

/*
 * A report that has not moved is ignored. That player may be waiting for the bytes after a choice,
 * and the choice would wait for the player.
 */
void bc_playout_follow(bc_playout *playout, double position_s)
{
    if (!playout->has_begun || !isfinite(position_s) || position_s <= playout->reported_s)
        return;
    playout->reported_s =
        fmin(position_s, playout->viewing->position_s); /* it may predate a seek */
    playout->player_lag_s = fmax(0, playout->viewing->position_s - position_s);
}

/* The position of the first piece from here on that a segment cannot play yet. */
static double held_until_s(const bc_playout *playout, const bc_playlist_item *item)
{
    uint32_t segment = item->reception->segment;
    bc_layout layout = bc_plan_layout(playout->viewing->plan, segment);
    double bytes_per_s = (double)layout.size_bytes / item->segment->duration_s;
    double played_s =
        fmax(playout->viewing->position_s, playout->viewing->start_s) - item->offset_s;
    uint64_t offset_bytes = (uint64_t)(fmax(0, played_s) * bytes_per_s);
    while (offset_bytes < layout.size_bytes) {
        bc_piece piece = bc_layout_piece_at(&layout, offset_bytes);
        if (!bc_segment_store_has_piece(playout->playlist->downloads->store, segment, &piece))
            break;
        offset_bytes = piece.offset_bytes + piece.media_bytes;
    }
    return item->offset_s + (double)offset_bytes / bytes_per_s;
}

double bc_playout_buffered_s(const bc_playout *playout)
{
    bc_playlist_item item;
    double until_s = playout->playlist->end_s;
    for (bc_cursor cursor = playout->playlist->released;
         bc_playlist_get(playout->playlist, cursor, &item);
         cursor = bc_cursor_after(cursor, &item)) {
        bool is_entered = bc_cursor_is_before(cursor, playout->next);
        if (item.reception->state != BC_RECEPTION_READY &&
            (!is_entered || playout->viewing->has_origin)) {
            until_s = playout->viewing->has_origin ? held_until_s(playout, &item) : item.offset_s;
            break;
        }
    }
    if (playout->gap)
        until_s = fmin(until_s, playout->gap_s);
    return fmax(0, until_s - fmax(playout->viewing->start_s, playout->viewing->position_s));
}
