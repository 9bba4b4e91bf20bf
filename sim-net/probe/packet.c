#include "sim-net/probe/packet.h"

#include <arpa/inet.h>
#include <assert.h>
#include <string.h>

#include "support/array.h"

#define MAGIC        0x42435031 /* "BCP1" */
#define WORDS        5
#define ETHERNET_MTU 1500U
#define JUMBO_STEP   100U

void bc_probe_packet_write(const bc_probe_packet *packet, uint8_t *payload)
{
    const uint32_t words[WORDS] = {htonl(MAGIC), htonl(packet->stream), htonl(packet->sequence),
                                   htonl(packet->rate_pps), htonl(packet->sender_mtu)};
    memcpy(payload, words, sizeof words);
}

bool bc_probe_packet_read(const uint8_t *payload, size_t size_bytes, bc_probe_packet *packet)
{
    uint32_t words[WORDS];
    if (size_bytes < sizeof words)
        return false;
    memcpy(words, payload, sizeof words);
    *packet = (bc_probe_packet){ntohl(words[1]), ntohl(words[2]), ntohl(words[3]), ntohl(words[4])};
    return ntohl(words[0]) == MAGIC && packet->stream < BC_PROBE_STREAMS && packet->rate_pps > 0 &&
           packet->rate_pps <= BC_PROBE_MAX_PPS && packet->sender_mtu >= BC_PROBE_SMALLEST_BYTES &&
           packet->sender_mtu <= BC_PROBE_LARGEST_BYTES;
}

uint32_t bc_probe_header_bytes(int ip_version)
{
    return (ip_version == 6 ? 40U : 20U) + 8;
}

uint32_t bc_probe_size_count(uint32_t mtu)
{
    assert(mtu >= BC_PROBE_SMALLEST_BYTES);
    uint32_t fine_top = BC_MIN(mtu, ETHERNET_MTU);
    return fine_top - BC_PROBE_SMALLEST_BYTES + 1 + (mtu - fine_top + JUMBO_STEP - 1) / JUMBO_STEP;
}

uint32_t bc_probe_size_at(uint32_t mtu, uint32_t sequence)
{
    uint32_t size_bytes = BC_PROBE_SMALLEST_BYTES + sequence % bc_probe_size_count(mtu);
    if (size_bytes > ETHERNET_MTU)
        size_bytes = ETHERNET_MTU + (size_bytes - ETHERNET_MTU) * JUMBO_STEP;
    return BC_MIN(size_bytes, mtu);
}
