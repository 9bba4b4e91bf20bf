#include "receiver/core/congestion/ambient.h"

#include <math.h>

#define LEAST_LOSS     0.01 /* that counts */
#define LEAST_NATS     8
#define ENOUGH_PACKETS 100 /* to replace an earlier measurement */
#define DEVIATIONS     3
#define MARGIN         0.02
#define MEMORY_S       120.0 /* while the queue stays level, and so shows no room */

void bc_ambient_measure(bc_ambient *ambient, const bc_meter *meter, double now_s)
{
    bc_sample room = bc_meter_sum_with_room(meter), *known = &ambient->sample;
    if (now_s > ambient->measured_s + MEMORY_S ||
        (room.packets >= ENOUGH_PACKETS && bc_sample_loss(&room) < bc_sample_loss(known) / 3))
        *known = (bc_sample){0};
    if (room.packets >= fmin(known->packets, ENOUGH_PACKETS) &&
        bc_sample_surprise_nats(&room, LEAST_LOSS) > LEAST_NATS)
        *ambient = (bc_ambient){room, now_s};
}

double bc_ambient_most_loss(const bc_ambient *ambient)
{
    const bc_sample *known = &ambient->sample;
    if (known->packets == 0)
        return 0;
    double loss = bc_sample_loss(known);
    return loss + DEVIATIONS * sqrt(loss * (1 - loss) / (known->packets + known->lost)) + MARGIN;
}
