#include "libplanner/solve/model/subproblem.h"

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

bc_status bc_subproblem_init(bc_subproblem *subproblem, const bc_model *model)
{
    *subproblem = (bc_subproblem){.model = model};
    bool allocated = init_set(&subproblem->portions, model->portion_count) &&
                     init_set(&subproblem->paths, model->path_count) &&
                     init_set(&subproblem->cohorts, model->cohort_count);
    return allocated ? BC_OK : BC_ERR_MEMORY;
}

void bc_subproblem_clear(bc_subproblem *subproblem)
{
    free(subproblem->portions.members);
    free(subproblem->paths.members);
    free(subproblem->cohorts.members);
    *subproblem = (bc_subproblem){0};
}

void bc_subproblem_reset(bc_subproblem *subproblem)
{
    empty(&subproblem->portions);
    empty(&subproblem->paths);
    empty(&subproblem->cohorts);
}

void bc_subproblem_add(bc_subproblem *subproblem, uint32_t portion)
{
    const bc_model_portion *added = &subproblem->model->portions[portion];
    if (!insert(&subproblem->portions, portion))
        return;
    for (uint32_t i = 0; i < added->path_count; i++)
        if (insert(&subproblem->paths, added->paths[i]))
            insert(&subproblem->cohorts, subproblem->model->paths[added->paths[i]].cohort);
}

void bc_subproblem_add_all(bc_subproblem *subproblem)
{
    bc_subproblem_reset(subproblem);
    for (uint32_t portion = 0; portion < subproblem->model->portion_count; portion++)
        bc_subproblem_add(subproblem, portion);
}

void bc_subproblem_set_path(bc_subproblem *subproblem, uint32_t path)
{
    const bc_model_path *only = &subproblem->model->paths[path];
    bc_subproblem_reset(subproblem);
    insert(&subproblem->paths, path);
    insert(&subproblem->cohorts, only->cohort);
    for (uint32_t i = 0; i < only->visit_count; i++)
        insert(&subproblem->portions, only->visits[i].portion);
}
