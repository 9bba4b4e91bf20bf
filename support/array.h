/* Heap arrays. */
#ifndef BC_SUPPORT_ARRAY_H
#define BC_SUPPORT_ARRAY_H

#include <stdbool.h>
#include <stddef.h>

#define BC_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define BC_MIN(a, b)    ((a) < (b) ? (a) : (b))
#define BC_MAX(a, b)    ((a) > (b) ? (a) : (b))

/* Zeroed items, to be freed with free(). NULL always means out of memory, even for no items. */
void *bc_array_new(size_t count, size_t item_bytes);

/* The same, holding a copy of `items`. */
void *bc_array_copy(const void *items, size_t count, size_t item_bytes);

/*
 * Makes room for `needed` items in the array whose pointer is at `items_pointer`, growing it
 * geometrically. On failure the array and `*room` are as they were.
 */
bool bc_array_reserve(void *items_pointer, size_t *room, size_t needed, size_t item_bytes);

#endif
