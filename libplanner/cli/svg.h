/* The few shapes that a plan's picture is made of. Lengths are in pixels. */
#ifndef BC_LIBPLANNER_CLI_SVG_H
#define BC_LIBPLANNER_CLI_SVG_H

#include <stdbool.h>
#include <stdio.h>

#include "support/error.h"

typedef struct bc_box {
    double x;
    double y;
    double width;
    double height;
} bc_box;

typedef enum bc_lettering {
    BC_LETTERING_TITLE,
    BC_LETTERING_HEADING,
    BC_LETTERING_NOTE,
    BC_LETTERING_ROW,    /* at the right of its box */
    BC_LETTERING_TICK,   /* centred */
    BC_LETTERING_INSIDE, /* centred, and left out unless all of it fits */
} bc_lettering;

void bc_svg_begin(FILE *out, double width, double height, const char *title);
void bc_svg_end(FILE *out);

/* `tip`, unless NULL, shows when the pointer rests on the box. */
void bc_svg_box(FILE *out, bc_box box, const char *colour, double opacity, const char *tip);

/* From one corner of the box to the opposite one. */
void bc_svg_line(FILE *out, bc_box box, const char *colour, bool dashed);

/* A small triangle that points down at (x, y). */
void bc_svg_marker(FILE *out, double x, double y, const char *colour);

/* One line of any text, cut short to fit its box. */
void bc_svg_text(FILE *out, bc_box box, bc_lettering lettering, const char *format, ...)
    BC_PRINTF(4, 5);

#endif
