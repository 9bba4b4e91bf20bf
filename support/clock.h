/* Clocks are 64-bit nanoseconds, and models are seconds. These convert between the two. */
#ifndef BC_SUPPORT_CLOCK_H
#define BC_SUPPORT_CLOCK_H

#include <stdint.h>

#define BC_NS_PER_MS INT64_C(1000000)
#define BC_NS_PER_S  INT64_C(1000000000)
#define BC_NEVER_NS  INT64_MAX

/* Rounds to nearest. Saturates at about 30 years, so that sums of a few results cannot overflow. */
static inline int64_t bc_ns(double seconds)
{
    const double most_s = 1e9;
    if (!(seconds < most_s))
        seconds = most_s;
    if (seconds < -most_s)
        seconds = -most_s;
    return (int64_t)(seconds * 1e9 + (seconds < 0 ? -0.5 : 0.5));
}

static inline double bc_seconds(int64_t ns)
{
    return (double)ns / 1e9;
}

#endif
