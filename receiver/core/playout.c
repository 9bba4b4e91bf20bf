#include "receiver/core/playout.h"

#include <math.h>

/* Bytes keep their pace while the clock waits for a player, or it would starve as it lags. */
#define MOST_LEAD_S 2.0

/* A position that playback may not pass until a segment is ready. */
typedef struct gate {
    double position_s;
    const bc_holding *holding; /* NULL at the end of the playlist */
    bool is_gap;
} gate;

void bc_playout_init(bc_playout *playout, bc_playlist *playlist, double delay_s)
{
    *playout = (bc_playout){
        .viewing = playlist->downloads->viewing,
        .playlist = playlist,
        .origin_s = delay_s,
        .reader_limit_s = INFINITY,
    };
    playout->viewing->position_s = -delay_s;
}

static gate next_gate(const bc_playout *playout)
{
    bc_cue cue;
    gate next = {playout->playlist->end_s, NULL, false};
    if (bc_playlist_cue(playout->playlist, playout->next, &cue))
        next = (gate){cue.offset_s, cue.holding, false};
    if (playout->gap && playout->gap_s < next.position_s)
        next = (gate){playout->gap_s, playout->gap, true};
    return next;
}

/* A pause lets the countdown run out. */
static double hold_limit_s(const bc_playout *playout)
{
    return playout->is_paused ? 0 : playout->reader_limit_s;
}

static void stand_until(bc_playout *playout, double time_s)
{
    if (time_s > playout->time_s)
        playout->origin_s = time_s - playout->viewing->position_s;
    playout->time_s = time_s;
}

static void hold_until(bc_playout *playout, double time_s)
{
    playout->viewing->held_s += time_s - playout->time_s;
    playout->stall_began_s += time_s - playout->time_s;
    stand_until(playout, time_s);
}

static void wait_for_player(bc_playout *playout)
{
    double wait_s = fmin(playout->owed_s, playout->viewing->now_s - playout->time_s);
    if (wait_s <= 0 || playout->is_paused || playout->is_stalled)
        return;
    playout->owed_s -= wait_s;
    playout->lead_s = fmin(MOST_LEAD_S, playout->lead_s + wait_s);
    hold_until(playout, fmin(playout->viewing->now_s, playout->time_s + wait_s));
}

/* Returns false if time runs out before the position gets there. */
static bool move_to(bc_playout *playout, double position_s)
{
    bc_viewing *viewing = playout->viewing;
    if (position_s <= viewing->position_s)
        return true;
    double arrival_s = playout->origin_s + position_s;
    if (arrival_s > viewing->now_s) {
        double reached_s = fmax(viewing->position_s, viewing->now_s - playout->origin_s);
        viewing->position_s = fmin(position_s, reached_s);
        playout->time_s = viewing->now_s;
        return false;
    }
    viewing->position_s = position_s;
    playout->time_s = fmax(playout->time_s, arrival_s);
    return true;
}

static bc_event *post(bc_playout *playout, bc_event_type type, const bc_holding *holding)
{
    bc_event *event = bc_viewing_post_segment(playout->viewing, type, holding->segment);
    event->time_s = playout->time_s;
    return event;
}

