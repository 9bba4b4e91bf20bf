/* Boxes and text, written as the ASS subtitle events that mpv draws over the picture. */
#ifndef BC_RECEIVER_PLAYER_CANVAS_H
#define BC_RECEIVER_PLAYER_CANVAS_H

#include <stdint.h>
#include <stdio.h>

#include "support/error.h"

/* The canvas is this tall, whatever the window's size, and as wide as the window's shape says. */
#define BC_CANVAS_HEIGHT 720

typedef struct bc_canvas {
    FILE *events;
    double width;
} bc_canvas;

typedef struct bc_rect {
    double x, y, width, height;
} bc_rect;

typedef enum bc_anchor {
    BC_ANCHOR_LEFT = 4, /* ASS numbers these as on a keypad */
    BC_ANCHOR_CENTRE = 5,
    BC_ANCHOR_RIGHT = 6,
} bc_anchor;

typedef struct bc_canvas_style {
    double size; /* the height of a line */
    uint32_t rgba;
    bc_anchor anchor;
} bc_canvas_style;

void bc_canvas_fill(bc_canvas *canvas, bc_rect box, uint32_t rgba);

/* Writes all of the text within the box, wrapped and made smaller as needed. It is never markup. */
void bc_canvas_write(bc_canvas *canvas, bc_rect box, bc_canvas_style style, const char *format, ...)
    BC_PRINTF(4, 5);

/* Outlined lines that end at `bottom`, in the middle. "\n" parts them. */
void bc_canvas_subtitle(bc_canvas *canvas, double bottom, const char *text);

/* An upper estimate of a line's width, in units of its height. */
double bc_canvas_text_width(const char *text);

#endif
