/* The public API over a core that someone else drives, as the simulator does. */
#ifndef BC_RECEIVER_IO_WRAP_H
#define BC_RECEIVER_IO_WRAP_H

#include "receiver/core/core.h"

/* Borrows `core`, which bc_receiver_close() leaves alone. Returns NULL when out of memory. */
bc_receiver *bc_receiver_wrap(bc_core *core);

#endif
