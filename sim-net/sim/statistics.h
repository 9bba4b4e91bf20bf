/* Judging many viewings: percentiles, and how many stalls a confidence allows. */
#ifndef BC_SIM_STATISTICS_H
#define BC_SIM_STATISTICS_H

#include <stddef.h>
#include <stdint.h>

/* How often a plan that keeps its promise exactly would still be judged to have broken it. */
#define BC_SIM_FALSE_ALARM 0.002

typedef struct bc_sim_spread {
    double least, p50, p90, p99, p999, most;
} bc_sim_spread;

/* Nearest-rank percentiles, or NANs if there are no values. It sorts `values`, which hold no NAN.
 */
bc_sim_spread bc_sim_spread_of(double *values, size_t count);

/* The most stalled viewings that bad luck explains: a quantile of the binomial distribution. */
uint32_t bc_sim_allowed_stalls(uint32_t viewings, double confidence);

#endif
