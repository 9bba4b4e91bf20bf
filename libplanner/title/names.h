/* Finding things by name in logarithmic time, whatever the names are. */
#ifndef BC_LIBPLANNER_TITLE_NAMES_H
#define BC_LIBPLANNER_TITLE_NAMES_H

#include <stdbool.h>
#include <stdint.h>

/* Start with `{0}`. */
typedef struct bc_names {
    void *root;
} bc_names;

/* Copies the name. A name that is already there gets the new index. False when out of memory. */
bool bc_names_put(bc_names *names, const char *name, uint32_t index);

/* BC_NONE if the name is not there. */
uint32_t bc_names_find(const bc_names *names, const char *name);

void bc_names_clear(bc_names *names);

#endif
