/* The few shapes that a plan's picture is made of. Lengths are in pixels. */
#ifndef BC_LIBPLANNER_CLI_SVG_H
#define BC_LIBPLANNER_CLI_SVG_H

#include <stdbool.h>
#include <stdio.h>

#include "support/error.h"

typedef struct bc_svg_rect {
    double x;
    double y;
    double width;
    double height;
} bc_svg_rect;

typedef enum bc_svg_text_style {
    BC_TEXT_TITLE,
    BC_TEXT_HEADING,
    BC_TEXT_NOTE,
    BC_TEXT_ROW,    /* at the right of its box */
    BC_TEXT_TICK,   /* centred */
    BC_TEXT_INSIDE, /* centred, and left out unless all of it fits */
} bc_svg_text_style;

void bc_svg_begin(FILE *out, double width, double height, const char *title);
void bc_svg_end(FILE *out);

/* `tip`, unless NULL, shows when the pointer rests on the box. */
void bc_svg_box(FILE *out, bc_svg_rect box, const char *colour, double opacity, const char *tip);

/* From one corner of the box to the opposite one. */
void bc_svg_line(FILE *out, bc_svg_rect box, const char *colour, bool dashed);

/* A small triangle that points down at (x, y). */
void bc_svg_marker(FILE *out, double x, double y, const char *colour);

/* One line of any text, cut short to fit its box. */
void bc_svg_text(FILE *out, bc_svg_rect box, bc_svg_text_style style, const char *format, ...)
    BC_PRINTF(4, 5);

#endif
