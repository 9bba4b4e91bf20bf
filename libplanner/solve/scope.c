#include "libplanner/solve/scope.h"

#include <stdlib.h>

#include "support/array.h"

static bool init_set(bc_set *set, uint32_t limit)
{
    set->members = bc_array_new(2 * (size_t)limit, sizeof *set->members);
    if (!set->members)
        return false;
    set->place_of = set->members + limit;
    for (uint32_t number = 0; number < limit; number++)
        set->place_of[number] = BC_NONE;
    return true;
}

static bool insert(bc_set *set, uint32_t number)
{
    if (bc_set_has(set, number))
        return false;
    set->place_of[number] = set->count;
    set->members[set->count++] = number;
    return true;
}

static void empty(bc_set *set)
{
    while (set->count > 0)
        set->place_of[set->members[--set->count]] = BC_NONE;
}

bc_status bc_scope_init(bc_scope *scope, const bc_model *model)
{
    *scope = (bc_scope){.model = model};
    bool allocated = init_set(&scope->portions, model->portion_count) &&
                     init_set(&scope->routes, model->route_count) &&
                     init_set(&scope->cohorts, model->cohort_count);
    return allocated ? BC_OK : BC_ERR_MEMORY;
}

void bc_scope_clear(bc_scope *scope)
{
    free(scope->portions.members);
    free(scope->routes.members);
    free(scope->cohorts.members);
    *scope = (bc_scope){0};
}

void bc_scope_reset(bc_scope *scope)
{
    empty(&scope->portions);
    empty(&scope->routes);
    empty(&scope->cohorts);
}

void bc_scope_add(bc_scope *scope, uint32_t portion)
{
    const bc_model_portion *added = &scope->model->portions[portion];
    if (!insert(&scope->portions, portion))
        return;
    for (uint32_t i = 0; i < added->route_count; i++)
        if (insert(&scope->routes, added->routes[i]))
            insert(&scope->cohorts, scope->model->routes[added->routes[i]].cohort);
}

void bc_scope_add_all(bc_scope *scope)
{
    bc_scope_reset(scope);
    for (uint32_t portion = 0; portion < scope->model->portion_count; portion++)
        bc_scope_add(scope, portion);
}
