#include "receiver/cli/sink.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bc_status bc_sink_open(bc_sink *sink, const char *path, bc_error *error)
{
    *sink = (bc_sink){.fd = -1};
    if (!path)
        return BC_OK;
    BC_TRY(bc_draft_open(&sink->draft, path, error));
    sink->fd = fileno(sink->draft.stream);
    if (isatty(sink->fd))
        return bc_fail(error, BC_ERR_INPUT,
                       "the output is a terminal; name a file, or pipe it to a player, as in "
                       "`--output - | mpv -`");
    struct stat info;
    sink->is_pipe =
        fstat(sink->fd, &info) == 0 && (S_ISFIFO(info.st_mode) || S_ISSOCK(info.st_mode));
    if (sink->is_pipe) {
        sink->saved_flags = fcntl(sink->fd, F_GETFL);
        fcntl(sink->fd, F_SETFL, sink->saved_flags | O_NONBLOCK);
    }
    return BC_OK;
}

static bc_status fail_to_write(const bc_sink *sink, bc_error *error)
{
    const char *path = sink->draft.path;
    return bc_fail(error, BC_ERR_IO, "cannot write %s: %s",
                   strcmp(path, "-") == 0 ? "to standard output" : path, strerror(errno));
}

/* Unlike committing the draft, this does not wait for the disk, which would delay playback. */
static bc_status publish(bc_sink *sink, bc_error *error)
{
    if (!sink->draft.temporary)
        return BC_OK;
    if (rename(sink->draft.temporary, sink->draft.path) != 0)
        return fail_to_write(sink, error);
    free(sink->draft.temporary);
    sink->draft.temporary = NULL;
    return BC_OK;
}

bc_status bc_sink_write(bc_sink *sink, const uint8_t *bytes, size_t size_bytes, size_t *taken_bytes,
                        bc_error *error)
{
    *taken_bytes = 0;
    ssize_t count = sink->fd < 0 ? (ssize_t)size_bytes : write(sink->fd, bytes, size_bytes);
    if (count >= 0) {
        *taken_bytes = (size_t)count;
        return publish(sink, error);
    }
    if (errno == EPIPE || errno == ECONNRESET)
        return BC_END;
    return errno == EAGAIN || errno == EINTR ? BC_OK : fail_to_write(sink, error);
}

bc_status bc_sink_close(bc_sink *sink, bc_error *error)
{
    if (sink->is_pipe)
        fcntl(sink->fd, F_SETFL, sink->saved_flags);

    /* A network file system may keep a failure to itself until now. */
    bc_status status = BC_OK;
    if (sink->draft.stream && fclose(sink->draft.stream) != 0)
        status = fail_to_write(sink, error);
    sink->draft.stream = NULL;
    bc_draft_discard(&sink->draft);
    *sink = (bc_sink){.fd = -1};
    return status;
}
