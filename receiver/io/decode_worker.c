#include "receiver/io/decode_worker.h"

#include <time.h>

#include "receiver/io/thread.h"

/*
 * A job's time includes waiting for the disk and for a core, since playback waits for those too.
 * But for a job this short, one hold-up would pass for a slow host, so only its CPU time counts.
 */
#define SHORT_JOB_S 0.02

void bc_decode_worker_init(bc_decode_worker *worker, void (*on_done)(void *context), void *context)
{
    *worker = (bc_decode_worker){.on_done = on_done,
                                 .context = context,
                                 .lock = PTHREAD_MUTEX_INITIALIZER,
                                 .changed = PTHREAD_COND_INITIALIZER};
}

static double read_clock_s(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void run_job(bc_decode_worker *worker, bc_decode_job *job)
{
    double start_s = read_clock_s(CLOCK_MONOTONIC),
           start_cpu_s = read_clock_s(CLOCK_THREAD_CPUTIME_ID);
    bc_decode_job_run(job);
    double cpu_s = read_clock_s(CLOCK_THREAD_CPUTIME_ID) - start_cpu_s;
    double elapsed_s = cpu_s < SHORT_JOB_S ? cpu_s : read_clock_s(CLOCK_MONOTONIC) - start_s;
    pthread_mutex_lock(&worker->lock);
    worker->elapsed_s = elapsed_s;
    worker->is_done = true;
    pthread_mutex_unlock(&worker->lock);
    worker->on_done(worker->context);
}

/* NULL once the worker must stop. */
static bc_decode_job *await_job(bc_decode_worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    while (!worker->must_stop && (!worker->job || worker->is_done))
        pthread_cond_wait(&worker->changed, &worker->lock);
    bc_decode_job *job = worker->must_stop ? NULL : worker->job;
    pthread_mutex_unlock(&worker->lock);
    return job;
}

static void *work(void *context)
{
    for (bc_decode_job *job; (job = await_job(context));)
        run_job(context, job);
    return NULL;
}

void bc_decode_worker_serve(bc_decode_worker *worker, bc_segment_store *store)
{
    pthread_mutex_lock(&worker->lock);
    if (worker->is_done) {
        bc_segment_store_finish_job(store, worker->job, worker->elapsed_s);
        worker->job = NULL;
        worker->is_done = false;
    }
    bc_decode_job *job = bc_segment_store_next_job(store);
    if (job) {
        worker->job = job;
        pthread_cond_signal(&worker->changed);
    }
    pthread_mutex_unlock(&worker->lock);

    if (job && !worker->has_thread)
        worker->has_thread = bc_thread_spawn(&worker->thread, work, worker) == 0;
    if (job && !worker->has_thread)
        run_job(worker, job); /* late packets are better than no playback */
}

void bc_decode_worker_clear(bc_decode_worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    worker->must_stop = true;
    pthread_cond_signal(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
    if (worker->has_thread)
        pthread_join(worker->thread, NULL);
    pthread_cond_destroy(&worker->changed);
    pthread_mutex_destroy(&worker->lock);
}
