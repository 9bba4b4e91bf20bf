#include "sender/pack/scribe.h"

#include <fcntl.h>

/* Spread over up to 255 rows, this still makes writes that are large enough for a disk. */
#define FLUSH_BYTES (UINT64_C(64) << 20)

static void *write_stripe(void *context)
{
    bc_scribe *scribe = context;
    scribe->cause = bc_stripe_write(&scribe->stripe, scribe->media);

    /* Otherwise the disk would stay idle until the closing fsync(). */
    scribe->unflushed_bytes += bc_stripe_size_bytes(&scribe->stripe);
    if (scribe->unflushed_bytes >= FLUSH_BYTES) {
        sync_file_range(scribe->media, 0, 0, SYNC_FILE_RANGE_WRITE);
        scribe->unflushed_bytes = 0;
    }
    return NULL;
}

int bc_scribe_wait(bc_scribe *scribe)
{
    if (scribe->busy)
        pthread_join(scribe->thread, NULL);
    scribe->busy = false;
    return scribe->cause;
}

int bc_scribe_start(bc_scribe *scribe, const bc_stripe *stripe)
{
    if (bc_scribe_wait(scribe) != 0)
        return scribe->cause;
    scribe->stripe = *stripe;
    scribe->busy = pthread_create(&scribe->thread, NULL, write_stripe, scribe) == 0;
    if (!scribe->busy)
        write_stripe(scribe);
    return 0;
}
