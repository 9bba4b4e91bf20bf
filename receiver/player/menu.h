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
    const char *prompt; /* or NULL */
    bool waits;
    bc_option options[BC_MENU_ROOM];
    size_t count; /* 0 while the menu is hidden */
    size_t focus;
    double widest_label; /* as bc_canvas_text_width() has it */
    double remaining_s;
    double span_s;         /* what remained when the menu appeared */
    double hidden_until_s; /* on the stopwatch: the gap after the menu before */

    const char *portion; /* being played, or NULL */
    double portion_end_s;
} bc_menu;

/*
 * Shows the open choice from `notice_s` before the first of its options closes. A choice that would
 * stay open too near the branch for the decoders is closed sooner, on its default.
 */
void bc_menu_update(bc_menu *menu, bc_receiver *receiver, double notice_s);

/* Hides the menu, and keeps the next one back for a moment, so that a second press does nothing. */
void bc_menu_close(bc_menu *menu);

/* The label of an option of the latest menu, or else the portion's name, which is NULL for ending.
 */
const char *bc_menu_label(const bc_menu *menu, const char *portion);

/* Moves the focus to the next or the previous open option. */
void bc_menu_step(bc_menu *menu, bool forwards);

/* These two are in the units of a canvas of the given width. */
bc_rect bc_menu_box(const bc_menu *menu, size_t index, double width);
size_t bc_menu_hit(const bc_menu *menu, double x, double y, double width);

#endif
