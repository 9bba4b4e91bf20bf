#include "receiver/player/canvas.h"

#include <stdarg.h>

#include "support/text.h"

/* After a backslash, it keeps ASS from seeing an escape such as \N. */
#define WORD_JOINER "\u2060"

/* A generous guess at a letter's width, as a share of the font's size. */
#define LETTER_WIDTH 0.48

static void start_event(bc_canvas *canvas, uint32_t rgba)
{
    unsigned bgr = (rgba >> 24) | (rgba >> 8 & 0xff00) | (rgba << 8 & 0xff0000);
    fprintf(canvas->events, "{\\bord0\\shad0\\1c&H%06X&\\1a&H%02X&", bgr, 0xff - (rgba & 0xff));
}

void bc_canvas_fill(bc_canvas *canvas, bc_rect box, uint32_t rgba)
{
    start_event(canvas, rgba);
    fprintf(canvas->events, "\\an7\\pos(%.0f,%.0f)\\p1}m 0 0 l %.0f 0 %.0f %.0f 0 %.0f\n", box.x,
            box.y, box.width, box.width, box.height, box.height);
}

static void put_text(FILE *events, const char *text, double room_letters)
{
    for (unsigned count = 1; *text; count++) {
        uint32_t character;
        size_t size_bytes = bc_text_decode(text, &character);
        if (size_bytes > 0 && count + 1 > room_letters && text[size_bytes]) {
            fputs("\u2026", events);
            return;
        }
        if (size_bytes == 0 || bc_text_is_control(character))
            fputs("\ufffd", events);
        else if (character == '\\')
            fputs("\\" WORD_JOINER, events);
        else if (character == '{')
            fputs("\\{", events);
        else
            fwrite(text, 1, size_bytes, events);
        text += size_bytes > 0 ? size_bytes : 1;
    }
}

void bc_canvas_write(bc_canvas *canvas, bc_rect box, bc_canvas_style style, const char *format, ...)
{
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    start_event(canvas, style.rgba);
    fprintf(canvas->events, "\\q2\\an%d\\fs%.0f\\pos(%.0f,%.0f)}", (int)style.anchor, style.size,
            box.x + box.width * (style.anchor - BC_ANCHOR_LEFT) / 2, box.y + box.height / 2);
    put_text(canvas->events, text, box.width / (style.size * LETTER_WIDTH));
    fputc('\n', canvas->events);
}
