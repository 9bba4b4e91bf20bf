/*
 * The playout clock. It alone moves the viewing's playhead, and it checks each deadline.
 *
 *              the wait has run out, and the first bytes are in
 *     WAITING -------------------------------------------------> PLAYING
 *        |                                                       ^  |  ^
 *        | they are not             they come in                 |  |  | they come in
 *        +-------------> LATE -----------------------------------+  v  |
 *                                             the next bytes are not in: STALLED
 *
 * A seek leads from any phase to WAITING. In any phase the clock may be held: by a pause, a choice
 * that waits, or a player or reader that is behind. While it runs, position = time - epoch; while
 * it stands, the epoch moves with time. Only LATE and STALLED count against the promise.
 *
 * Run it up to the present before anything becomes playable, and again afterwards.
 */
#ifndef BC_RECEIVER_CORE_VIEWING_PLAYBACK_PLAYOUT_H
#define BC_RECEIVER_CORE_VIEWING_PLAYBACK_PLAYOUT_H

#include "receiver/core/viewing/scheduling/playlist.h"

typedef enum bc_playout_phase {
    BC_PLAYOUT_WAITING,
    BC_PLAYOUT_LATE,
    BC_PLAYOUT_PLAYING,
    BC_PLAYOUT_STALLED,
} bc_playout_phase;

typedef struct bc_playout {
    bc_context *context;
    bc_playlist *playlist;
    bc_downloads *downloads;

    bc_playhead head;
    bc_playout_phase phase;
    double time_s; /* at which the position was the playhead's */
    /* Time less position. Counting from it keeps rounding free of how often the clock is run. */
    double epoch_s;
    bc_cursor next; /* the first whose deadline has not been met */
    const char *portion;
    double began_s; /* when playback first did, or NAN */

    uint32_t stalled_segment;
    double stall_began_s;
    double earlier_stalls_s; /* all together */
    double resume_s;         /* no stall ends, and no segment is entered, before this time */

    /* Positions that the clock does not pass. Each is INFINITY if there is none. */
    double gap_s;          /* the output has run out there... */
    uint32_t gap_segment;  /* ...in this */
    double reader_limit_s; /* it waits for the reader */
    double choice_limit_s; /* it waits for an answer */
    double branch_s;       /* after a late answer, it waits... */
    double branch_time_s;  /* ...until this time */
    bool is_paused;

    double reported_s;   /* the player's latest position */
    double player_lag_s; /* how far the player is behind: the clock waits that long */
    double lead_s;       /* how far the output has run ahead during those waits */
} bc_playout;

/* It stands at 0 until it is given a wait. */
void bc_playout_init(bc_playout *playout, bc_context *context, bc_playlist *playlist,
                     bc_downloads *downloads);

/* Has playback start afresh at `start_s`, which is in the item at `cursor`. A wait must follow. */
void bc_playout_seek(bc_playout *playout, bc_cursor cursor, double start_s);

/* Starts after `wait_s`. A download that uses that up measures as a delay of `promised_s`. */
void bc_playout_wait(bc_playout *playout, double wait_s, double promised_s);

/* Starts now, if it is waiting and nothing is missing. */
void bc_playout_end_wait(bc_playout *playout);

/* Runs up to the viewing's time. Returns true if it stopped short, being about to pass `stop_s`. */
bool bc_playout_run(bc_playout *playout, double stop_s);

/* Counts the time since the last run as a stall, if playback should have been going on. */
void bc_playout_stall_until_now(bc_playout *playout);

/* Holds playback at the start of a portion, without a stall, until `time_s`. */
void bc_playout_delay_branch(bc_playout *playout, double position_s, double time_s);

/* Has the present stall, or one at the next deadline, last until `time_s` at least. */
static inline void bc_playout_stall_until(bc_playout *playout, double time_s)
{
    playout->resume_s = time_s;
}

static inline void bc_playout_await_answer(bc_playout *playout, double position_s)
{
    playout->choice_limit_s = position_s;
}

/* Takes the player's word for what it is showing. */
void bc_playout_follow(bc_playout *playout, double position_s);

/* ---- Questions ------------------------------------------------------------------------------ */

static inline bool bc_playout_has_begun(const bc_playout *playout)
{
    return playout->phase >= BC_PLAYOUT_PLAYING;
}

static inline bool bc_playout_is_stalled(const bc_playout *playout)
{
    return playout->phase == BC_PLAYOUT_LATE || playout->phase == BC_PLAYOUT_STALLED;
}

/* When the position will reach `position_s` if nothing changes: INFINITY if it will not. */
double bc_playout_time_at(const bc_playout *playout, double position_s);

/*
 * The position as a schedule counts it, and when that will reach `position_s`. Before a delayed
 * branch it lags, so as to get there when playback goes on.
 */
double bc_playout_schedule_position_s(const bc_playout *playout);
double bc_playout_schedule_time_at(const bc_playout *playout, double position_s);

/* bc_playout_time_at(), for the position and `lead_s` together to be `further_s` on. */
double bc_playout_time_to_lead(const bc_playout *playout, double further_s);

/* The position of the next segment or gap, or of the end of the playlist. */
double bc_playout_next_deadline_s(const bc_playout *playout);

/* Playable media ahead of the position. */
double bc_playout_buffered_s(const bc_playout *playout);

#endif
