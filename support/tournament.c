#include "support/tournament.h"

#include <string.h>

#include "support/array.h"

bool bc_tournament_init(bc_tournament *queue, const double *keys, size_t count)
{
    *queue = (bc_tournament){bc_array_new(2 * count, sizeof(uint32_t)), count, keys};
    if (queue->entries)
        memset(queue->entries, 0xff, 2 * count * sizeof(uint32_t));
    return queue->entries != NULL;
}

static void replay(bc_tournament *queue, uint32_t index, uint32_t entry)
{
    size_t at = queue->count + index;
    queue->entries[at] = entry;
    while ((at /= 2) > 0) {
        uint32_t a = queue->entries[2 * at], b = queue->entries[2 * at + 1];
        queue->entries[at] =
            a == UINT32_MAX || (b != UINT32_MAX && queue->keys[b] < queue->keys[a]) ? b : a;
    }
}

void bc_tournament_add(bc_tournament *queue, uint32_t index)
{
    replay(queue, index, index);
}

uint32_t bc_tournament_take(bc_tournament *queue)
{
    uint32_t winner = queue->entries[1];
    if (winner != UINT32_MAX)
        replay(queue, winner, UINT32_MAX);
    return winner;
}
