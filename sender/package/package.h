/* Reading a package: a folder with a plan and its coded media. docs/formats.md gives the format. */
#ifndef BC_SENDER_PACKAGE_H
#define BC_SENDER_PACKAGE_H

#include <sys/uio.h>

#include "sender/core/pacer.h"
#include "sender/package/index.h"

/* Reports on a long job. Returning false from `report` ends it with BC_ERR_CANCELLED. */
typedef struct bc_progress_hook {
    bool (*report)(void *context, uint64_t done_bytes, uint64_t total_bytes);
    void *context;
} bc_progress_hook;

static inline bc_status bc_progress_hook_call(const bc_progress_hook *progress, uint64_t done_bytes,
                                              uint64_t total_bytes, bc_error *error)
{
    if (progress && progress->report &&
        !progress->report(progress->context, done_bytes, total_bytes))
        return bc_fail(error, BC_ERR_CANCELLED, "interrupted");
    return BC_OK;
}

/* It never changes once open, so threads may share it. Repacking the folder does not affect it. */
typedef struct bc_package {
    bc_plan *plan;
    uint8_t *plan_file;
    size_t plan_file_bytes;
    uint32_t fragment_count; /* of the announcement */
    int media;               /* a descriptor */
    bc_media_map map;
    bc_index_entry *index; /* an entry for each channel */
} bc_package;

/* Checks the plan, the index and the media's size. bc_package_verify() checks the rest. */
bc_status bc_package_open(const char *directory, bc_package **package, bc_error *error);

/* The same, from a plan file's bytes and a descriptor, which it duplicates. Accepts any input. */
bc_status bc_package_open_parts(const uint8_t *plan_file, size_t plan_file_bytes, int media,
                                bc_package **package, bc_error *error);

/* Accepts NULL. */
void bc_package_close(bc_package *package);

/* Reads all the media, and fails with BC_ERR_DAMAGED if it was altered. `progress` may be NULL. */
bc_status bc_package_verify(const bc_package *package, const bc_progress_hook *progress,
                            bc_error *error);

/* Fills `parts` from the media file. It may change them. */
bc_status bc_package_read_file(const bc_package *package, struct iovec *parts, size_t count,
                               uint64_t offset_bytes, bc_error *error);

/* Reads a range of a portion's media as it is stored: unverified, and perhaps encrypted. */
bc_status bc_package_read_portion(const bc_package *package, uint32_t portion,
                                  uint64_t offset_bytes, uint8_t *bytes, size_t size_bytes,
                                  bc_error *error);

/* What its channels and its announcement take on the wire. */
double bc_package_wire_bps(const bc_package *package);

/* The size of a data packet. No announcement packet is larger. */
size_t bc_package_packet_bytes(const bc_package *package);

/*
 * Builds a train's packets, bc_package_packet_bytes() apart, in `datagrams`. `sizes_bytes`, unless
 * NULL, receives the size of each. Any run of an object's slots will do as a train.
 */
bc_status bc_package_read_train(const bc_package *package, const bc_train *train,
                                uint8_t *datagrams, size_t *sizes_bytes, bc_error *error);

/* Completes a channel's packets, whose payloads are in place. */
void bc_package_write_headers(const bc_package *package, const bc_train *train, uint8_t *datagrams);

/* Asks the system to fetch what follows a train, so that sending does not wait for the disk. */
void bc_package_read_ahead(const bc_package *package, const bc_train *train);

#endif
