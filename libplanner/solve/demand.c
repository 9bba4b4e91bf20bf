#include "libplanner/solve/demand.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "support/array.h"

/* The earliest claims, by rising start. More than one for each lane would add nothing. */
typedef struct claim_list {
    bc_claim claims[BC_MAX_CAPACITY];
    uint32_t count;
} claim_list;

bc_status bc_agenda_init(bc_agenda *agenda, uint32_t most)
{
    *agenda = (bc_agenda){.jobs = bc_array_new(most, sizeof(bc_job)),
                          .origins = bc_array_new(most, sizeof(bc_origin)),
                          .work_s = bc_array_new(most, sizeof(double))};
    return agenda->jobs && agenda->origins && agenda->work_s ? BC_OK : BC_ERR_MEMORY;
}

void bc_agenda_clear(bc_agenda *agenda)
{
    free(agenda->jobs);
    free(agenda->origins);
    free(agenda->work_s);
    *agenda = (bc_agenda){0};
}

void bc_agenda_list(bc_agenda *agenda, const bc_sketch *sketch, uint32_t route)
{
    const bc_route *way = &sketch->model->routes[route];
    const bc_schedule *schedule = &sketch->schedules[route];
    agenda->lane_of = schedule->lane_of;
    agenda->count = schedule->count;
    agenda->open = schedule->count - schedule->pinned;
    agenda->capacity = BC_MIN(way->capacity, schedule->count);
    double lanes_s[BC_MAX_CAPACITY];
    for (uint32_t lane = 0; lane < agenda->capacity; lane++)
        lanes_s[lane] = 0;
    double open_s = 0;
    uint32_t job = 0;
    for (const bc_visit *visit = way->visits; visit < way->visits + way->visit_count; visit++) {
        const bc_cutting *cutting = &sketch->cuttings[visit->portion];
        for (uint32_t i = 0; i < cutting->count; i++, job++) {
            const bc_piece *piece = &cutting->pieces[i];
            double due_s = visit->offset_s + piece->due_s + sketch->model->costs.grace_s;
            double *sum_s = job < agenda->open ? &open_s : &lanes_s[schedule->lane_of[job]];
            agenda->jobs[job] = (bc_job){piece->hold_s, piece->hold_s, due_s};
            agenda->origins[job] = (bc_origin){visit, i};
            agenda->work_s[job] = *sum_s += piece->hold_s;
        }
    }
}

static void add_claim(claim_list *list, uint32_t capacity, bc_claim claim)
{
    assert(capacity > 0);
    if (list->count == capacity && list->claims[capacity - 1].start_s <= claim.start_s)
        return;
    uint32_t rank = list->count < capacity ? list->count++ : capacity - 1;
    for (; rank > 0 && list->claims[rank - 1].start_s > claim.start_s; rank--)
        list->claims[rank] = list->claims[rank - 1];
    list->claims[rank] = claim;
}

static double pinned_need_s(const bc_agenda *agenda, claim_list *list, bc_demand_visitor *visit,
                            void *context)
{
    bc_claim lanes[BC_MAX_CAPACITY];
    for (uint32_t lane = 0; lane < agenda->capacity; lane++)
        lanes[lane] = (bc_claim){INFINITY, 0};
    double need_s = -INFINITY;
    for (uint32_t job = agenda->open; job < agenda->count; job++) {
        bc_demand demand = {.need_s = agenda->work_s[job] - agenda->jobs[job].due_s, .job = job};
        if (-demand.need_s < lanes[agenda->lane_of[job]].start_s)
            lanes[agenda->lane_of[job]] = (bc_claim){-demand.need_s, job};
        need_s = BC_MAX(need_s, demand.need_s);
        if (visit)
            visit(context, &demand);
    }
    for (uint32_t lane = 0; agenda->open && lane < agenda->capacity; lane++)
        add_claim(list, agenda->capacity, lanes[lane]);
    return need_s;
}

double bc_agenda_need_s(const bc_agenda *agenda, bc_demand_visitor *visit, void *context)
{
    claim_list list;
    list.count = 0;
    double need_s = pinned_need_s(agenda, &list, visit, context);
    for (uint32_t job = agenda->open; job-- > 0;) {
        double due_s = agenda->jobs[job].due_s;
        while (list.count > 0 && list.claims[list.count - 1].start_s >= due_s)
            list.count--;
        double work_s = agenda->work_s[job];
        for (uint32_t rank = 0; rank < list.count; rank++)
            work_s += due_s - list.claims[rank].start_s;
        double alone_s = agenda->jobs[job].hold_s - due_s;
        bc_demand demand = {work_s / agenda->capacity - due_s, job, true, list.claims, list.count};
        if (alone_s >= demand.need_s)
            demand = (bc_demand){.need_s = alone_s, .job = job};
        need_s = BC_MAX(need_s, demand.need_s);
        if (visit)
            visit(context, &demand);
        add_claim(&list, agenda->capacity, (bc_claim){-alone_s, job});
    }
    return need_s;
}
