/* What the player draws over the picture. */
#ifndef BC_RECEIVER_PLAYER_OVERLAY_H
#define BC_RECEIVER_PLAYER_OVERLAY_H

#include "receiver/player/menu.h"

/* The title and the time left to wait, on a screen that has no picture yet. */
void bc_overlay_countdown(bc_canvas *canvas, bc_receiver *receiver);

/* What each lane is collecting, and how much is buffered. */
void bc_overlay_lanes(bc_canvas *canvas, bc_receiver *receiver);

void bc_overlay_menu(bc_canvas *canvas, const bc_menu *menu);

/* A few words at the top right. */
void bc_overlay_notice(bc_canvas *canvas, const char *text);

/* What an option is called on screen. */
const char *bc_overlay_label(const char *portion);

#endif
