/* The choice on screen: its options, where each one is, and which is in focus. */
#ifndef BC_RECEIVER_PLAYER_MENU_H
#define BC_RECEIVER_PLAYER_MENU_H

#include <branchcast/receiver.h>

#include "receiver/player/canvas.h"

#define BC_MENU_ROOM 257 /* the most successors of a portion, and ending there */
#define BC_MENU_NONE SIZE_MAX

/* Start with all zero. An option keeps its place, and its number, when others close. */
typedef struct bc_menu {
    uint64_t number;
    bc_option options[BC_MENU_ROOM];
    size_t count; /* 0 while the menu is hidden */
    size_t focus;
    double remaining_s;
    double span_s; /* what remained when the menu appeared */

    const char *portion; /* being played, or NULL */
    double portion_end_s;
} bc_menu;

/*
 * Shows the open choice from `notice_s` before the first of its options closes. A choice that would
 * stay open too near the branch for the decoders is closed sooner, on its default.
 */
void bc_menu_update(bc_menu *menu, bc_receiver *receiver, double notice_s);

/* Moves the focus to the next or the previous open option. */
void bc_menu_step(bc_menu *menu, bool forwards);

/* These two are in the units of a canvas of the given width. */
bc_rect bc_menu_box(const bc_menu *menu, size_t index, double width);
size_t bc_menu_hit(const bc_menu *menu, double x, double y, double width);

#endif
