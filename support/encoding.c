#include "support/encoding.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/text.h"

#define BYTE_ORDER_MARK 0xFEFF
#define NO_BREAK_SPACE  0xA0
#define DOS_END_OF_FILE 0x1A
#define UNDECODABLE     UINT32_MAX
#define FIRST_ACCENTED  0xC0
#define MAX_ACCENTED    3 /* in a row; more are Cyrillic, Greek or the like in another code page */

typedef struct decoder {
    const uint8_t *at;
    const uint8_t *end;
    size_t unit_bytes;
    bool big_endian;
    bool windows_1252;
} decoder;

/* Windows-1252 from 0x80 to 0x9F, with 0 for its gaps. The rest is Unicode's first 256. */
static const uint16_t windows_1252[32] = {
    0x20AC, 0,      0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
    0x2039, 0x0152, 0,      0x017D, 0,      0,      0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
    0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0,      0x017E, 0x0178,
};

static uint32_t next_utf8(decoder *in)
{
    if (*in->at < 0x80)
        return *in->at++;
    char window[5] = {0};
    memcpy(window, in->at, BC_MIN((size_t)(in->end - in->at), sizeof window - 1));
    uint32_t character;
    size_t length = bc_text_decode(window, &character);
    in->at += length ? length : 1;
    return length ? character : UNDECODABLE;
}

static uint32_t next_unit(decoder *in)
{
    if ((size_t)(in->end - in->at) < in->unit_bytes) {
        in->at = in->end;
        return UNDECODABLE;
    }
    uint32_t unit = 0;
    for (size_t i = 0; i < in->unit_bytes; i++)
        unit = unit << 8 | in->at[in->big_endian ? i : in->unit_bytes - 1 - i];
    in->at += in->unit_bytes;
    return unit;
}

static uint32_t next_character(decoder *in)
{
    if (in->unit_bytes == 1 && !in->windows_1252)
        return next_utf8(in);
    uint32_t unit = next_unit(in);
    if (in->windows_1252 && unit >= 0x80 && unit < 0xA0)
        return windows_1252[unit - 0x80] ? windows_1252[unit - 0x80] : UNDECODABLE;
    if (in->unit_bytes == 2 && bc_is_high_surrogate(unit)) {
        uint32_t low = next_unit(in);
        return bc_is_low_surrogate(low) ? bc_join_surrogates(unit, low) : UNDECODABLE;
    }
    return unit > 0x10FFFF || bc_is_high_surrogate(unit) || bc_is_low_surrogate(unit) ? UNDECODABLE
                                                                                      : unit;
}

/* A file with any UTF-8 sequence in it is UTF-8, so a mixture is reported and not guessed at. */
static bool holds_utf8(decoder in)
{
    while (in.at < in.end) {
        uint32_t character = next_utf8(&in);
        if (character >= 0x80 && character != UNDECODABLE)
            return true;
    }
    return false;
}

/* As in section 5.2 of YAML 1.2: a stream starts with a byte-order mark or an ASCII character. */
static decoder detect(const uint8_t *bytes, size_t size_bytes)
{
    for (size_t unit_bytes = 4; unit_bytes > 1; unit_bytes /= 2) {
        for (int big_endian = 0; big_endian < 2; big_endian++) {
            const decoder wide = {bytes, bytes + size_bytes, unit_bytes, big_endian, false};
            decoder trial = wide;
            uint32_t first = next_unit(&trial);
            if (first == BYTE_ORDER_MARK || (first > 0 && first < 0x80))
                return wide;
        }
    }
    decoder narrow = {bytes, bytes + size_bytes, 1, false, false};
    narrow.windows_1252 = !holds_utf8(narrow);
    return narrow;
}

/* Some tools pad a file with zeros, or end it with Ctrl-Z. */
static bool only_padding_is_left(decoder in)
{
    while (in.at < in.end) {
        uint32_t character = next_character(&in);
        if (character != 0 && character != DOS_END_OF_FILE)
            return false;
    }
    return true;
}

static bool is_forbidden(uint32_t character)
{
    if (character < 0x20)
        return character != '\t' && character != '\n' && character != '\r';
    return (character >= 0x7F && character < 0xA0) || character == 0xFFFE || character == 0xFFFF;
}

static bc_status transcode(decoder in, const char *file, const char *expected, char *out,
                           bc_error *error)
{
    uint32_t line = 1, previous = 0, accented = 0;
    bool indenting = true;
    while (in.at < in.end) {
        uint32_t character = next_character(&in);
        if (character == UNDECODABLE)
            return bc_fail(error, BC_ERR_INPUT,
                           "%s:%u: the text is damaged or mixes encodings; save it as UTF-8", file,
                           line);
        accented = character >= FIRST_ACCENTED && character <= 0xFF ? accented + 1 : 0;
        if (in.windows_1252 && accented > MAX_ACCENTED)
            return bc_fail(error, BC_ERR_INPUT,
                           "%s:%u: the text seems to be in a code page other than Windows-1252; "
                           "save it as UTF-8",
                           file, line);
        if ((character == 0 || character == DOS_END_OF_FILE) && only_padding_is_left(in))
            break;
        if (is_forbidden(character))
            return bc_fail(error, BC_ERR_INPUT, "%s:%u: found the control character U+%04X; %s",
                           file, line, character, expected);
        bool ends_crlf = character == '\n' && previous == '\r';
        bool separating = indenting || previous == ':';
        previous = character;
        if (ends_crlf || (indenting && character == BYTE_ORDER_MARK))
            continue;
        if (character == '\r')
            character = '\n';
        if (separating && character == NO_BREAK_SPACE) /* as pasted from a web page */
            character = ' ';
        line += character == '\n';
        indenting = character == '\n' || (indenting && (character == ' ' || character == '\t'));
        out += bc_text_encode(character, out);
    }
    *out = '\0';
    return BC_OK;
}

bool bc_encoding_is_code_page(const uint8_t *bytes, size_t size_bytes)
{
    bool is_ascii = true;
    for (size_t i = 0; i < size_bytes; i++)
        is_ascii &= bytes[i] < 0x80;
    return !is_ascii && detect(bytes, size_bytes).windows_1252;
}

bc_status bc_encoding_to_utf8(const uint8_t *bytes, size_t size_bytes, const char *file,
                              const char *expected, char **text, bc_error *error)
{
    /* No encoding that is read here makes more than three bytes of UTF-8 from one byte. */
    *text = bc_array_new(size_bytes + 1, 3);
    if (!*text)
        return bc_fail_memory(error);
    bc_status status =
        size_bytes ? transcode(detect(bytes, size_bytes), file, expected, *text, error) : BC_OK;
    if (status != BC_OK) {
        free(*text);
        *text = NULL;
    }
    return status;
}
