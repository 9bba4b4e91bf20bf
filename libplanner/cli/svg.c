#include "libplanner/cli/svg.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "support/text.h"

#define ELLIPSIS "\xE2\x80\xA6"

static const struct {
    double size;
    double alignment; /* 0 for left, to 1 for right */
    const char *attributes;
} letterings[] = {
    [BC_TEXT_TITLE] = {18, 0, "font-weight=\"bold\""},
    [BC_TEXT_HEADING] = {13, 0, "font-weight=\"bold\""},
    [BC_TEXT_NOTE] = {12, 0, "fill=\"#555\""},
    [BC_TEXT_ROW] = {11, 1, "text-anchor=\"end\""},
    [BC_TEXT_TICK] = {11, 0.5, "text-anchor=\"middle\" fill=\"#555\""},
    [BC_TEXT_INSIDE] = {11, 0.5, "text-anchor=\"middle\" pointer-events=\"none\""},
};

/* In ems. The viewer's font is not known, so this errs on the wide side. */
static double character_width(uint32_t character)
{
    if (character >= 0x2E80 || character == 'W' || character == 'M' || character == 'm')
        return 1;
    if (character < 0x80 && strchr(" ,.:;'iljtfr()", (int)character))
        return 0.38;
    return character >= 'A' && character <= 'Z' ? 0.74 : 0.64;
}

/* Writes as much as fits in `room_em`, or with no stream only measures. True if that is all. */
static bool put_text(FILE *out, const char *text, double room_em)
{
    while (*text) {
        uint32_t character;
        size_t length = bc_text_decode(text, &character);
        if ((room_em -= character_width(character)) < 0)
            return false;
        if (out && (!length || bc_text_is_control(character)))
            fputs("&#xFFFD;", out);
        else if (out && character < 0x80 && strchr("<>&\"'", (int)character))
            fprintf(out, "&#%u;", character);
        else if (out)
            fwrite(text, 1, length, out);
        text += length ? length : 1;
    }
    return true;
}

static void put_title(FILE *out, const char *title)
{
    fputs("<title>", out);
    put_text(out, title, INFINITY);
    fputs("</title>", out);
}

void bc_svg_begin(FILE *out, double width, double height, const char *title)
{
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%.0f\" height=\"%.0f\" "
            "viewBox=\"0 0 %.0f %.0f\" font-family=\"sans-serif\" fill=\"#1a1a1a\" role=\"img\">\n",
            width, height, width, height);
    put_title(out, title);
    fputs("\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n", out);
}

void bc_svg_end(FILE *out)
{
    fputs("</svg>\n", out);
}

void bc_svg_box(FILE *out, bc_svg_rect box, const char *colour, double opacity, const char *tip)
{
    fprintf(out, "<rect x=\"%.2f\" y=\"%.2f\" width=\"%.2f\" height=\"%.2f\" fill=\"%s\"", box.x,
            box.y, fmax(0, box.width), fmax(0, box.height), colour);
    if (opacity < 1)
        fprintf(out, " opacity=\"%.2f\"", opacity);
    fputs(tip ? ">" : "/>\n", out);
    if (tip) {
        put_title(out, tip);
        fputs("</rect>\n", out);
    }
}

void bc_svg_line(FILE *out, bc_svg_rect box, const char *colour, bool dashed)
{
    fprintf(out, "<path d=\"M%.2f %.2fl%.2f %.2f\" stroke=\"%s\"%s/>\n", box.x, box.y, box.width,
            box.height, colour, dashed ? " stroke-dasharray=\"3 2\"" : "");
}

void bc_svg_marker(FILE *out, double x, double y, const char *colour)
{
    fprintf(out, "<path d=\"M%.2f %.2fl-3 -6h6z\" fill=\"%s\"/>\n", x, y, colour);
}

void bc_svg_text(FILE *out, bc_svg_rect box, bc_svg_text_style style, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    double size = letterings[style].size, room_em = box.width / size;
    bool fits = put_text(NULL, text, room_em);
    if (box.height < size || (!fits && (style == BC_TEXT_INSIDE || room_em < 3)))
        return;
    fprintf(out, "<text x=\"%.2f\" y=\"%.2f\" font-size=\"%.0f\" %s>",
            box.x + box.width * letterings[style].alignment, box.y + box.height / 2 + 0.35 * size,
            size, letterings[style].attributes);
    put_text(out, text, fits ? INFINITY : room_em - 1);
    fputs(fits ? "</text>\n" : ELLIPSIS "</text>\n", out);
}
