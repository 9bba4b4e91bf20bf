/* Optima by plain enumeration, with none of the optimiser's bounds. */
#ifndef BC_TESTS_SOLVE_ENUMERATE_H
#define BC_TESTS_SOLVE_ENUMERATE_H

#include "tests/solve/fixture.h"

/* The paper's LP for every allocation and schedule, or with `in_turn` for round-robin only. */
double enumerate_optimum_s(const fixture *f, bool in_turn);

/* The same for one allocation. */
double enumerate_allocation_s(const fixture *f, const uint32_t *counts);

/* For tiny problems on a real network: every way to cut at whole packets, and every schedule. */
double enumerate_packets_s(const fixture *f);

#endif
