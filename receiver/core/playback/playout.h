/*
 * The playout clock, which moves the viewing's position and checks each deadline.
 *
 *               the promised delay has passed,         the last segment
 *               and the first segment is ready         has played
 *     WAITING ---------------------------------> PLAYING ---------> ENDED
 *        |                                       |  ^  |  ^
 *        | the first segment   the next segment  |  |  |  |
 *        | is late             is late           |  |  v  |
 *        |              +------------------------+  |  HELD  by a pause, a choice that waits,
 *        |              v                           |        or a player or reader that is behind
 *        +---------> STALLED -----------------------+
 *                              that segment is ready
 *
 * A seek leads from any state to WAITING. With an origin, playback needs only the next piece, and
 * not its whole segment.
 *
 * While WAITING or PLAYING, position = time - epoch. Otherwise the position stands, and the epoch
 * moves with time. Only STALLED counts against the promise.
 */
#ifndef BC_RECEIVER_PLAYOUT_H
#define BC_RECEIVER_PLAYOUT_H

#include "receiver/core/scheduling/playlist.h"

typedef struct bc_playout {
    bc_viewing *viewing;
    bc_playlist *playlist;
    double time_s; /* at which the position was the viewing's */
    /* Time less position. Counting from it keeps rounding free of how often the clock is run. */
    double epoch_s;
    bc_cursor next; /* the first whose deadline has not been met */
    const char *portion;
    bool has_begun;
    bool is_instant;      /* the wait is cut short... */
    bool can_start_early; /* ...once the first pieces are in, and the origin can bring the rest */
    bool is_paused;
    bool is_stalled;
    double stalled_s; /* in this stall so far */
    double stall_began_s;
    double earlier_stalls_s; /* all together */

    double reader_limit_s; /* the position past which it waits for the reader */
    double choice_limit_s; /* the position at which it waits for an answer */
    double branch_s;       /* after a late answer: a position that it does not pass... */
    double branch_time_s;  /* ...before this time */
    double reported_s;     /* the player's latest position */
    double player_lag_s;   /* how far the player is behind: the clock waits that long */
    double lead_s;         /* how far the output has run ahead during those waits */

    const bc_reception *gap; /* has a piece that the output could not load, or NULL */
    double gap_s;            /* where that piece is needed */
    double gap_filled_s;     /* when it was loaded after all, or NAN */
} bc_playout;

void bc_playout_init(bc_playout *playout, bc_playlist *playlist, double delay_s);

/* After a seek: waits from the viewing's position until its `start_s`, which is in item `cursor`.
 */
void bc_playout_restart(bc_playout *playout, bc_cursor cursor);

/* Runs up to the viewing's time. Returns true if it stopped short, being about to pass `stop_s`. */
bool bc_playout_run(bc_playout *playout, double stop_s);

/* Counts the time since the last run as a stall, if playback should have been going on. */
void bc_playout_stall_until_now(bc_playout *playout);

/* When the position will reach `position_s` if nothing changes: INFINITY if it will not. */
double bc_playout_time_at(const bc_playout *playout, double position_s);

/* The same, for the position and `lead_s` together to be `further_s` on. */
double bc_playout_time_to_lead(const bc_playout *playout, double further_s);

/* The position of the next deadline, or of the end of the playlist. */
double bc_playout_next_deadline_s(const bc_playout *playout);

/* Holds playback at the start of a portion, without a stall, until `time_s`. */
void bc_playout_delay_branch(bc_playout *playout, double position_s, double time_s);

/* Makes a deadline of a position in mid-segment, until the gap is filled. */
void bc_playout_open_gap(bc_playout *playout, const bc_reception *reception, double position_s);
void bc_playout_fill_gap(bc_playout *playout);

/* Takes the player's word for what it is showing. */
void bc_playout_follow(bc_playout *playout, double position_s);

/* Playable media ahead of the position. */
double bc_playout_buffered_s(const bc_playout *playout);

#endif
