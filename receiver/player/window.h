/* mpv, set up to show one receiver's stream and to pass keys and clicks back. */
#ifndef BC_RECEIVER_PLAYER_WINDOW_H
#define BC_RECEIVER_PLAYER_WINDOW_H

#include <mpv/client.h>

#include <branchcast/receiver.h>

/*
 * Keys and clicks arrive as client messages whose first word is one of these, or a digit.
 * mpv itself mutes, goes full screen and quits.
 */
#define BC_KEY_NEXT     "next"
#define BC_KEY_PREVIOUS "previous"
#define BC_KEY_CONFIRM  "confirm"
#define BC_KEY_CLICK    "click"
#define BC_KEY_PAUSE    "pause"
#define BC_KEY_OVERLAY  "overlay"

/*
 * Opens a paused, empty window. `options` are further NAME=VALUE settings, separated by spaces, or
 * NULL. Close the window with mpv_terminate_destroy(), before the receiver, even after a failure.
 */
bc_status bc_window_open(bc_receiver *receiver, const char *options, mpv_handle **window,
                         bc_error *error);

/* Starts to read the stream. */
bc_status bc_window_load(mpv_handle *window, const char *title, bc_error *error);

/* Replaces the overlay with the events of a canvas. */
void bc_window_draw(mpv_handle *window, const char *events, double width);

/* These two are in the units of a canvas. The second is false while the window has no size. */
double bc_window_width(mpv_handle *window);
bool bc_window_pointer(mpv_handle *window, double *x, double *y);

#endif
