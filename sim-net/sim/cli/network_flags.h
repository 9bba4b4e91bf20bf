/* The options that change the simulated network. */
#ifndef BC_SIM_CLI_NETWORK_FLAGS_H
#define BC_SIM_CLI_NETWORK_FLAGS_H

#include "sim-net/sim/conditions.h"
#include "support/cli/options.h"

typedef struct bc_sim_network_flags {
    bc_sim_conditions *conditions;
    bool perfect;
    bool worst_case;
    double drift_ppm;
    bool drift_given;
    bool join_given;
    bool leave_given;
    bc_parameter options[32];
} bc_sim_network_flags;

/* Makes the table of options, which writes to `flags` and to `conditions`. */
void bc_sim_network_flags_init(bc_sim_network_flags *flags, bc_sim_conditions *conditions);

/* Completes the conditions once the options have been parsed. */
void bc_sim_network_flags_apply(const bc_sim_network_flags *flags);

#endif
