#include "proto/schedule/distances.h"

#include <math.h>
#include <stdlib.h>

#include "support/array.h"

bool bc_distances_init(bc_distances *distances, const bc_plan *plan)
{
    *distances = (bc_distances){plan, .start_s = bc_array_new(plan->portion_count, sizeof(double))};
    if (!distances->start_s ||
        !bc_tournament_init(&distances->waiting, distances->start_s, plan->portion_count))
        return false;
    bc_distances_reset(distances);
    return true;
}

void bc_distances_clear(bc_distances *distances)
{
    free(distances->start_s);
    free(distances->waiting.entries);
    *distances = (bc_distances){0};
}

void bc_distances_reset(bc_distances *distances)
{
    for (uint32_t i = 0; i < distances->plan->portion_count; i++)
        distances->start_s[i] = INFINITY;
}

void bc_distances_offer(bc_distances *distances, uint32_t portion, double start_s)
{
    if (start_s >= distances->start_s[portion])
        return;
    distances->start_s[portion] = start_s;
    bc_tournament_add(&distances->waiting, portion);
}

/* Dijkstra's method. */
void bc_distances_spread(bc_distances *distances, double horizon_s)
{
    for (uint32_t at; (at = bc_tournament_take(&distances->waiting)) != BC_NONE;) {
        const bc_portion *from = &distances->plan->portions[at];
        double end_s = distances->start_s[at] + from->duration_s;
        for (uint32_t link = 0; end_s <= horizon_s && link < from->successor_count; link++)
            bc_distances_offer(distances, from->successors[link].portion, end_s);
    }
}
