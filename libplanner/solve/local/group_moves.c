#include "libplanner/solve/local/group_moves.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "libplanner/solve/local/descent.h"
#include "support/array.h"

#define MOST_IN_GROUP 32
#define SHORTLIST     3

typedef enum group_kind {
    GROUP_SUCCESSORS, /* of one portion */
    GROUP_DEPTH,      /* the same number of visits into a path */
    GROUP_PATH,
    GROUP_SINGLE, /* which moves two channels */
    GROUP_KINDS,
} group_kind;

typedef struct group_search {
    bc_local_search *search;
    bc_candidate saved;
    bc_marginal *saved_marginals;
    bc_change group[MOST_IN_GROUP];
    uint32_t group_count;
    bool overflowed;
    uint64_t patience;
    uint64_t last_limit; /* of the solver's work, however many gains there are */
} group_search;

static void renew_patience(const group_search *k)
{
    bc_solver *solver = k->search->solver;
    bc_solver_allow(solver, k->patience);
    solver->work_limit = BC_MIN(solver->work_limit, k->last_limit);
}

static bool is_in_group(const group_search *k, uint32_t portion)
{
    for (uint32_t i = 0; i < k->group_count; i++)
        if (k->group[i].portion == portion)
            return true;
    return false;
}

static void add_to_group(group_search *k, uint32_t portion, int channels)
{
    bc_change change = {portion, channels};
    bc_solver_spend(k->search->solver, 50);
    if (is_in_group(k, portion) || !bc_move_is_allowed(k->search, change))
        return;
    if (k->group_count < MOST_IN_GROUP)
        k->group[k->group_count++] = change;
    else
        k->overflowed = true;
}

static void group_successors(group_search *k, uint32_t portion, int sign)
{
    const bc_model *model = &k->search->solver->model;
    for (uint32_t i = 0; i < model->portions[portion].path_count; i++) {
        const bc_model_path *path = &model->paths[model->portions[portion].paths[i]];
        for (uint32_t step = 1; step < path->visit_count; step++)
            if (path->visits[step - 1].portion == portion)
                add_to_group(k, path->visits[step].portion, sign);
        bc_solver_spend(k->search->solver, path->visit_count);
    }
}

static uint32_t count_groups(const bc_model *model, group_kind kind)
{
    return kind == GROUP_DEPTH  ? MOST_IN_GROUP
           : kind == GROUP_PATH ? model->path_count
                                : model->portion_count;
}

/* Returns whether the group is worth a try. */
static bool gather(group_search *k, group_kind kind, uint32_t index, int sign)
{
    const bc_model *model = &k->search->solver->model;
    k->group_count = 0;
    k->overflowed = false;
    if (kind == GROUP_SUCCESSORS)
        group_successors(k, index, sign);
    for (uint32_t i = 0; kind == GROUP_DEPTH && i < model->path_count; i++)
        if (index < model->paths[i].visit_count)
            add_to_group(k, model->paths[i].visits[index].portion, sign);
    for (uint32_t i = 0; kind == GROUP_PATH && i < model->paths[index].visit_count; i++)
        if (model->portions[model->paths[index].visits[i].portion].path_count < model->path_count)
            add_to_group(k, model->paths[index].visits[i].portion, sign);
    if (kind == GROUP_SINGLE)
        add_to_group(k, index, 2 * sign);
    return !k->overflowed && k->group_count >= (kind == GROUP_SINGLE ? 1 : 2);
}

/* How promising a portion looks with no LP: by its last marginal gain, or by the duals. */
static double guess(const bc_local_search *search, uint32_t portion, int side, bool by_duals)
{
    const bc_segmentation *segmentation = &search->candidate.segmentations[portion];
    if (by_duals)
        return (side == BC_MORE ? 1 : -1) * segmentation->dual_cost_s / segmentation->count;
    return search->marginals[portion].gain_s[side];
}

