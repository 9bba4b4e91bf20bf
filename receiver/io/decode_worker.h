/* Runs a segment store's decode jobs on a thread of its own, so that sockets never wait for one. */
#ifndef BC_RECEIVER_IO_DECODE_WORKER_H
#define BC_RECEIVER_IO_DECODE_WORKER_H

#include <pthread.h>

#include "receiver/store/segment_store.h"

typedef struct bc_decode_worker {
    void (*on_done)(void *context);
    void *context;
    pthread_t thread;
    bool has_thread; /* from the first job on */

    pthread_mutex_t lock; /* of what follows */
    pthread_cond_t changed;
    bc_decode_job *job; /* from being handed over until being finished */
    bool is_done;
    double elapsed_s;
    bool must_stop;
} bc_decode_worker;

/* `on_done` is called after each job, on any thread. It should only wake the store's own. */
void bc_decode_worker_init(bc_decode_worker *worker, void (*on_done)(void *context), void *context);

/*
 * Finishes the job that has run, if there is one, and hands over the store's next. It never waits
 * for a job. Call it wherever the store may be used: after each `on_done`, and after other calls to
 * the store. A worker serves one store, whose spool must allow calls from two threads.
 */
void bc_decode_worker_serve(bc_decode_worker *worker, bc_segment_store *store);

/* Waits for a running job. The store is then fit only to be destroyed. */
void bc_decode_worker_clear(bc_decode_worker *worker);

#endif
