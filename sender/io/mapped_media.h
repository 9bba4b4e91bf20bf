/*
 * Building trains from a mapping of the media file. Each block's source symbols lie apart in the
 * file, so reading a train takes a system call for every block that it touches, and this takes
 * none.
 *
 * While any file is mapped, it catches SIGBUS, which is how a mapping reports a disk error or a
 * file cut short, and passes on any other. So make every call from one thread.
 */
#ifndef BC_SENDER_MAPPED_MEDIA_H
#define BC_SENDER_MAPPED_MEDIA_H

#include "sender/package/package.h"

typedef struct bc_mapped_media {
    const bc_package *package;
    uint8_t *bytes; /* NULL until a train is read */
    size_t size_bytes;
    uint64_t copied_bytes; /* since it was mapped */
    uint64_t most_bytes;   /* then it is mapped afresh, which bounds its pages; 0 for no mapping */
} bc_mapped_media;

bc_mapped_media bc_mapped_media_make(const bc_package *package);

/* The same as bc_package_read_train(), which serves wherever a mapping does not. */
bc_status bc_mapped_media_read_train(bc_mapped_media *media, const bc_train *train,
                                     uint8_t *datagrams, size_t *sizes_bytes, bc_error *error);

/* Gives back the mapping. The next train makes it again. */
void bc_mapped_media_release(bc_mapped_media *media);

#endif
