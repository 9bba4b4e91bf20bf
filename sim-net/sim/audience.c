/* Sharing viewings out among threads. */
#include "sim-net/sim/audience.h"

#include <pthread.h>
#include <sched.h>

#include "support/array.h"

typedef struct work {
    const bc_sim_scenario *scenario;
    const bc_sim_audience *audience;
    bc_sim_outcome *outcomes;

    pthread_mutex_t lock; /* over the rest */
    uint32_t next;
    uint32_t end; /* the first viewing that failed, or else the count */
    bc_error failure;
} work;

static bool take_viewing(work *shared, uint32_t *number)
{
    pthread_mutex_lock(&shared->lock);
    *number = shared->next++;
    bool taken = *number < shared->end;
    pthread_mutex_unlock(&shared->lock);
    return taken;
}

static void run_viewing(work *shared, uint32_t number)
{
    bc_error error;
    uint64_t index = shared->audience->first_index + number;
    if (bc_sim_view(shared->scenario, index, &shared->outcomes[number], &error) == BC_OK)
        return;
    pthread_mutex_lock(&shared->lock);
    if (number < shared->end) {
        shared->end = number;
        shared->failure = error;
    }
    pthread_mutex_unlock(&shared->lock);
}

static void *help(void *shared)
{
    uint32_t number;
    while (take_viewing(shared, &number))
        run_viewing(shared, number);
    return NULL;
}

static uint32_t count_threads(const bc_sim_audience *audience)
{
    uint32_t threads = audience->threads;
    cpu_set_t usable;
    if (threads == 0 && sched_getaffinity(0, sizeof usable, &usable) == 0)
        threads = (uint32_t)CPU_COUNT(&usable);
    threads = BC_MIN(threads, audience->count);
    return BC_MIN(threads, BC_SIM_MAX_THREADS);
}

bc_status bc_sim_run(const bc_sim_scenario *scenario, const bc_sim_audience *audience,
                     bc_sim_outcome *outcomes, uint32_t *done, bc_error *error)
{
    work shared = {
        .scenario = scenario,
        .audience = audience,
        .outcomes = outcomes,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .end = audience->count,
    };

    /* A thread that cannot be started only makes the work slower. */
    pthread_t helpers[BC_SIM_MAX_THREADS];
    uint32_t threads = count_threads(audience);
    uint32_t started = 0;
    while (started + 1 < threads && pthread_create(&helpers[started], NULL, help, &shared) == 0)
        started++;

    uint32_t number;
    while (take_viewing(&shared, &number)) {
        if (audience->on_progress)
            audience->on_progress(audience->context, number);
        run_viewing(&shared, number);
    }
    while (started > 0)
        pthread_join(helpers[--started], NULL);
    pthread_mutex_destroy(&shared.lock);

    *done = shared.end;
    if (shared.end < audience->count)
        return bc_fail(error, shared.failure.status, "%s", shared.failure.message);
    return BC_OK;
}
