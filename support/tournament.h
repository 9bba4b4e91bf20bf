/* A priority queue of indices, which gives the one with the least key. */
#ifndef BC_SUPPORT_TOURNAMENT_H
#define BC_SUPPORT_TOURNAMENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/*
 * Entry count + i is index i or UINT32_MAX, and each one before those is the lesser of its two
 * children. Entry 1 is the winner.
 */
typedef struct bc_tournament {
    uint32_t *entries;
    size_t count;
    const double *keys;
} bc_tournament;

/* It starts empty, and borrows `count` keys. False when out of memory. Free `entries` after. */
bool bc_tournament_init(bc_tournament *queue, const double *keys, size_t count);

/* Enters an index, or takes note that its key has fallen. */
void bc_tournament_add(bc_tournament *queue, uint32_t index);

/* Removes the winner, and returns it; or UINT32_MAX if there is none. */
uint32_t bc_tournament_take(bc_tournament *queue);

#endif
