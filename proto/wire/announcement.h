/* The announcement: the plan file, repeated in fragments on the title's first group. */
#ifndef BC_PROTO_WIRE_ANNOUNCEMENT_H
#define BC_PROTO_WIRE_ANNOUNCEMENT_H

#include <stddef.h>

#include "proto/plan/plan.h"
#include "proto/wire/packet.h"

/* The whole plan is announced this often, unless that would exceed one lane's packet rate. */
#define BC_ANNOUNCE_PERIOD_S 0.2

/*
 * It goes faster if a cycle would be a noticeable part of the promise, but takes no more for that
 * than this share of the channels' rate, nor more than the slowest client can receive.
 */
#define BC_ANNOUNCE_SHARE 0.04

uint32_t bc_announcement_fragment_count(const bc_plan *plan, size_t file_bytes);

/* The time from one fragment to the next, on average. */
double bc_announcement_slot_s(const bc_plan *plan, uint32_t fragment_count);

/* The rate of the announcement of a plan file of this size. */
double bc_announcement_wire_bps(const bc_plan *plan, uint64_t plan_bytes, int ip_version);

/* The median time from joining until a receiver has every fragment, at the planned loss. */
double bc_announcement_fetch_s(const bc_plan *plan, size_t file_bytes);

/*
 * Writes the whole packet for one fragment of `file`, the encoded `plan`, and returns its size.
 * That is at most the size of a data packet, which `datagram` must have room for.
 */
size_t bc_announcement_write(const bc_plan *plan, const uint8_t *file, size_t file_bytes,
                             uint32_t index, uint8_t *datagram);

/* A plan file being put together. Start with all zero but the digest. */
typedef struct bc_announcement {
    uint8_t digest[BC_DIGEST_BYTES]; /* that the file must have */
    uint8_t *file;
    size_t file_bytes;
    uint32_t fragment_bytes;
    uint8_t *held; /* for each fragment */
    uint32_t missing;
    uint32_t mismatches; /* fragments in a row that give another file size or fragment size */
} bc_announcement;

/*
 * Takes a packet of the announcement object. Returns BC_OK once `file` is whole and has the right
 * digest, and BC_AGAIN until then. Collection also carries on after BC_ERR_DAMAGED for a packet of
 * no use, BC_ERR_UNSUPPORTED for one of a later version, and BC_ERR_STALE for one that completes a
 * file with another digest. The only other results are BC_ERR_MEMORY and BC_ERR_CRYPTO.
 */
bc_status bc_announcement_add(bc_announcement *announcement, const bc_packet *packet);

/* Frees the fragments, and keeps the digest. */
void bc_announcement_clear(bc_announcement *announcement);

#endif
