/* What the parts of a plan file's reader share. */
#ifndef BC_LIBPLANNER_GIVEN_READER_H
#define BC_LIBPLANNER_GIVEN_READER_H

#include "libplanner/problem.h"
#include "libplanner/title/fields.h"

typedef struct bc_given {
    bc_title_reader reader;
    bc_title title; /* borrows all that the real one holds, but has the plan file's name */
    const bc_tree_node **durations; /* for each portion: the list of its segments */
    uint32_t *counts;               /* the lengths of those lists */
    uint32_t channels;
    double channel_rate;
    double *rates; /* for each channel; NULL unless the plan looks ahead */
} bc_given;

#define BC_EACH_ITEM(given, item, list)                                                            \
    for (const bc_tree_node *(item) = (list) ? bc_tree_first(&(given)->reader.tree, list) : NULL;  \
         (item); (item) = bc_tree_next(&(given)->reader.tree, item))

/*
 * Finds a key of a mapping, whose value must be of one kind. Its value is NULL if it is absent.
 * Other keys are results, and are passed over, unless one looks like a misspelling of this one.
 */
bc_status bc_given_find(bc_given *given, const bc_tree_node *mapping, const char *key,
                        bc_tree_node_kind kind, bc_field *field);

/* The same for a key that must be there. */
bc_status bc_given_require(bc_given *given, const bc_tree_node *mapping, const char *key,
                           bc_tree_node_kind kind, bc_field *field);

/* An item of a list, as a whole number below `count`. Messages call it `what`. */
bc_status bc_given_index(bc_given *given, const bc_tree_node *node, const char *what,
                         uint32_t count, uint32_t *index);

/* Fills in `rates`, once the channels have been counted. */
bc_status bc_given_read_rates(bc_given *given);

/* The stages of bc_given_plan(), in order. With `rates`, the second is the last. */
bc_status bc_given_cut(bc_given *given, const bc_problem *problem, bc_plan **plan);
bc_status bc_given_look_ahead(bc_given *given, const bc_problem *problem, bc_plan *plan);
bc_status bc_given_read_policies(bc_given *given, bc_plan *plan);
bc_status bc_given_read_lanes(bc_given *given, bc_plan *plan);

#endif
