#include "sender/pack/scribe.h"

#include <fcntl.h>

/* Spread over up to 255 rows, this still makes writes that are large enough for a disk. */
#define FLUSH_BYTES (UINT64_C(64) << 20)

static void finish(bc_errand *errand)
{
    if (errand->busy)
        pthread_join(errand->thread, NULL);
    errand->busy = false;
}

/* If no thread can be had, the work is done at once. */
static void dispatch(bc_errand *errand, void *(*work)(void *), bc_scribe *scribe)
{
    errand->busy = pthread_create(&errand->thread, NULL, work, scribe) == 0;
    if (!errand->busy)
        work(scribe);
}

/* Otherwise the disk would stay idle until the closing fsync(). It can block for several stripes.
 */
static void *flush(void *context)
{
    const bc_scribe *scribe = context;
    sync_file_range(scribe->media, 0, 0, SYNC_FILE_RANGE_WRITE);
    return NULL;
}

static void *write_stripe(void *context)
{
    bc_scribe *scribe = context;
    scribe->cause = bc_stripe_write(&scribe->stripe, scribe->media);
    scribe->unflushed_bytes += bc_stripe_size_bytes(&scribe->stripe);
    if (scribe->unflushed_bytes >= FLUSH_BYTES) {
        finish(&scribe->flushing);
        dispatch(&scribe->flushing, flush, scribe);
        scribe->unflushed_bytes = 0;
    }
    return NULL;
}

int bc_scribe_start(bc_scribe *scribe, const bc_stripe *stripe)
{
    finish(&scribe->writing);
    if (scribe->cause != 0)
        return scribe->cause;
    scribe->stripe = *stripe;
    dispatch(&scribe->writing, write_stripe, scribe);
    return 0;
}

int bc_scribe_wait(bc_scribe *scribe)
{
    finish(&scribe->writing);
    finish(&scribe->flushing);
    return scribe->cause;
}
