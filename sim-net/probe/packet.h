/* The probe's packets: a header, then zeros up to the size that is wanted. */
#ifndef BC_PROBE_PACKET_H
#define BC_PROBE_PACKET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Sizes are of IP packets. */
#define BC_PROBE_SMALLEST_BYTES 576
#define BC_PROBE_LARGEST_BYTES  9000
#define BC_PROBE_MAX_PPS        10000

typedef enum bc_probe_stream {
    BC_PROBE_STEADY, /* packets of the smallest size, evenly spaced */
    BC_PROBE_SIZES,  /* every size in turn, never fragmented */
    BC_PROBE_STREAMS,
} bc_probe_stream;

typedef struct bc_probe_packet {
    uint32_t stream;
    uint32_t sequence; /* it was due to be sent at sequence / rate_pps */
    uint32_t rate_pps;
    uint32_t sender_mtu;
} bc_probe_packet;

void bc_probe_packet_write(const bc_probe_packet *packet, uint8_t *payload);

/* False for anything that is not a probe's packet. */
bool bc_probe_packet_read(const uint8_t *payload, size_t size_bytes, bc_probe_packet *packet);

/* The IP and UDP headers. */
uint32_t bc_probe_header_bytes(int ip_version);

/* One round of BC_PROBE_SIZES has every size up to 1,500, then every 100th, then `mtu` itself. */
uint32_t bc_probe_size_count(uint32_t mtu);
uint32_t bc_probe_size_at(uint32_t mtu, uint32_t sequence);

#endif
