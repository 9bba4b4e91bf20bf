#include "sender/pack/batch_writer.h"

#include <fcntl.h>

/* Spread over up to 255 rows, this still makes writes that are large enough for a disk. */
#define FLUSH_BYTES (UINT64_C(64) << 20)

static void join_task(bc_background_task *task)
{
    if (task->busy)
        pthread_join(task->thread, NULL);
    task->busy = false;
}

/* If no thread can be had, the work is done at once. */
static void start_task(bc_background_task *task, void *(*work)(void *), bc_batch_writer *writer)
{
    task->busy = pthread_create(&task->thread, NULL, work, writer) == 0;
    if (!task->busy)
        work(writer);
}

/* Starts writeback, so that the disk is not idle until the closing fsync(). It may block. */
static void *flush(void *context)
{
    const bc_batch_writer *writer = context;
    sync_file_range(writer->media, 0, 0, SYNC_FILE_RANGE_WRITE);
    return NULL;
}

static void *write_batch(void *context)
{
    bc_batch_writer *writer = context;
    writer->cause = bc_batch_write(&writer->batch, writer->media);
    writer->unflushed_bytes += bc_batch_size_bytes(&writer->batch);
    if (writer->unflushed_bytes >= FLUSH_BYTES) {
        join_task(&writer->flushing);
        start_task(&writer->flushing, flush, writer);
        writer->unflushed_bytes = 0;
    }
    return NULL;
}

int bc_batch_writer_start(bc_batch_writer *writer, const bc_batch *batch)
{
    join_task(&writer->writing);
    if (writer->cause != 0)
        return writer->cause;
    writer->batch = *batch;
    start_task(&writer->writing, write_batch, writer);
    return 0;
}

int bc_batch_writer_wait(bc_batch_writer *writer)
{
    join_task(&writer->writing);
    join_task(&writer->flushing);
    return writer->cause;
}
