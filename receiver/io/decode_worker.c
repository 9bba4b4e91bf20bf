#include "receiver/io/decode_worker.h"

#include <time.h>

#include "receiver/io/thread.h"
#include "support/stopwatch.h"

/*
 * A job's time includes waiting for the disk and for a core, since playback waits for those too.
 * But for a job this short, one hold-up would pass for a slow host, so only its CPU time counts.
 */
#define SHORT_JOB_S 0.02

static void *run_job(void *context)
{
    bc_decode_worker *worker = context;
    double start_s = bc_clock_s(CLOCK_MONOTONIC), start_cpu_s = bc_clock_s(CLOCK_THREAD_CPUTIME_ID);
    bc_decode_job_run(worker->job);
    double cpu_s = bc_clock_s(CLOCK_THREAD_CPUTIME_ID) - start_cpu_s;
    worker->elapsed_s = cpu_s < SHORT_JOB_S ? cpu_s : bc_clock_s(CLOCK_MONOTONIC) - start_s;
    worker->is_done = true;
    worker->on_done(worker->context);
    return NULL;
}

void bc_decode_worker_join(bc_decode_worker *worker)
{
    if (worker->has_thread)
        pthread_join(worker->thread, NULL);
    worker->has_thread = false;
}

void bc_decode_worker_serve(bc_decode_worker *worker, bc_segment_store *store)
{
    if (worker->job && !worker->is_done)
        return;
    bc_decode_worker_join(worker);
    if (worker->job)
        bc_segment_store_finish_job(store, worker->job, worker->elapsed_s);
    worker->job = bc_segment_store_next_job(store);
    if (!worker->job)
        return;
    worker->is_done = false;
    worker->has_thread = bc_thread_spawn(&worker->thread, run_job, worker) == 0;
    if (!worker->has_thread)
        run_job(worker); /* late packets are better than no playback */
}
