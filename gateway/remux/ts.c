#include "gateway/remux/ts.h"

#include <string.h>

#include "support/array.h"

#define SYNC_BYTE    0x47
#define HEADER_BYTES 4
#define CLOCK_PERIOD (UINT64_C(1) << 33)

bool bc_ts_read_header(const uint8_t packet[BC_TS_BYTES], bc_ts_header *header)
{
    bool has_adaptation = packet[3] & 0x20, has_payload = packet[3] & 0x10;
    size_t adaptation_bytes = has_adaptation ? 1U + packet[4] : 0;
    if (packet[0] != SYNC_BYTE || HEADER_BYTES + adaptation_bytes > BC_TS_BYTES)
        return false;
    uint8_t flags = adaptation_bytes > 1 ? packet[5] : 0;
    const uint8_t *pcr = packet + 6;
    *header = (bc_ts_header){
        .pid = (packet[1] & 0x1fU) << 8 | packet[2],
        .starts_unit = has_payload && packet[1] & 0x40,
        .is_random_access = flags & 0x40,
        .has_clock = flags & 0x10 && adaptation_bytes >= 8,
        .clock_ticks =
            (int64_t)pcr[0] << 25 | pcr[1] << 17 | pcr[2] << 9 | pcr[3] << 1 | pcr[4] >> 7,
        .payload = packet + HEADER_BYTES + adaptation_bytes,
        .payload_bytes = has_payload ? BC_TS_BYTES - HEADER_BYTES - adaptation_bytes : 0,
    };
    return true;
}

int64_t bc_ts_unwrap(int64_t ticks, int64_t near_ticks)
{
    uint64_t ahead = ((uint64_t)(ticks - near_ticks) + CLOCK_PERIOD / 2) % CLOCK_PERIOD;
    return near_ticks + (int64_t)ahead - (int64_t)(CLOCK_PERIOD / 2);
}

const uint8_t *bc_ts_next_packet(bc_ts_framer *framer, const uint8_t **bytes, size_t *size_bytes)
{
    const uint8_t *start = *bytes;
    size_t count = BC_MIN(*size_bytes, BC_TS_BYTES - framer->filled_bytes);
    *bytes += count;
    *size_bytes -= count;
    if (count == BC_TS_BYTES)
        return start;
    memcpy(framer->packet + framer->filled_bytes, start, count);
    framer->filled_bytes = (framer->filled_bytes + count) % BC_TS_BYTES;
    return count > 0 && framer->filled_bytes == 0 ? framer->packet : NULL;
}
