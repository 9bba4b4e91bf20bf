/* Assigning runs of consecutive groups, from a catalog's range, so that none collide. */
#ifndef BC_SENDER_CATALOG_GROUPS_H
#define BC_SENDER_CATALOG_GROUPS_H

#include <stddef.h>

#include "support/address.h"

typedef struct bc_group_run {
    uint32_t offset; /* in the range */
    uint32_t count;
} bc_group_run;

/* Set the first two fields and the rest to zero, and free `taken` at the end. */
typedef struct bc_group_pool {
    bc_address first;
    uint32_t count;
    bc_group_run *taken; /* by offset */
    size_t taken_count, taken_room;
} bc_group_pool;

/* Whether a run lies within the range. */
bool bc_group_pool_holds(const bc_group_pool *pool, const bc_address *first, uint32_t count);

/* Marks whatever part of a run lies within the range. False when out of memory. */
bool bc_group_pool_mark(bc_group_pool *pool, const bc_address *first, uint32_t count);

/* The offset of the lowest free run of this length, from an offset on. It may pass the range's end.
 */
uint32_t bc_group_pool_find(const bc_group_pool *pool, uint32_t from, uint32_t count);

/* Marks a run by its offset, wherever it lies. False when out of memory. */
bool bc_group_pool_take(bc_group_pool *pool, bc_group_run run);

#endif
