/* Hands over the playlist's bytes: verified, in order, spliced, and at the playout clock's pace. */
#ifndef BC_RECEIVER_OUTLET_H
#define BC_RECEIVER_OUTLET_H

#include "proto/ts.h"
#include "receiver/core/playout.h"

typedef struct bc_outlet {
    bc_playout *playout;
    double read_ahead_s;
    double granted_s; /* bytes that are due by this position may go */

    bc_place place; /* of the next block to restore */
    uint32_t block;
    uint8_t digest[BC_DIGEST_BYTES]; /* that it must have, unless it is a first block */

    /* One block, after what the one before left of a transport packet. */
    uint8_t *bytes;
    size_t taken;   /* by the reader */
    size_t cleared; /* to be taken */
    size_t filled;
    double due_s; /* the position of the byte at `cleared`, or INFINITY if that is not at hand */

    bc_cue cue;             /* of that block; its holding may be gone */
    uint64_t segment_bytes; /* cleared so far, of data */
    double media_s;         /* the portion's clock so far, in media */
    bc_splicer splicer;

    uint64_t portion_bytes; /* taken so far */
    uint32_t read_portion;  /* where the latest read began */
    uint64_t read_offset_bytes;
} bc_outlet;

bc_status bc_outlet_init(bc_outlet *outlet, bc_playout *playout, double read_ahead_s);
void bc_outlet_clear(bc_outlet *outlet);

/* Gets the next bytes ready, if they are in and due. */
bc_status bc_outlet_prime(bc_outlet *outlet);

/* Copies out as many bytes of one portion as are due and fit, which may be none. */
bc_status bc_outlet_read(bc_outlet *outlet, uint8_t *buffer, size_t size_bytes, size_t *read_bytes);

static inline bool bc_outlet_has_bytes(const bc_outlet *outlet)
{
    return outlet->taken < outlet->cleared;
}

/* Whether the last byte of the viewing has been read. */
bool bc_outlet_is_drained(const bc_outlet *outlet);

/* When more bytes fall due, or INFINITY if that depends on something else. */
double bc_outlet_wake_s(const bc_outlet *outlet);

#endif
