/* Says why a group may be silent, and what to check. */
#ifndef BC_RECEIVER_CORE_MULTICAST_SILENCE_H
#define BC_RECEIVER_CORE_MULTICAST_SILENCE_H

#include "receiver/core/multicast/memberships.h"

/* Returns BC_ERR_SILENCE, or BC_ERR_STALE if something else is on the air. */
bc_status bc_silence_explain(const bc_memberships *memberships, uint32_t object, double since_s,
                             bc_error *error);

#endif
