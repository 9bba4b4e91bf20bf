#include "sender/package/file_io.h"

#include <errno.h>
#include <limits.h>

#include "support/array.h"

typedef ssize_t vector_call(int fd, const struct iovec *parts, int count, off_t offset_bytes);

static int transfer(vector_call *call, int fd, struct iovec *parts, size_t count,
                    uint64_t offset_bytes)
{
    while (count > 0) {
        ssize_t moved = call(fd, parts, (int)BC_MIN(count, IOV_MAX), (off_t)offset_bytes);
        if (moved < 0 && errno == EINTR)
            continue;
        if (moved <= 0)
            return moved < 0 ? errno : BC_FILE_ENDED;
        size_t left_bytes = (size_t)moved;
        offset_bytes += left_bytes;
        for (; count > 0 && left_bytes >= parts->iov_len; parts++, count--)
            left_bytes -= parts->iov_len;
        if (count > 0)
            *parts = (struct iovec){(uint8_t *)parts->iov_base + left_bytes,
                                    parts->iov_len - left_bytes};
    }
    return 0;
}

int bc_read_fully(int fd, struct iovec *parts, size_t count, uint64_t offset_bytes)
{
    return transfer(preadv, fd, parts, count, offset_bytes);
}

int bc_write_fully(int fd, struct iovec *parts, size_t count, uint64_t offset_bytes)
{
    int cause = transfer(pwritev, fd, parts, count, offset_bytes);
    return cause == BC_FILE_ENDED ? ENOSPC : cause;
}
