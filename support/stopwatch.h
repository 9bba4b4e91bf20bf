/* Real time, for progress, time limits and the times that files record. */
#ifndef BC_SUPPORT_STOPWATCH_H
#define BC_SUPPORT_STOPWATCH_H

#include <time.h>

static inline double bc_clock_s(clockid_t clock)
{
    struct timespec now = {0};
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* From an arbitrary origin. It never jumps, and a signal handler may call it. */
static inline double bc_stopwatch_s(void)
{
    return bc_clock_s(CLOCK_MONOTONIC);
}

/* Unix time. */
static inline double bc_wall_clock_s(void)
{
    return bc_clock_s(CLOCK_REALTIME);
}

#endif
