/* The part of a title that one step may change. Small scopes keep large titles quick. */
#ifndef BC_LIBPLANNER_SOLVE_SCOPE_H
#define BC_LIBPLANNER_SOLVE_SCOPE_H

#include "libplanner/solve/model.h"

/* Pieces in a scope. An LP with no open schedules is far quicker, so it can take in more. */
#define BC_SCOPE_NARROW 128
#define BC_SCOPE_WIDE   512

/* Numbers below a limit, in the order added. */
typedef struct bc_set {
    uint32_t *members;
    uint32_t *place_of; /* for each number: its index in `members`, or BC_NONE */
    uint32_t count;
} bc_set;

typedef struct bc_scope {
    const bc_model *model;
    bc_set portions; /* whose cuts may move */
    bc_set routes;   /* all that visit them */
    bc_set cohorts;  /* of those routes */
} bc_scope;

/* An empty scope. Clear it even if this fails, which it does only when out of memory. */
bc_status bc_scope_init(bc_scope *scope, const bc_model *model);
void bc_scope_clear(bc_scope *scope);

void bc_scope_reset(bc_scope *scope);
void bc_scope_add(bc_scope *scope, uint32_t portion);
void bc_scope_add_all(bc_scope *scope);

static inline bool bc_set_has(const bc_set *set, uint32_t number)
{
    return set->place_of[number] != BC_NONE;
}

#endif
