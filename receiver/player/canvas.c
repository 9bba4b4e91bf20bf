#include "receiver/player/canvas.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "support/text.h"

/* After a backslash, it keeps ASS from seeing an escape such as \N. */
#define WORD_JOINER "\u2060"

#define SMALLEST_SIZE   4.0
#define SHRINK_FACTOR   0.92
#define SUBTITLE_SIZE   44.0
#define SUBTITLE_MARGIN 40.0

/* ---- Measuring. The font is not known here, so widths are those of a wide one. --------------- */

/* Invalid UTF-8 is taken a byte at a time. */
static size_t next_character(const char *text, uint32_t *character)
{
    size_t size_bytes = bc_text_decode(text, character);
    if (size_bytes == 0)
        *character = 0xFFFD;
    return size_bytes > 0 ? size_bytes : 1;
}

/* Accents, joiners and variation selectors, which stay with the character before. */
static bool is_combining(uint32_t character)
{
    return (character >= 0x300 && character < 0x370) || character == 0x200C ||
           character == 0x200D || (character >= 0xFE00 && character < 0xFE10);
}

static double character_width(uint32_t character)
{
    if (is_combining(character))
        return 0;
    if (character >= 0x900) /* Indic and East Asian scripts, and symbols */
        return 1;
    if (character >= 0x80)
        return 0.66;
    if (strchr("MWmw@%", (int)character))
        return 0.87;
    if (strchr(" fijlrtI.,:;'!", (int)character))
        return 0.34;
    return character >= 'A' && character <= 'Z' ? 0.66 : 0.55;
}

double bc_canvas_text_width(const char *text)
{
    double width = 0;
    for (uint32_t character; *text;) {
        text += next_character(text, &character);
        width += character_width(character);
    }
    return width;
}

/* Where the line that starts at `text` ends: at the last space that fits, or else in mid-word. */
static const char *find_line_end(const char *text, double room)
{
    const char *at = text, *space = NULL;
    for (double width = 0; *at && *at != '\n';) {
        uint32_t character;
        size_t size_bytes = next_character(at, &character);
        space = character == ' ' ? at : space;
        width += character_width(character);
        if (width > room && at > text && !is_combining(character))
            return space && space > text ? space : at;
        at += size_bytes;
    }
    return at;
}

static const char *find_next_line(const char *end)
{
    return *end == '\n' ? end + 1 : end + strspn(end, " ");
}

/* One line always does, however low the box. */
static bool fits(const char *text, bc_rect box, double size)
{
    unsigned lines = 0;
    for (; *text; lines++)
        text = find_next_line(find_line_end(text, box.width / size));
    return lines <= 1 || lines * size <= box.height;
}

/* ---- Drawing -------------------------------------------------------------------------------- */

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

static void put_escaped(FILE *events, const char *text, const char *end)
{
    while (text < end) {
        uint32_t character;
        size_t size_bytes = next_character(text, &character);
        if (character == 0xFFFD || bc_text_is_control(character))
            fputs("\ufffd", events);
        else if (character == '\\')
            fputs("\\" WORD_JOINER, events);
        else if (character == '{')
            fputs("\\{", events);
        else
            fwrite(text, 1, size_bytes, events);
        text += size_bytes;
    }
}

/* Ends the event. */
static void put_lines(FILE *events, const char *text, double room)
{
    while (*text) {
        const char *end = find_line_end(text, room);
        put_escaped(events, text, end);
        text = find_next_line(end);
        fputs(*text ? "\\N" : "", events);
    }
    fputc('\n', events);
}

void bc_canvas_write(bc_canvas *canvas, bc_rect box, bc_canvas_style style, const char *format, ...)
{
    char *text;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        return;

    double size = style.size;
    while (size > SMALLEST_SIZE && !fits(text, box, size))
        size *= SHRINK_FACTOR;
    /* Encoding -1 lets each text's own script set its direction. */
    start_event(canvas, style.rgba);
    fprintf(canvas->events, "\\fe-1\\q2\\an%d\\fs%.1f\\pos(%.0f,%.0f)}", (int)style.anchor, size,
            box.x + box.width * (style.anchor - BC_ANCHOR_LEFT) / 2, box.y + box.height / 2);
    put_lines(canvas->events, text, box.width / size);
    free(text);
}

void bc_canvas_subtitle(bc_canvas *canvas, double bottom, const char *text)
{
    start_event(canvas, 0xffffffffU);
    fprintf(canvas->events, "\\bord2.5\\3c&H000000&\\fe-1\\q2\\an2\\fs%.0f\\pos(%.0f,%.0f)}",
            SUBTITLE_SIZE, canvas->width / 2, bottom);
    put_lines(canvas->events, text, (canvas->width - 2 * SUBTITLE_MARGIN) / SUBTITLE_SIZE);
}
