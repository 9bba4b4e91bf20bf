/* Preloaded, it makes a system with no batched reads, whose wall clock jumps at every look. */
#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#pragma GCC visibility push(default)

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */

int recvmmsg(int fd, struct mmsghdr *headers, unsigned count, int flags, struct timespec *timeout)
{
    (void)fd, (void)headers, (void)count, (void)flags, (void)timeout;
    fputs("shim: no recvmmsg\n", stderr);
    errno = ENOSYS;
    return -1;
}

int setsockopt(int fd, int level, int name, const void *value, socklen_t length)
{
    if (level != IPPROTO_UDP || name != UDP_GRO)
        return (int)syscall(SYS_setsockopt, fd, level, name, value, length);
    errno = ENOPROTOOPT;
    return -1;
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    static atomic_uint looks;
    int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)
        now->tv_sec += looks++ % 2 ? 3600 : -3600;
    return result;
}

int gettimeofday(struct timeval *restrict now, void *restrict zone)
{
    (void)zone;
    struct timespec precise = {0};
    clock_gettime(CLOCK_REALTIME, &precise);
    *now = (struct timeval){precise.tv_sec, precise.tv_nsec / 1000};
    return 0;
}

time_t time(time_t *copy)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_REALTIME, &now);
    if (copy)
        *copy = now.tv_sec;
    return now.tv_sec;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

#pragma GCC visibility pop
