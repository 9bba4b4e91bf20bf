/*
 * Planning a title for a command: options, reading, measuring media, progress and Ctrl-C.
 * The module is bc_planning.
 *
 *     bc_planning planning;
 *     bc_planning_init(&planning);
 *     const bc_command command = {.options = {options, planning.options}, ...};
 *     ...parse, and call bc_signals_catch()...
 *     status = bc_planning_read(&planning, path, &error);
 *     if (status == BC_OK)
 *         status = bc_planning_plan(&planning, &error);
 *     ...use planning.title and planning.plan...
 *     bc_planning_clear(&planning);
 */
#ifndef BC_LIBPLANNER_CLI_PLANNING_H
#define BC_LIBPLANNER_CLI_PLANNING_H

#include <branchcast/import.h>

#include "libplanner/solution.h"
#include "support/cli/json.h"
#include "support/cli/options.h"

/* It points into itself, so it must not be moved. */
typedef struct bc_planning {
    bc_parameter options[12]; /* for the title, the planner and conversion */
    bool options_given;       /* any of them, which a stored plan has no use for */
    bc_text_list overrides;
    const char *network;
    int method; /* an index into bc_method_names */
    bc_planner_settings settings;
    int convert;           /* these three stand in for the title's: a bc_convert_mode, or -1 */
    double quality;        /* or NAN */
    double video_rate_bps; /* or 0 */
    bc_import_settings import;
    bool keep_interrupted; /* Ctrl-C gives the best plan so far, not BC_ERR_CANCELLED */

    bc_title *title;       /* after reading; a command may change it before planning */
    bc_solution *solution; /* after planning */
    bc_plan *plan;         /* the solution's */
} bc_planning;

void bc_planning_init(bc_planning *planning);

/* Reads the title file with its overrides, and warns of what looks like a mistake. It is quick. */
bc_status bc_planning_read(bc_planning *planning, const char *path, bc_error *error);

/* Prints the warnings of a title that is already read, and applies the conversion options. */
bc_status bc_planning_take_title(const bc_planning *planning, bc_title *title, bc_error *error);

/* The settings that the options give, with Ctrl-C to cancel. */
bc_planner_settings bc_planning_settings(const bc_planning *planning);

/* Converts and measures the title's media, showing progress and notes. */
bc_status bc_planning_import(bc_planning *planning, bc_error *error);

/* Imports the title and plans it, showing progress. */
bc_status bc_planning_plan(bc_planning *planning, bc_error *error);

/* For results: each overridden key with its value as typed, and --network as "network". */
json_t *bc_planning_overrides_json(const bc_title *title); /* accepts NULL */

/* Frees the title, the solution and the plan. */
void bc_planning_clear(bc_planning *planning);

/* Whether an operand names a package's folder or a plan file, rather than a title. */
bool bc_planning_is_stored(const char *path);

#endif
