#include "libplanner/solve/model/constraints.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"

/* The earliest chains, by rising start. More than one for each lane would add nothing. */
typedef struct chain_list {
    bc_chain chains[BC_MAX_CAPACITY];
    uint32_t count;
} chain_list;

bc_status bc_job_list_init(bc_job_list *job_list, uint32_t most)
{
    *job_list = (bc_job_list){.jobs = bc_array_new(most, sizeof(bc_job)),
                              .sources = bc_array_new(most, sizeof(bc_job_source)),
                              .work_s = bc_array_new(most, sizeof(double))};
    return job_list->jobs && job_list->sources && job_list->work_s ? BC_OK : BC_ERR_MEMORY;
}

void bc_job_list_clear(bc_job_list *job_list)
{
    free(job_list->jobs);
    free(job_list->sources);
    free(job_list->work_s);
    *job_list = (bc_job_list){0};
}

void bc_job_list_fill(bc_job_list *job_list, const bc_candidate *candidate, uint32_t path)
{
    const bc_model_path *whole = &candidate->model->paths[path];
    const bc_schedule *schedule = &candidate->schedules[path];
    job_list->lane_of = schedule->lane_of;
    job_list->count = schedule->count;
    job_list->preemptive = schedule->count - schedule->pinned;
    /* Lanes beyond one for each download are of no use, unless the schedule already names them. */
    job_list->capacity = BC_MIN(whole->capacity, schedule->count);
    for (uint32_t job = job_list->preemptive;
         job_list->capacity < whole->capacity && job < schedule->count; job++)
        job_list->capacity = BC_MAX(job_list->capacity, schedule->lane_of[job] + 1);
    assert(job_list->capacity <= whole->capacity);
    double lanes_s[BC_MAX_CAPACITY];
    for (uint32_t lane = 0; lane < job_list->capacity; lane++)
        lanes_s[lane] = 0;
    double preemptive_s = 0;
    uint32_t job = 0;
    for (const bc_visit *visit = whole->visits; visit < whole->visits + whole->visit_count;
         visit++) {
        const bc_segmentation *segmentation = &candidate->segmentations[visit->portion];
        for (uint32_t i = 0; i < segmentation->count; i++, job++) {
            const bc_model_segment *segment = &segmentation->segments[i];
            double due_s = visit->offset_s + segment->due_s + candidate->model->costs.grace_s;
            double *sum_s =
                job < job_list->preemptive ? &preemptive_s : &lanes_s[schedule->lane_of[job]];
            job_list->jobs[job] = (bc_job){segment->hold_s, segment->hold_s, due_s};
            job_list->sources[job] = (bc_job_source){visit, i};
            job_list->work_s[job] = *sum_s += segment->hold_s;
        }
    }
}

static void add_chain(chain_list *list, uint32_t capacity, bc_chain chain)
{
    assert(capacity > 0);
    if (list->count == capacity && list->chains[capacity - 1].start_s <= chain.start_s)
        return;
    uint32_t rank = list->count < capacity ? list->count++ : capacity - 1;
    for (; rank > 0 && list->chains[rank - 1].start_s > chain.start_s; rank--)
        list->chains[rank] = list->chains[rank - 1];
    list->chains[rank] = chain;
}

static double pinned_min_delay_s(const bc_job_list *job_list, chain_list *list,
                                 bc_constraint_visitor *visit, void *context)
{
    bc_chain lanes[BC_MAX_CAPACITY];
    for (uint32_t lane = 0; lane < job_list->capacity; lane++)
        lanes[lane] = (bc_chain){INFINITY, 0};
    double min_delay_s = -INFINITY;
    for (uint32_t job = job_list->preemptive; job < job_list->count; job++) {
        bc_constraint constraint = {
            .min_delay_s = job_list->work_s[job] - job_list->jobs[job].due_s, .job = job};
        if (-constraint.min_delay_s < lanes[job_list->lane_of[job]].start_s)
            lanes[job_list->lane_of[job]] = (bc_chain){-constraint.min_delay_s, job};
        min_delay_s = BC_MAX(min_delay_s, constraint.min_delay_s);
        if (visit)
            visit(context, &constraint);
    }
    for (uint32_t lane = 0; job_list->preemptive && lane < job_list->capacity; lane++)
        add_chain(list, job_list->capacity, lanes[lane]);
    return min_delay_s;
}

double bc_job_list_min_delay_s(const bc_job_list *job_list, bc_constraint_visitor *visit,
                               void *context)
{
    chain_list list;
    list.count = 0;
    double min_delay_s = pinned_min_delay_s(job_list, &list, visit, context);
    for (uint32_t job = job_list->preemptive; job-- > 0;) {
        double due_s = job_list->jobs[job].due_s;
        while (list.count > 0 && list.chains[list.count - 1].start_s >= due_s)
            list.count--;
        double work_s = job_list->work_s[job];
        for (uint32_t rank = 0; rank < list.count; rank++)
            work_s += due_s - list.chains[rank].start_s;
        double alone_s = job_list->jobs[job].hold_s - due_s;
        bc_constraint constraint = {work_s / job_list->capacity - due_s, job, true, list.chains,
                                    list.count};
        if (alone_s >= constraint.min_delay_s)
            constraint = (bc_constraint){.min_delay_s = alone_s, .job = job};
        min_delay_s = BC_MAX(min_delay_s, constraint.min_delay_s);
        if (visit)
            visit(context, &constraint);
        add_chain(&list, job_list->capacity, (bc_chain){-alone_s, job});
    }
    return min_delay_s;
}
