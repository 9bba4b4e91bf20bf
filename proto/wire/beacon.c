#include "proto/wire/beacon.h"

#include <math.h>
#include <string.h>

#include "proto/limits.h"
#include "proto/plan/document.h"

/* Fragments are version 1, so a receiver that cannot ask sees a later one, and says to upgrade. */
#define VERSION 2

#define WIRE_BITS     (8 * 92.0) /* over IPv4 */
#define BITRATE_SHARE 0.01       /* of the title's bit rate, which beacons should keep within */

enum {
    ADDRESS,
    PORT,
    SHARD,
    SHARDS,
    PERIOD,
    ITEMS
};

double bc_beacon_period_s(double bitrate_bps)
{
    double thrifty_s = WIRE_BITS / (BITRATE_SHARE * bitrate_bps);
    return fmin(fmax(thrifty_s, BC_LEAST_BEACON_PERIOD_S), BC_PROMPT_BEACON_PERIOD_S);
}

double bc_beacon_wire_bps(double bitrate_bps)
{
    return WIRE_BITS / bc_beacon_period_s(bitrate_bps);
}

size_t bc_beacon_write(const bc_beacon *beacon, uint32_t session,
                       uint8_t datagram[BC_MAX_BEACON_BYTES])
{
    /* It always fits, so the writer never tries to grow this buffer. */
    bc_writer writer = {.bytes = datagram + BC_PACKET_HEADER_BYTES,
                        .room_bytes = BC_MAX_BEACON_BYTES - BC_PACKET_HEADER_BYTES};
    size_t address_bytes = bc_address_size_bytes(&beacon->address);
    bc_write_map(&writer, NULL, 2);
    bc_write_uint(&writer, "version", VERSION);
    bc_write_array(&writer, "sender", ITEMS);
    bc_write_bytes(&writer, NULL, beacon->address.bytes, beacon->port ? address_bytes : 0);
    bc_write_uint(&writer, NULL, beacon->port);
    bc_write_uint(&writer, NULL, beacon->shard.index);
    bc_write_uint(&writer, NULL, beacon->shard.count);
    bc_write_uint(&writer, NULL, beacon->period_ms);

    bc_packet packet = {.session = session,
                        .object = BC_OBJECT_ANNOUNCEMENT,
                        .payload = writer.bytes,
                        .payload_bytes = writer.size_bytes};
    bc_packet_write_header(&packet, datagram);
    return BC_PACKET_HEADER_BYTES + writer.size_bytes;
}

bool bc_beacon_parse(const bc_packet *packet, bc_beacon *beacon)
{
    *beacon = (bc_beacon){0};
    bc_reader reader;
    bc_reader_open(&reader, packet->payload, packet->payload_bytes, NULL);
    bc_read_uint(&reader, reader.root, "version", VERSION, VERSION);
    uint32_t items;
    const bc_node *array = bc_read_array(&reader, reader.root, "sender", UINT32_MAX, &items);
    size_t size_bytes;
    const uint8_t *bytes =
        bc_read_bytes(&reader, bc_node_item(array, ADDRESS), NULL, 0, 16, &size_bytes);
    beacon->address = bc_address_from_bytes(bytes, size_bytes);
    beacon->port = (uint16_t)bc_read_count(&reader, bc_node_item(array, PORT), NULL, 0, UINT16_MAX);
    bc_shard *shard = &beacon->shard;
    shard->count = bc_read_count(&reader, bc_node_item(array, SHARDS), NULL, 1, BC_MAX_CHANNELS);
    shard->index = bc_read_count(&reader, bc_node_item(array, SHARD), NULL, 0, shard->count - 1);
    beacon->period_ms = bc_read_count(&reader, bc_node_item(array, PERIOD), NULL, 1,
                                      (uint32_t)(1000 * BC_MOST_BEACON_PERIOD_S));
    return bc_reader_close(&reader) == BC_OK &&
           (beacon->port ? bc_address_is_host(&beacon->address) : size_bytes == 0);
}
