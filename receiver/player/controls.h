/* What the viewer's keys and clicks do: choosing, pausing, seeking and changing tracks. */
#ifndef BC_RECEIVER_PLAYER_CONTROLS_H
#define BC_RECEIVER_PLAYER_CONTROLS_H

#include "receiver/player/state.h"
#include "receiver/player/window.h"

void bc_controls_take_key(bc_player_state *self, bc_window_key key);

/* BC_MENU_NONE if there is none. */
size_t bc_controls_option_under_pointer(const bc_player_state *self);

/* mpv also stays paused until the cushion has passed. */
void bc_controls_set_paused(bc_player_state *self, bool is_paused);

/* Makes the seek that the keys have asked for, once no more presses come. */
bc_status bc_controls_seek_if_due(bc_player_state *self, bc_error *error);

/* Shows a notice for a moment. */
void bc_controls_announce(bc_player_state *self, const char *format, ...) BC_PRINTF(2, 3);

#endif
