/* What the player draws over the picture. */
#ifndef BC_RECEIVER_PLAYER_OVERLAY_H
#define BC_RECEIVER_PLAYER_OVERLAY_H

#include "receiver/player/menu.h"

typedef struct bc_overlay {
    bc_receiver *receiver;
    const bc_menu *menu;
    bool has_picture; /* or else there is a countdown... */
    double start_s;   /* ...to this position, */
    double wait_s;    /* which takes this long in all */
    bool shows_lanes;
    bool shows_timeline;
    double position_s;
    const char *subtitles; /* may be empty */
    const char *notice;    /* a few words for the top right, or NULL */
} bc_overlay;

/* Returns the events of a canvas, to be freed with free(), or NULL when out of memory. */
char *bc_overlay_draw(const bc_overlay *overlay, double width);

#endif
