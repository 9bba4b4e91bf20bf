#include "sender/pack/feed.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "proto/pattern.h"
#include "sender/package/transfer.h"

static bc_status fail_changed(const bc_feed *feed, bc_error *error)
{
    return bc_fail(error, BC_ERR_IO, "%s:%u: %s changed while it was being packed",
                   feed->title->file, feed->portion->line, feed->portion->file);
}

static bc_status fail_to_read(const bc_feed *feed, bc_status status, int cause, bc_error *error)
{
    return bc_fail(error, status, "%s:%u: cannot read %s: %s", feed->title->file,
                   feed->portion->line, feed->portion->file, strerror(cause));
}

static void close_file(bc_feed *feed)
{
    if (feed->fd >= 0)
        close(feed->fd);
    feed->fd = -1;
}

static bc_status open_data(bc_feed *feed, bc_error *error)
{
    feed->fd = open(feed->portion->file, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (feed->fd < 0 || fstat(feed->fd, &feed->opened) != 0)
        return fail_to_read(feed, BC_ERR_INPUT, errno, error);
    if ((uint64_t)feed->opened.st_size != feed->portion->size_bytes)
        return fail_changed(feed, error);
    return BC_OK;
}

bc_status bc_feed_select(bc_feed *feed, uint32_t portion, const bc_folder *folder,
                         const bc_media_hooks *hooks, bc_error *error)
{
    close_file(feed);
    feed->portion = &feed->title->portions[portion];
    if (feed->portion->content == BC_CONTENT_PATTERN)
        return BC_OK;
    if (feed->portion->content == BC_CONTENT_DATA)
        return open_data(feed, error);
    if (!feed->remuxer)
        BC_TRY(bc_remuxer_create(feed->title, &feed->remuxer, error));
    BC_TRY(bc_folder_scratch(folder, &feed->fd, error));
    return bc_remuxer_write(feed->remuxer, portion, feed->fd, hooks, error);
}

bc_status bc_feed_read(const bc_feed *feed, uint64_t offset_bytes, uint8_t *bytes,
                       size_t size_bytes, bc_error *error)
{
    if (feed->portion->content == BC_CONTENT_PATTERN) {
        bc_pattern_fill(feed->portion->name, offset_bytes, bytes, size_bytes);
        return BC_OK;
    }
    int cause = bc_transfer_in(feed->fd, &(struct iovec){bytes, size_bytes}, 1, offset_bytes);
    if (cause == BC_TRANSFER_ENDED)
        return fail_changed(feed, error);
    return cause == 0 ? BC_OK : fail_to_read(feed, BC_ERR_IO, cause, error);
}

bc_status bc_feed_check_unchanged(const bc_feed *feed, bc_error *error)
{
    if (feed->portion->content != BC_CONTENT_DATA)
        return BC_OK;
    struct stat now;
    if (fstat(feed->fd, &now) != 0)
        return fail_to_read(feed, BC_ERR_IO, errno, error);
    const struct stat *then = &feed->opened;
    if (now.st_size != then->st_size || now.st_mtim.tv_sec != then->st_mtim.tv_sec ||
        now.st_mtim.tv_nsec != then->st_mtim.tv_nsec)
        return fail_changed(feed, error);
    return BC_OK;
}

void bc_feed_clear(bc_feed *feed)
{
    close_file(feed);
    if (feed->remuxer)
        bc_remuxer_destroy(feed->remuxer);
    feed->remuxer = NULL;
}
