/* The header of a transport stream packet (ISO/IEC 13818-1, 2.4.3.2 to 2.4.3.5). */
#ifndef BC_GATEWAY_REMUX_TS_H
#define BC_GATEWAY_REMUX_TS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define BC_TS_BYTES    188
#define BC_TS_PAT_PID  0
#define BC_TS_CLOCK_HZ 90000

typedef struct bc_ts_header {
    unsigned pid;
    bool starts_unit;
    bool is_random_access;
    bool has_clock;
    int64_t clock_ticks; /* the PCR's base */
    const uint8_t *payload;
    size_t payload_bytes;
} bc_ts_header;

/* Returns false if it is not a packet. */
bool bc_ts_read_header(const uint8_t packet[BC_TS_BYTES], bc_ts_header *header);

/* The time nearest to `near_ticks` that a 33-bit timestamp can stand for. */
int64_t bc_ts_unwrap(int64_t ticks, int64_t near_ticks);

/* Cuts reads of any size into packets. Start with all zero. */
typedef struct bc_ts_framer {
    uint8_t packet[BC_TS_BYTES];
    size_t filled_bytes;
} bc_ts_framer;

/* The next whole packet, which it consumes from `*bytes`; or NULL, having kept what was left. */
const uint8_t *bc_ts_next_packet(bc_ts_framer *framer, const uint8_t **bytes, size_t *size_bytes);

#endif
