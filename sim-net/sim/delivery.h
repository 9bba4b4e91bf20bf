/* Turning what the network delivers into the packet that the receiver's core is given. */
#ifndef BC_SIM_DELIVERY_H
#define BC_SIM_DELIVERY_H

#include "sim-net/sim/sim.h"
#include "sim-net/sim/symbol_log.h"

typedef struct bc_sim_delivery {
    const bc_sim_scenario *scenario;
    bc_core *core;
    bc_sim_symbol_log *symbol_log; /* in which the fast mode's packets are entered */
    uint32_t session;
    bc_random random;
    uint8_t datagram[BC_MAX_MTU];
} bc_sim_delivery;

/* Sets `*urgent` if the core asks to be advanced. Fails if the package cannot be read. */
bc_status bc_sim_deliver(bc_sim_delivery *delivery, const bc_sim_packet *arrival, bool *urgent,
                         bc_error *error);

#endif
