/* What Branchcast's own programs may ask of a receiver, beyond the public API. */
#ifndef BC_RECEIVER_IO_INTERNAL_H
#define BC_RECEIVER_IO_INTERNAL_H

#include "receiver/core/core.h"

/*
 * The public API over a core that someone else drives, as the simulator does. It borrows `core`,
 * which bc_receiver_close() leaves alone. Returns NULL when out of memory.
 */
bc_receiver *bc_receiver_wrap(bc_core *core);

/* NULL while it is being fetched. */
const bc_plan *bc_receiver_plan(bc_receiver *receiver);

typedef struct bc_place {
    const bc_portion *portion;
    uint64_t offset_bytes;
} bc_place;

/* Where the bytes of the latest successful read began. A read never spans two portions. */
bc_place bc_receiver_last_read(bc_receiver *receiver);

#endif
