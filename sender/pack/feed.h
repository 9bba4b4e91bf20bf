/* The bytes of a title's portions, one portion at a time, to be read in any order. */
#ifndef BC_SENDER_FEED_H
#define BC_SENDER_FEED_H

#include <sys/stat.h>

#include "media/media.h"
#include "sender/pack/folder.h"

/* Start with `{.title = title, .fd = -1}`. */
typedef struct bc_feed {
    const bc_title *title;
    const bc_title_portion *portion;
    bc_remuxer *remuxer;
    int fd; /* the data file, or the remuxed media; -1 for a test pattern */
    struct stat opened;
} bc_feed;

/* Moves to a portion. Media is remuxed into a scratch file in `folder`, which `hooks` follows. */
bc_status bc_feed_select(bc_feed *feed, uint32_t portion, const bc_folder *folder,
                         const bc_media_hooks *hooks, bc_error *error);

bc_status bc_feed_read(const bc_feed *feed, uint64_t offset_bytes, uint8_t *bytes,
                       size_t size_bytes, bc_error *error);

/* Fails if the portion's file has been written to since it was selected. */
bc_status bc_feed_check_unchanged(const bc_feed *feed, bc_error *error);

void bc_feed_clear(bc_feed *feed);

#endif
