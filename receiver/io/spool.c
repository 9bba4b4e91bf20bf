/* The spool on an unlinked sparse file, whose space goes back to the disk as it is released. */
#include <branchcast/receiver.h>

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "receiver/api/sized.h"
#include "support/error.h"

typedef struct spool {
    int fd;
} spool;

static int spool_write(void *context, uint64_t offset_bytes, const void *bytes, size_t size_bytes)
{
    const spool *self = context;
    for (size_t done = 0; done < size_bytes;) {
        ssize_t count = pwrite(self->fd, (const uint8_t *)bytes + done, size_bytes - done,
                               (off_t)(offset_bytes + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0)
            return ENOSPC;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

static int spool_read(void *context, uint64_t offset_bytes, void *bytes, size_t size_bytes)
{
    const spool *self = context;
    size_t done = 0;
    while (done < size_bytes) {
        ssize_t count = pread(self->fd, (uint8_t *)bytes + done, size_bytes - done,
                              (off_t)(offset_bytes + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0)
            break;
        else if (errno != EINTR)
            return errno;
    }
    memset((uint8_t *)bytes + done, 0, size_bytes - done);
    return 0;
}

/* A file system that cannot punch holes keeps the space until the spool is closed. */
static void spool_release(void *context, uint64_t offset_bytes, uint64_t size_bytes)
{
#ifdef FALLOC_FL_PUNCH_HOLE
    const spool *self = context;
    (void)fallocate(self->fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset_bytes,
                    (off_t)size_bytes);
#else
    (void)context, (void)offset_bytes, (void)size_bytes;
#endif
}

/* Returns a descriptor, or -1 with errno set. */
static int open_unlinked(const char *directory)
{
    char name[PATH_MAX];
    if (snprintf(name, sizeof name, "%s/branchcast-XXXXXX", directory) >= (int)sizeof name) {
        errno = ENAMETOOLONG;
        return -1;
    }
    int fd = mkostemp(name, O_CLOEXEC);
    if (fd >= 0)
        unlink(name);
    return fd;
}

bc_status bc_spool_open(const char *directory, bc_spool *theirs, size_t size, bc_error *error)
{
    if (!directory)
        directory = getenv("TMPDIR");
    if (!directory || !*directory)
        directory = "/var/tmp"; /* /tmp is often memory, and a spool may hold half a title */

    spool *self = malloc(sizeof *self);
    if (!self)
        return bc_fail_memory(error);
    self->fd = open_unlinked(directory);
    if (self->fd < 0) {
        bc_error_set(error, BC_ERR_IO, "cannot make a spool file in %s: %s", directory,
                     strerror(errno));
        free(self);
        return BC_ERR_IO;
    }
    bc_spool made = {size, self, spool_write, spool_read, spool_release};
    bc_sized_give(theirs, size, &made, sizeof made);
    return BC_OK;
}

void bc_spool_close(bc_spool *theirs)
{
    spool *self = theirs ? theirs->context : NULL;
    if (!self)
        return;
    close(self->fd);
    free(self);
    theirs->context = NULL;
}
