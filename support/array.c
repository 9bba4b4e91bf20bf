#include "support/array.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

void *bc_array_new(size_t count, size_t item_bytes)
{
    return calloc(count ? count : 1, item_bytes);
}

void *bc_array_copy(const void *items, size_t count, size_t item_bytes)
{
    void *copy = bc_array_new(count, item_bytes);
    if (copy && count)
        memcpy(copy, items, count * item_bytes);
    return copy;
}

bool bc_array_reserve(void *items_pointer, size_t *room, size_t needed, size_t item_bytes)
{
    if (needed <= *room)
        return true;
    if (needed > SIZE_MAX / 2 / item_bytes)
        return false;
    size_t grown = BC_MAX(needed, *room * 2);
    void *items;
    memcpy(&items, items_pointer, sizeof items);
    items = realloc(items, grown * item_bytes);
    if (!items)
        return false;
    memcpy(items_pointer, &items, sizeof items);
    *room = grown;
    return true;
}
