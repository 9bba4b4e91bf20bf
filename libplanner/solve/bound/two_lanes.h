/* The algorithm of Fig. 3, which is exact for one path of two portions on two lanes. */
#ifndef BC_LIBPLANNER_SOLVE_BOUND_TWO_LANES_H
#define BC_LIBPLANNER_SOLVE_BOUND_TWO_LANES_H

#include <stdint.h>

/* The least delay, where portion i has `counts[i]` channels of a rate of at least 1. */
double bc_bound_two_lanes_s(const double loads_s[2], const uint32_t counts[2], double rate);

#endif
