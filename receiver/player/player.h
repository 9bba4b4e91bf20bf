/* One viewing in a window: keeps the receiver, mpv and the viewer in step. */
#ifndef BC_RECEIVER_PLAYER_PLAYER_H
#define BC_RECEIVER_PLAYER_PLAYER_H

#include "receiver/cli/stream_check.h"
#include "receiver/player/settings.h"

/*
 * Plays until the end, a failure, or the viewer's quitting, and fills in `result` in each case.
 * Every byte read goes through `check`.
 */
bc_status bc_player_run(bc_receiver *receiver, const bc_player_options *options,
                        bc_stream_check *check, bc_playback_result *result, bc_error *error);

#endif
