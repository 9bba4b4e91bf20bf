/* Writes one batch on another thread while the next is being coded. */
#ifndef BC_SENDER_BATCH_WRITER_H
#define BC_SENDER_BATCH_WRITER_H

#include <pthread.h>

#include "sender/pack/batch.h"

typedef struct bc_background_task {
    pthread_t thread;
    bool busy;
} bc_background_task;

/* Start with `{.media = fd}`. */
typedef struct bc_batch_writer {
    int media;
    bc_batch batch;
    bc_background_task writing;
    bc_background_task flushing;
    int cause;
    uint64_t unflushed_bytes;
} bc_batch_writer;

/*
 * Waits for the previous batch, whose symbols are then free, and starts on this one. Both return
 * the errno value of the first write that failed, or 0.
 */
int bc_batch_writer_start(bc_batch_writer *writer, const bc_batch *batch);

/* Waits until no thread is using the file. */
int bc_batch_writer_wait(bc_batch_writer *writer);

#endif