/* The portion outside the group with the best guess, among the fresh or the stale. */
static uint32_t find_best(const group_search *k, int side, bool fresh, bool by_duals)
{
    const bc_local_search *search = k->search;
    uint32_t best = BC_NONE;
    for (uint32_t portion = 0; portion < search->solver->model.portion_count; portion++) {
        bool better = best == BC_NONE ||
                      guess(search, portion, side, by_duals) > guess(search, best, side, by_duals);
        if (better && search->marginals[portion].fresh[side] == fresh && !is_in_group(k, portion) &&
            bc_move_is_allowed(search, (bc_change){portion, side == BC_MORE ? 1 : -1}))
            best = portion;
    }
    bc_solver_spend(search->solver, 10 * (uint64_t)search->solver->model.portion_count);
    return best;
}

/* Adds or takes away channels, each at the best of a shortlist, until they are just used up. */
static bc_status balance(group_search *k)
{
    bc_local_search *search = k->search;
    uint32_t channels = search->solver->model.channels;
    while (search->candidate.channels != channels && !bc_solver_must_stop(search->solver)) {
        int side = search->candidate.channels < channels ? BC_MORE : BC_FEWER;
        for (int turn = 0; turn < SHORTLIST; turn++) {
            uint32_t portion = find_best(k, side, false, turn % 2 == 0);
            if (portion != BC_NONE)
                BC_TRY(bc_move_update_marginal(search, portion, side));
        }
        bc_change change = {find_best(k, side, true, false), side == BC_MORE ? 1 : -1};
        if (change.portion == BC_NONE ||
            (side == BC_MORE && search->marginals[change.portion].gain_s[side] <= 0))
            break;
        bc_move_result outcome;
        BC_TRY(bc_move_try(search, &change, 1, BC_KEEP_ALWAYS, &outcome));
    }
    return BC_OK;
}

static bc_status try_group(group_search *k, bool *improved)
{
    bc_local_search *search = k->search;
    const bc_model *model = &search->solver->model;
    size_t marginal_bytes = model->portion_count * sizeof(bc_marginal);
    double before_s = bc_candidate_delay_s(&search->candidate, NULL);
    BC_TRY(bc_candidate_copy(&k->saved, &search->candidate, NULL));
    memcpy(k->saved_marginals, search->marginals, marginal_bytes);
    bc_solver_spend(search->solver, 100 * (uint64_t)(model->portion_count + model->path_count));

    bc_move_result outcome;
    bc_keep keep = k->group[0].channels > 0 ? BC_KEEP_IF_BETTER : BC_KEEP_ALWAYS;
    BC_TRY(bc_move_try(search, k->group, k->group_count, keep, &outcome));
    if (!outcome.kept)
        return BC_OK;
    BC_TRY(balance(k));
    if (search->candidate.channels <= model->channels &&
        bc_candidate_delay_s(&search->candidate, NULL) < before_s * (1 - search->noise)) {
        *improved = true;
        renew_patience(k);
        return bc_descend(search);
    }
    memcpy(search->marginals, k->saved_marginals, marginal_bytes);
    return bc_candidate_copy(&search->candidate, &k->saved, NULL);
}

static bc_status try_all_groups(group_search *k)
{
    bc_solver *solver = k->search->solver;
    BC_TRY(bc_candidate_init(&k->saved, &solver->model));
    renew_patience(k);
    for (bool improved = true; improved;) {
        improved = false;
        for (group_kind kind = 0; kind < GROUP_KINDS; kind++) {
            for (uint32_t turn = 0; turn < 2 * count_groups(&solver->model, kind); turn++) {
                if (bc_solver_must_stop(solver) || bc_local_search_is_done(k->search))
                    return BC_OK;
                if (gather(k, kind, turn / 2, turn % 2 ? 1 : -1))
                    BC_TRY(try_group(k, &improved));
            }
        }
    }
    return BC_OK;
}

bc_status bc_move_groups(bc_local_search *search, uint64_t patience)
{
    group_search k = {.search = search,
                      .patience = patience,
                      .last_limit = search->solver->work_limit,
                      .saved_marginals =
                          bc_array_new(search->solver->model.portion_count, sizeof(bc_marginal))};
    bc_status status = k.saved_marginals ? try_all_groups(&k) : BC_ERR_MEMORY;
    bc_candidate_clear(&k.saved);
    free(k.saved_marginals);
    return status;
}
