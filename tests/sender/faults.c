/*
 * A library to preload into branchcast-send, for faults that a namespace cannot produce.
 *
 *     BC_FAULT="CALL ERRNO FROM_MS TO_MS"    times count from the first packet
 *
 * CALL is `offload` (trains fail), `sendmmsg`, `send` (every send fails), `probe` (a kernel without
 * UDP_SEGMENT), or `clock` (the wall clock is an hour off, in the direction of ERRNO's sign).
 */
#include <errno.h>
#include <netinet/udp.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define REPLACES(name) __asm__(name) __attribute__((visibility("default")))

int faulty_sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags)
    REPLACES("sendmmsg");
ssize_t faulty_sendto(int fd, const void *bytes, size_t size, int flags, const void *to,
                      socklen_t length) REPLACES("sendto");
int faulty_setsockopt(int fd, int level, int name, const void *value, socklen_t length)
    REPLACES("setsockopt");
int faulty_clock_gettime(clockid_t clock, struct timespec *time) REPLACES("clock_gettime");

static long first_packet_ms;

static long read_clock_ms(void)
{
    struct timespec now = {0};
    syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* The fault's number if it applies to `call` now, or 0. */
static int fault(const char *call)
{
    char *text = getenv("BC_FAULT");
    size_t length = strlen(call);
    if (!text || strncmp(text, call, length) != 0 || text[length] != ' ')
        return 0;
    long number = strtol(text + length, &text, 10);
    long from_ms = strtol(text, &text, 10);
    long to_ms = strtol(text, &text, 10);
    long elapsed_ms = first_packet_ms ? read_clock_ms() - first_packet_ms : 0;
    return elapsed_ms >= from_ms && elapsed_ms < to_ms ? (int)number : 0;
}

static bool fails(const char *call)
{
    int number = fault(call);
    if (number)
        errno = number;
    return number != 0;
}

int faulty_sendmmsg(int fd, struct mmsghdr *messages, unsigned count, int flags)
{
    if (!first_packet_ms)
        first_packet_ms = read_clock_ms();
    if (fails("send") || fails("sendmmsg"))
        return -1;
    /* Like the kernel, send those before the first that fails. */
    for (unsigned i = 0; i < count; i++)
        if (messages[i].msg_hdr.msg_controllen > 0 && fails("offload"))
            count = i;
    return count ? (int)syscall(SYS_sendmmsg, fd, messages, count, flags) : -1;
}

ssize_t faulty_sendto(int fd, const void *bytes, size_t size, int flags, const void *to,
                      socklen_t length)
{
    return fails("send") ? -1 : syscall(SYS_sendto, fd, bytes, size, flags, to, length);
}

int faulty_setsockopt(int fd, int level, int name, const void *value, socklen_t length)
{
    if (level == SOL_UDP && name == UDP_SEGMENT && fails("probe"))
        return -1;
    return (int)syscall(SYS_setsockopt, fd, level, name, value, length);
}

int faulty_clock_gettime(clockid_t clock, struct timespec *time)
{
    int result = (int)syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)
        time->tv_sec += 3600L * fault("clock");
    return result;
}
