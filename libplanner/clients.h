/* A title's clients as an optimiser takes them: one for each path. */
#ifndef BC_LIBPLANNER_CLIENTS_H
#define BC_LIBPLANNER_CLIENTS_H

#include "libplanner/title/title.h"

#define BC_MAX_PATH_STEPS 4000000 /* portions on all the paths that a graph expands into */

typedef struct bc_client_list {
    bc_title_client *items;
    uint32_t count;
} bc_client_list;

/*
 * Copies the clients. One without a path becomes NAME/1, NAME/2... for the paths through the graph,
 * depth first, which share its weight as the links' weights say. If the choice is at the branch,
 * it stays as it is. Clear the list whether or not this succeeds.
 */
bc_status bc_client_list_init(bc_client_list *list, const bc_title *title, bc_error *error);
void bc_client_list_clear(bc_client_list *list);

#endif
