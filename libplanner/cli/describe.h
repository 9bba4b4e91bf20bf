/* The forms in which branchcast-plan describes a solution. */
#ifndef BC_LIBPLANNER_CLI_DESCRIBE_H
#define BC_LIBPLANNER_CLI_DESCRIBE_H

#include "libplanner/cli/catalog_planning.h"
#include "libplanner/cli/finer.h"

/* `title` is NULL for a stored plan. Returns NULL when out of memory. */
json_t *bc_describe_json(const bc_solution *solution, const bc_title *title);

/* Prints on standard output. Unless `whole` is set, long lists are cut short. */
void bc_describe_table(const bc_solution *solution, const bc_title *title, bc_finer_plan finer,
                       bool whole);

/* Draws one client, or with BC_NONE the most important few. */
bc_status bc_describe_svg(const bc_solution *solution, uint32_t client, const char *path,
                          bc_error *error);

/* JSON and a table for a catalog whose every title is planned. */
json_t *bc_describe_catalog_json(const bc_catalog_planning *planning);
void bc_describe_catalog_table(const bc_catalog_planning *planning);

/* Draws the story's graph as Graphviz DOT, from a title or, if that is NULL, a plan. */
bc_status bc_describe_dot(const bc_title *title, const bc_plan *plan, const char *path,
                          bc_error *error);

#endif
