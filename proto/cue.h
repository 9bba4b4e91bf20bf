/*
 * A subtitle cue, as it travels in a portion's MPEG-TS.
 *
 * MPEG-TS has no form of text subtitles that common players read, so a cue is timed metadata, which
 * they pass over: one PES packet that holds an ID3v2.4 tag with one TXXX frame. The frame's
 * description is "NUMBER START END", in decimal, and its value is the text.
 */
#ifndef BC_PROTO_CUE_H
#define BC_PROTO_CUE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BC_MAX_CUE_TEXT_BYTES 1023
#define BC_MAX_CUE_TAG_BYTES  (BC_MAX_CUE_TEXT_BYTES + 96)

typedef struct bc_stream_cue {
    uint64_t number;   /* rises within a track of a portion; a cue that is sent again keeps it */
    uint64_t start_ms; /* from the start of the portion */
    uint64_t end_ms;
    const char *text; /* UTF-8, with no control character but "\n" */
} bc_stream_cue;

/* Returns the size of the tag. The text must be within the limit. */
size_t bc_cue_encode(const bc_stream_cue *cue, uint8_t tag[BC_MAX_CUE_TAG_BYTES]);

/* Accepts any bytes, and returns false unless they are a whole cue. `text` points into them. */
bool bc_cue_decode(const uint8_t *tag, size_t size_bytes, bc_stream_cue *cue);

#endif
