/* A map from names to indices: a balanced tree, so no choice of names makes it slow. */
#ifndef BC_LIBPLANNER_TITLE_NAME_INDEX_H
#define BC_LIBPLANNER_TITLE_NAME_INDEX_H

#include <stdbool.h>
#include <stdint.h>

/* Start with `{0}`. */
typedef struct bc_name_index {
    void *root;
} bc_name_index;

/* Copies the name. A name that is already there gets the new index. False when out of memory. */
bool bc_name_index_put(bc_name_index *names, const char *name, uint32_t index);

/* BC_NONE if the name is not there. */
uint32_t bc_name_index_find(const bc_name_index *names, const char *name);

void bc_name_index_clear(bc_name_index *names);

#endif