/* Returns whether the segment is in, after any stall that it has caused. */
static bool meet_deadline(bc_playout *playout, const bc_holding *holding)
{
    bc_viewing *viewing = playout->viewing;
    bc_download *entry = bc_downloads_entry(playout->playlist->downloads, holding);
    if (entry && isnan(entry->deadline_s))
        entry->deadline_s = playout->time_s - playout->stalled_s;

    /* The blocks before a gap have been read already. */
    bool is_ready = holding->stage == BC_STAGE_READY ||
                    (holding == playout->gap && viewing->position_s < playout->gap_s);
    double until_s = is_ready ? holding->ready_s : viewing->now_s;
    if (until_s > playout->time_s) {
        if (!playout->is_stalled) {
            viewing->stats.stalls++;
            playout->stall_began_s = playout->time_s;
            playout->earlier_stalls_s = viewing->stats.stall_time_s;
            post(playout, BC_EVENT_STALL, holding);
        }
        playout->is_stalled = true;
        playout->stalled_s = until_s - playout->stall_began_s;
        viewing->stats.stall_time_s = playout->earlier_stalls_s + playout->stalled_s;
        stand_until(playout, until_s);
    }
    if (is_ready && playout->is_stalled) {
        post(playout, BC_EVENT_RESUME, holding)->duration_s = playout->stalled_s;
        /* The player has used the stall to catch up. */
        playout->owed_s = fmax(0, playout->owed_s - playout->stalled_s);
        playout->is_stalled = false;
        playout->stalled_s = 0;
    }
    return is_ready;
}

static void enter_segment(bc_playout *playout)
{
    bc_cue cue;
    if (!bc_playlist_cue(playout->playlist, playout->next, &cue))
        return;
    if (!playout->has_begun)
        post(playout, BC_EVENT_READY, cue.holding);
    if (playout->next.index == 0)
        post(playout, BC_EVENT_PORTION, cue.holding)->duration_s = cue.portion->duration_s;
    playout->has_begun = true;
    playout->portion = cue.portion->name;
    playout->next = bc_place_after(playout->next, &cue);
}

bool bc_playout_run(bc_playout *playout, double stop_s)
{
    bc_viewing *viewing = playout->viewing;
    for (;;) {
        if (playout->gap && playout->gap->stage == BC_STAGE_READY && !playout->is_stalled &&
            playout->gap->ready_s <= bc_playout_time_at(playout, playout->gap_s))
            playout->gap = NULL;
        wait_for_player(playout);
        gate next = next_gate(playout);
        double limit_s = hold_limit_s(playout);
        if (!move_to(playout, fmin(next.position_s, fmin(limit_s, stop_s))))
            return false;

        bool is_held = viewing->position_s >= limit_s;
        if (!is_held && viewing->position_s >= next.position_s && next.holding) {
            if (!meet_deadline(playout, next.holding))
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

double bc_playout_time_at(const bc_playout *playout, double position_s)
{
    if (playout->is_stalled || position_s >= hold_limit_s(playout))
        return INFINITY;
    return playout->owed_s + fmax(playout->time_s, playout->origin_s + position_s);
}

double bc_playout_time_to_lead(const bc_playout *playout, double further_s)
{
    if (isinf(bc_playout_time_at(playout, playout->viewing->position_s + further_s)))
        return INFINITY;
    double gain_s = fmin(playout->owed_s, MOST_LEAD_S - playout->lead_s);
    return playout->time_s + further_s + (further_s > gain_s ? playout->owed_s - gain_s : 0);
}

double bc_playout_next_deadline_s(const bc_playout *playout)
{
    return next_gate(playout).position_s;
}

/*
 * A report that has not moved is ignored. That player may be waiting for the bytes after a choice,
 * and the choice would wait for the player.
 */
void bc_playout_follow(bc_playout *playout, double position_s)
{
    if (!playout->has_begun || !isfinite(position_s) || position_s <= playout->reported_s)
        return;
    playout->reported_s = position_s;
    playout->owed_s = fmax(0, playout->viewing->position_s - position_s);
}

double bc_playout_buffered_s(const bc_playout *playout)
{
    bc_cue cue;
    double until_s = playout->playlist->end_s;
    for (bc_place place = playout->next; bc_playlist_cue(playout->playlist, place, &cue);
         place = bc_place_after(place, &cue)) {
        if (cue.holding->stage != BC_STAGE_READY) {
            until_s = cue.offset_s;
            break;
        }
    }
    if (playout->gap)
        until_s = fmin(until_s, playout->gap_s);
    return fmax(0, until_s - fmax(0, playout->viewing->position_s));
}
