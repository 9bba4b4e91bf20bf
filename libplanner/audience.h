/* A title's clients as an optimiser takes them: one for each path. */
#ifndef BC_LIBPLANNER_AUDIENCE_H
#define BC_LIBPLANNER_AUDIENCE_H

#include "libplanner/title/title.h"

#define BC_MAX_AUDIENCE_STEPS 4000000 /* portions on all the paths that a graph expands into */

typedef struct bc_audience {
    bc_title_client *clients;
    uint32_t count;
} bc_audience;

/*
 * Copies the clients. One without a path becomes NAME/1, NAME/2... for the ways through the graph,
 * depth first, which share its weight as the links' weights say. If the choice is at the branch,
 * it stays as it is. Clear the audience whether or not this succeeds.
 */
bc_status bc_audience_init(bc_audience *audience, const bc_title *title, bc_error *error);
void bc_audience_clear(bc_audience *audience);

#endif
