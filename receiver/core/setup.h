/* The second half of making a core, which waits for the plan if that has to be fetched. */
#ifndef BC_RECEIVER_SETUP_H
#define BC_RECEIVER_SETUP_H

#include "receiver/core/state.h"

/* Failures are described in the viewing's error. */
bc_status bc_core_prepare(bc_core *core, const bc_plan *plan);
bc_status bc_core_prepare_from_file(bc_core *core, const uint8_t *bytes, size_t size_bytes);

/* The same, for a plan that has been fetched. It ends the fetch, which frees `bytes`. */
bc_status bc_core_prepare_from_fetch(bc_core *core, const uint8_t *bytes, size_t size_bytes);

#endif
