#include "proto/cue.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "support/text.h"

/* The layouts are those of ID3v2.4: the tag's header, the frame's header, then its encoding. */
#define HEADER_BYTES   10
#define TAG_SIZE_AT    6
#define FRAME_SIZE_AT  14
#define DESCRIPTION_AT 21
#define MAX_DIGITS     15

static void write_syncsafe(uint8_t *at, size_t value)
{
    for (int i = 0; i < 4; i++)
        at[i] = (uint8_t)(value >> (21 - 7 * i) & 0x7f);
}

static void write_headers(uint8_t *tag, size_t size_bytes)
{
    static const uint8_t blank[DESCRIPTION_AT] = {'I',
                                                  'D',
                                                  '3',
                                                  4,
                                                  [HEADER_BYTES] = 'T',
                                                  'X',
                                                  'X',
                                                  'X',
                                                  [DESCRIPTION_AT - 1] = 3 /* UTF-8 */};
    memcpy(tag, blank, sizeof blank);
    write_syncsafe(tag + TAG_SIZE_AT, size_bytes - HEADER_BYTES);
    write_syncsafe(tag + FRAME_SIZE_AT, size_bytes - HEADER_BYTES - HEADER_BYTES);
}

size_t bc_cue_encode(const bc_stream_cue *cue, uint8_t tag[BC_MAX_CUE_TAG_BYTES])
{
    assert(strlen(cue->text) <= BC_MAX_CUE_TEXT_BYTES);
    int length = snprintf((char *)tag + DESCRIPTION_AT, BC_MAX_CUE_TAG_BYTES - DESCRIPTION_AT,
                          "%" PRIu64 " %" PRIu64 " %" PRIu64 "%c%s", cue->number, cue->start_ms,
                          cue->end_ms, '\0', cue->text);
    size_t size_bytes = DESCRIPTION_AT + (size_t)length + 1;
    write_headers(tag, size_bytes);
    return size_bytes;
}

/* Reads a decimal number and the character that must follow it. */
static bool read_number(const char **at, char separator, uint64_t *number)
{
    size_t digits = strspn(*at, "0123456789");
    if (digits == 0 || digits > MAX_DIGITS || (*at)[digits] != separator)
        return false;
    *number = 0;
    for (size_t i = 0; i < digits; i++)
        *number = *number * 10 + (uint64_t)((*at)[i] - '0');
    *at += digits + 1;
    return true;
}

static bool is_plain_text(const char *text)
{
    while (*text) {
        uint32_t character;
        size_t length = bc_text_decode(text, &character);
        if (length == 0 || (character != '\n' && bc_text_is_control(character)))
            return false;
        text += length;
    }
    return true;
}

bool bc_cue_decode(const uint8_t *tag, size_t size_bytes, bc_stream_cue *cue)
{
    if (size_bytes <= DESCRIPTION_AT || tag[size_bytes - 1] != '\0')
        return false;
    uint8_t expected[DESCRIPTION_AT];
    write_headers(expected, size_bytes);
    const char *at = (const char *)tag + DESCRIPTION_AT;
    if (memcmp(tag, expected, sizeof expected) != 0 || !read_number(&at, ' ', &cue->number) ||
        !read_number(&at, ' ', &cue->start_ms) || !read_number(&at, '\0', &cue->end_ms) ||
        at == (const char *)tag + size_bytes)
        return false;
    cue->text = at;
    return cue->start_ms < cue->end_ms && strlen(at) <= BC_MAX_CUE_TEXT_BYTES && is_plain_text(at);
}
