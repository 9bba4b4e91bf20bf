/*
 * The MPEG-TS in a `media` portion, and how portions are joined into one stream.
 *
 * Every portion of a title has the same program and PIDs, and its clock starts at the same value. A
 * packet is needed at the time of the latest clock reference (PCR) at or before it. The planner's
 * byte-to-time curve and the receiver's pacing both follow that rule.
 */
#ifndef BC_PROTO_TS_H
#define BC_PROTO_TS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BC_TS_PACKET_BYTES 188

/*
 * If a packet that has not been spliced carries a clock reference, returns true and moves
 * `*time_s`, the portion's time so far, on to it. The 33-bit clock may wrap on the way.
 */
bool bc_ts_advance_clock(const uint8_t packet[BC_TS_PACKET_BYTES], double *time_s);

/* What carries over from one portion to the next. Start with all zero. */
typedef struct bc_splicer {
    uint64_t shift_ticks; /* of the 90 kHz clock */
} bc_splicer;

/* Announces a portion that starts `offset_s` into playback. */
void bc_splicer_begin(bc_splicer *splicer, double offset_s);

/* Rewrites a packet's clocks and continuity counter in place. Accepts any bytes. */
void bc_splicer_rewrite(bc_splicer *splicer, uint8_t packet[BC_TS_PACKET_BYTES]);

#endif
