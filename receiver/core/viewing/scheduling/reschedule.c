#include "receiver/core/viewing/scheduling/reschedule.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

/* The downloads that a seek leaves to be made, with times that count from now. */
typedef struct schedule {
    bc_reception **receptions;
    bc_job *jobs;
    uint32_t *lane_of;
    uint32_t count;
    double free_s[BC_MAX_CAPACITY];
    double wait_s;
} schedule;

static void clear_schedule(schedule *self)
{
    free(self->receptions);
    free(self->jobs);
    free(self->lane_of);
}

/* Lists the playlist's segments that are not in. Those under way either go on or start again. */
static void list_jobs(schedule *self, const bc_playlist *playlist, bool keeps_active)
{
    const bc_context *context = playlist->downloads->context;
    bc_playlist_item item;
    for (bc_cursor cursor = playlist->released; bc_playlist_get(playlist, cursor, &item);
         cursor = bc_cursor_after(cursor, &item)) {
        bc_reception *reception = item.reception;
        if (reception->state == BC_RECEPTION_READY || reception->offset_s != item.offset_s)
            continue; /* in hand, or listed at an earlier playing */
        const bc_cost *cost = &item.segment->cost;
        double due_s = fmax(0, item.offset_s - context->playhead->start_s);
        if (bc_reception_is_complete(reception)) {
            double decode_s =
                BC_DECODE_S + bc_timing_block_decode_s(&context->plan->timing, &item.segment->code);
            self->wait_s = fmax(self->wait_s, decode_s - due_s);
        } else if (reception->state == BC_RECEPTION_COLLECTING && keeps_active) {
            double ready_s = reception->joined_s + cost->ready_s - context->now_s;
            self->wait_s = fmax(self->wait_s, ready_s - due_s);
        } else {
            self->receptions[self->count] = reception;
            self->jobs[self->count++] = (bc_job){cost->hold_s, cost->ready_s, due_s};
        }
    }
}

/* The lanes that the downloads are queued on now come from the planner, and may be the best. */
static void try_present_lanes(schedule *self, const bc_workload *workload, uint32_t *trial,
                              double *delay_s)
{
    for (uint32_t i = 0; i < self->count; i++) {
        if (self->receptions[i]->state == BC_RECEPTION_WANTED)
            return;
        trial[i] = self->receptions[i]->lane;
    }
    double present_s = bc_lanes_delay(workload, trial, NULL);
    if (present_s <= *delay_s) {
        *delay_s = present_s;
        memcpy(self->lane_of, trial, self->count * sizeof *trial);
    }
}

static bc_status make_schedule(schedule *self, const bc_playlist *playlist, bool keeps_active)
{
    const bc_queues *queues = &playlist->downloads->queues;
    const bc_context *context = queues->context;
    uint32_t most = context->plan->segment_count;
    self->receptions = bc_array_new(most, sizeof(bc_reception *));
    self->jobs = bc_array_new(most, sizeof(bc_job));
    self->lane_of = bc_array_new(2 * (size_t)most, sizeof(uint32_t));
    if (!self->receptions || !self->jobs || !self->lane_of)
        return BC_ERR_MEMORY;

    list_jobs(self, playlist, keeps_active);
    if (self->count == 0)
        return BC_OK;
    for (uint32_t lane = 0; lane < queues->group_count; lane++)
        self->free_s[lane] = queues->lanes[lane].active && !keeps_active
                                 ? context->plan->timing.network.leave_s
                                 : bc_queues_busy_until_s(queues, lane) - context->now_s;
    bc_workload workload = {self->jobs, self->count, queues->group_count, self->free_s};
    double delay_s;
    BC_TRY(bc_lanes_schedule(&workload, self->lane_of, &delay_s));
    try_present_lanes(self, &workload, self->lane_of + most, &delay_s);
    self->wait_s = fmax(self->wait_s, delay_s);
    return BC_OK;
}

static double apply(const schedule *self, bc_queues *queues, bool keeps_active)
{
    for (uint32_t lane = 0; lane < queues->group_count && !keeps_active; lane++)
        bc_queues_interrupt(queues, lane);
    bc_queues_remove(queues, true);
    for (uint32_t i = 0; i < self->count; i++)
        bc_queues_add(queues, self->receptions[i], self->lane_of[i]);
    return self->wait_s;
}

bc_status bc_reschedule(bc_scheduler *scheduler, double *wait_s)
{
    const bc_playlist *playlist = scheduler->playlist;
    bc_queues *queues = &scheduler->downloads->queues;
    schedule kept = {0}, restarted = {0};
    bc_status status = BC_OK;
    if (make_schedule(&kept, playlist, true) != BC_OK ||
        make_schedule(&restarted, playlist, false) != BC_OK)
        status = bc_fail_memory(&scheduler->context->error);
    else if (kept.wait_s <= restarted.wait_s)
        *wait_s = apply(&kept, queues, true);
    else
        *wait_s = apply(&restarted, queues, false);
    clear_schedule(&kept);
    clear_schedule(&restarted);
    return status == BC_OK && !playlist->is_final ? scheduler->ops->requeue(scheduler, wait_s)
                                                  : status;
}
