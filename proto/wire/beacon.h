/* A beacon: a small packet on the announcement's group that says where to send requests. */
#ifndef BC_PROTO_WIRE_BEACON_H
#define BC_PROTO_WIRE_BEACON_H

#include "proto/wire/packet.h"
#include "support/address.h"

#define BC_MAX_BEACON_BYTES 96

#define BC_LEAST_BEACON_PERIOD_S  0.25
#define BC_PROMPT_BEACON_PERIOD_S 0.5 /* that a receiver waits without taking it for silence */
#define BC_MOST_BEACON_PERIOD_S   600.0

/* Host `index` of `count`, from 0, sends every `count`th channel. Host 0 also announces. */
typedef struct bc_shard {
    uint32_t index;
    uint32_t count;
} bc_shard;

static inline uint32_t bc_shard_of_object(uint32_t object, uint32_t count)
{
    return object == BC_OBJECT_ANNOUNCEMENT ? 0 : (object - 1) % count;
}

typedef struct bc_beacon {
    bc_address address;
    uint16_t port; /* 0, with no address, from a sender that sends all without being asked */
    bc_shard shard;
    uint32_t period_ms; /* until the next beacon */
} bc_beacon;

/* The period of a title's beacons, unless its sender has many titles; and their rate then. */
double bc_beacon_period_s(double bitrate_bps);
double bc_beacon_wire_bps(double bitrate_bps);

/* Writes the whole packet, and returns its size. */
size_t bc_beacon_write(const bc_beacon *beacon, uint32_t session,
                       uint8_t datagram[BC_MAX_BEACON_BYTES]);

/* Whether a packet is meant as a beacon, and not as a fragment or a symbol. */
static inline bool bc_packet_is_beacon(const bc_packet *packet)
{
    return packet->object == BC_OBJECT_ANNOUNCEMENT && packet->source_symbols == 0;
}

/* Accepts any packet. The address of a beacon that parses is a host's. */
bool bc_beacon_parse(const bc_packet *packet, bc_beacon *beacon);

#endif
