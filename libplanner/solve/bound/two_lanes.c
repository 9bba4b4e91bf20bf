#include "libplanner/solve/bound/two_lanes.h"

#include <math.h>
#include <stdbool.h>

#define PRECISION 1e-8
#define SAFETY    (1 + 1e-13) /* rounding must not rule out a plan */

/* Equation (10) for the second portion: what it can carry if one lane comes to it at `skip_s`. */
static double second_load_s(const double loads_s[2], uint32_t count, double rate, double delay_s,
                            double skip_s)
{
    double free_s[2] = {skip_s, loads_s[0] / rate - skip_s}, reached_s = 0;
    for (uint32_t k = 0; k < count && reached_s < 1e6 * loads_s[1]; k++) {
        double due_s = delay_s + loads_s[0] + reached_s;
        reached_s += (due_s - free_s[k % 2]) * rate;
        free_s[k % 2] = due_s;
    }
    return reached_s;
}

/* Equations (10) and (11) for the first: one lane leaves after segment m, by `skip_s`. */
static bool first_fits(double load_s, uint32_t count, double rate, double delay_s, double skip_s,
                       uint32_t m)
{
    double free_s[2] = {0, 0}, reached_s = 0;
    for (uint32_t k = 1; k <= count && reached_s < load_s; k++) {
        bool skips = k <= m && (m - k) % 2 == 0;
        double done_s = skips ? fmin(skip_s, delay_s + reached_s) : delay_s + reached_s;
        reached_s += (done_s - free_s[skips]) * rate;
        free_s[skips] = done_s;
    }
    return reached_s * SAFETY >= load_s;
}

/* The later a lane skips ahead, the better for the first portion. So it skips as late as it may. */
static bool two_lanes_fit(const double loads_s[2], const uint32_t counts[2], double rate,
                          double delay_s)
{
    double early_s = 0, late_s = loads_s[0] / rate / 2;
    if (second_load_s(loads_s, counts[1], rate, delay_s, 0) * SAFETY < loads_s[1])
        return false;
    if (second_load_s(loads_s, counts[1], rate, delay_s, late_s) >= loads_s[1])
        early_s = late_s;
    while (late_s - early_s > 1e-15 * loads_s[0]) {
        double middle_s = (early_s + late_s) / 2;
        if (second_load_s(loads_s, counts[1], rate, delay_s, middle_s) * SAFETY >= loads_s[1])
            early_s = middle_s;
        else
            late_s = middle_s;
    }
    for (uint32_t m = counts[0]; m-- > 0;)
        if (first_fits(loads_s[0], counts[0], rate, delay_s, late_s, m))
            return true;
    return false;
}

double bc_bound_two_lanes_s(const double loads_s[2], const uint32_t counts[2], double rate)
{
    double high_s = (loads_s[0] + loads_s[1]) / rate, low_s = 1e-15 * high_s;
    if (two_lanes_fit(loads_s, counts, rate, low_s))
        return 0;
    while (high_s > low_s * (1 + PRECISION)) {
        double middle_s = sqrt(low_s * high_s);
        if (two_lanes_fit(loads_s, counts, rate, middle_s))
            high_s = middle_s;
        else
            low_s = middle_s;
    }
    return low_s;
}
