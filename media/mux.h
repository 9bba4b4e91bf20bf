/* Interleaves the picture and sound of a cut as the MPEG-TS that proto/ts.h describes. */
#ifndef BC_MEDIA_MUX_H
#define BC_MEDIA_MUX_H

#include "media/cut.h"
#include "proto/ts.h"

typedef struct bc_packet_sink {
    void *context;
    bc_status (*put)(void *context, const uint8_t packet[BC_TS_PACKET_BYTES], bc_error *error);
} bc_packet_sink;

/* The same file and cut always give the same packets. `audio` may have no stream. */
bc_status bc_mux(const bc_reporter *reporter, bc_demuxer *video, bc_demuxer *audio,
                 const bc_cut *cut, bc_packet_sink sink, bc_error *error);

#endif
