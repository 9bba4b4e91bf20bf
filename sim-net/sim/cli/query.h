/*
 * branchcast-sim --query: the rules that scripts share with the programs, so that each has one
 * home. The testbed reads units and judges stalls through it.
 */
#ifndef BC_SIM_CLI_QUERY_H
#define BC_SIM_CLI_QUERY_H

#include "support/error.h"

/* `words` are pairs of a kind and a value, and end with NULL. Prints the answer to each. */
bc_status bc_sim_query(char *const *words, bc_error *error);

#endif
