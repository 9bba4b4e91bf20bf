/*
 * One viewing of a title (title/title.h): a path, a clock and a promise. Events and bytes come out.
 *
 * Each call does what the bc_receiver call of the same name does (see branchcast/receiver.h), with
 * structs of this release's size, at the title's latest time. Advance after any that changes it.
 */
#ifndef BC_RECEIVER_CORE_VIEWING_VIEWING_H
#define BC_RECEIVER_CORE_VIEWING_VIEWING_H

#include <branchcast/tracks.h>

#include "receiver/core/title/title.h"

typedef struct bc_viewing bc_viewing;

/*
 * Of the settings, it takes all that the title does not. One that `only_looks` answers questions
 * about the title, and listens now and then for whether that is on the air; it never plays.
 */
bc_status bc_viewing_create(bc_title_core *title, const bc_settings *settings, bool only_looks,
                            bc_viewing **viewing, bc_error *error);

/* Accepts NULL. */
void bc_viewing_destroy(bc_viewing *viewing);

/* Ends the viewing for a reason from outside. Cancelling sends no event. */
void bc_viewing_fail(bc_viewing *viewing, const bc_error *cause);

bc_status bc_viewing_next_event(bc_viewing *viewing, bc_event *event);
bc_status bc_viewing_next_cue(bc_viewing *viewing, bc_cue *cue);
bc_status bc_viewing_read(bc_viewing *viewing, uint8_t *buffer, size_t size_bytes,
                          size_t *read_bytes);

void bc_viewing_start(bc_viewing *viewing);
void bc_viewing_pause(bc_viewing *viewing, bool paused);
void bc_viewing_set_position(bc_viewing *viewing, double position_s);
bc_status bc_viewing_seek(bc_viewing *viewing, double position_s, bc_error *error);
bc_status bc_viewing_choose_again(bc_viewing *viewing, size_t index, bc_error *error);
bc_status bc_viewing_seek_wait(bc_viewing *viewing, double position_s, double *wait_s,
                               bc_error *error);
bc_status bc_viewing_choose(bc_viewing *viewing, uint64_t number, const char *portion,
                            bc_error *error);
bc_status bc_viewing_rule_out(bc_viewing *viewing, uint64_t number, const char *portion,
                              bc_error *error);

/* Fails with BC_ERR_LINK_FULL if a new viewing would take lanes that others need. */
bc_status bc_viewing_admit(bc_viewing *viewing, double seniority_s, bc_error *error);

/* These do what the bc_share calls of the same names do (see branchcast/share.h). */
bc_status bc_viewing_admission(const bc_viewing *viewing, bc_error *error);
void bc_viewing_park(bc_viewing *viewing);
double bc_viewing_hand_over(bc_viewing *viewing);

/* ---- Questions, which change nothing -------------------------------------------------------- */

typedef struct bc_place {
    const bc_portion *portion;
    uint64_t offset_bytes;
    double position_s; /* or a little before it */
} bc_place;

/* Where the bytes of the latest read start. One read never spans two portions. */
bc_place bc_viewing_last_read(const bc_viewing *viewing);

/* Whether taking an event, or reading, would give anything but BC_AGAIN. */
bool bc_viewing_has_event(const bc_viewing *viewing);
bool bc_viewing_is_readable(const bc_viewing *viewing);

/* Whether a read has returned BC_END, and playback has yet to get there. */
bool bc_viewing_awaits_end(const bc_viewing *viewing);

/* NULL while it is being fetched. */
const bc_plan *bc_viewing_plan(const bc_viewing *viewing);

/* The position saved is no later than `latest_s`. */
bc_status bc_viewing_save(const bc_viewing *viewing, double latest_s, char *text, size_t size_bytes,
                          size_t *length, bc_error *error);

bc_status bc_viewing_error(const bc_viewing *viewing, bc_error *error);
bc_status bc_viewing_promise(const bc_viewing *viewing, bc_promise *promise);
bc_status bc_viewing_choice(const bc_viewing *viewing, bc_choice *choice);
bc_status bc_viewing_option(const bc_viewing *viewing, size_t index, bc_option *option);
void bc_viewing_stats(const bc_viewing *viewing, bc_stats *stats);
bc_status bc_viewing_lane(const bc_viewing *viewing, size_t lane, bc_lane_state *state);
bc_status bc_viewing_lane_change(const bc_viewing *viewing, size_t index, bc_lane_change *change);
bc_status bc_viewing_download(const bc_viewing *viewing, size_t index, bc_download *download);
bc_status bc_viewing_path(const bc_viewing *viewing, size_t index, const char **portion);
bc_status bc_viewing_ahead(const bc_viewing *viewing, double *duration_s);
bc_status bc_viewing_variable(const bc_viewing *viewing, size_t index, bc_variable *variable);

#endif
