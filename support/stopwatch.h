/* Real time, for progress and time limits. */
#ifndef BC_SUPPORT_STOPWATCH_H
#define BC_SUPPORT_STOPWATCH_H

#include <time.h>

/* From an arbitrary origin. It never jumps, and a signal handler may call it. */
static inline double bc_stopwatch_s(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

#endif
