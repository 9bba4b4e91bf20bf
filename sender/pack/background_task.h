/* Work on another thread, one piece of it at a time. */
#ifndef BC_SENDER_BACKGROUND_TASK_H
#define BC_SENDER_BACKGROUND_TASK_H

#include <pthread.h>
#include <stdbool.h>

/* Start with all zero. */
typedef struct bc_background_task {
    pthread_t thread;
    bool is_running;
} bc_background_task;

static inline void bc_background_task_join(bc_background_task *task)
{
    if (task->is_running)
        pthread_join(task->thread, NULL);
    task->is_running = false;
}

/* Join the earlier work first. If no thread can be had, the work is done at once. */
static inline void bc_background_task_start(bc_background_task *task, void *(*work)(void *),
                                            void *context)
{
    task->is_running = pthread_create(&task->thread, NULL, work, context) == 0;
    if (!task->is_running)
        work(context);
}

#endif
