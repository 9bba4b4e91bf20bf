#include "libplanner/solve/local/level_moves.h"

#include <stdlib.h>

#include "support/array.h"

#define MOST_LEVELS 6 /* the openings' included */
#define MOST_GAIN   4 /* channels for each portion of a level, in one move */

typedef struct level_search {
    bc_local_search *search;
    uint32_t *level_of; /* for each portion; MOST_LEVELS if it lies deeper */
    uint32_t sizes[MOST_LEVELS + 1];
    bc_change *changes; /* room for one for each portion */
    bool improved;
} level_search;

/* Returns whether there is a move that single channels could not make. */
static bool find_levels(level_search *s)
{
    const bc_model *model = &s->search->solver->model;
    for (uint32_t portion = 0; portion < model->portion_count; portion++)
        s->level_of[portion] = MOST_LEVELS;
    for (const bc_model_path *path = model->paths; path < model->paths + model->path_count;
         path++) {
        for (uint32_t step = 0; step < BC_MIN(path->visit_count, MOST_LEVELS); step++) {
            uint32_t *level = &s->level_of[path->visits[step].portion];
            *level = BC_MIN(*level, step);
        }
    }
    bool wide = false;
    for (uint32_t portion = 0; portion < model->portion_count; portion++) {
        uint32_t level = s->level_of[portion];
        wide |= ++s->sizes[level] > 1 && level > 0 && level < MOST_LEVELS;
    }
    return wide;
}

/*
 * Lists the changes that give each portion after the openings its level's step, where it can take
 * that. Returns their number, or 0 if none can or the openings cannot make up the difference.
 */
static uint32_t list_changes(level_search *s, const int steps[MOST_LEVELS])
{
    const bc_local_search *search = s->search;
    const bc_model *model = &search->solver->model;
    int spare = (int)model->channels - (int)search->candidate.channels;
    uint32_t count = 0;
    for (uint32_t portion = 0; portion < model->portion_count; portion++) {
        uint32_t level = s->level_of[portion];
        bc_change change = {portion, level < MOST_LEVELS ? steps[level] : 0};
        if (change.channels && bc_move_is_allowed(search, change)) {
            s->changes[count++] = change;
            spare -= change.channels;
        }
    }
    int openings = (int)s->sizes[0];
    for (uint32_t portion = 0; count && openings; portion++) {
        if (s->level_of[portion] != 0)
            continue;
        bc_change change = {portion, spare / openings--};
        if (!bc_move_is_allowed(search, change))
            continue;
        s->changes[count++] = change;
        spare -= change.channels;
    }
    return spare < 0 ? 0 : count;
}

/* Makes a move for as long as it helps. A level of 0 stands for none. */
static bc_status shift(level_search *s, uint32_t giver, uint32_t taker, int gain)
{
    bc_solver *solver = s->search->solver;
    int steps[MOST_LEVELS] = {0};
    steps[giver] = -1;
    steps[taker] = gain;
    steps[0] = 0;
    for (bc_move_result outcome = {.kept = true}; outcome.kept;) {
        bc_solver_spend(solver, 20 * (uint64_t)solver->model.portion_count);
        uint32_t count = list_changes(s, steps);
        if (!count || bc_solver_must_stop(solver) || bc_local_search_is_done(s->search))
            break;
        BC_TRY(bc_move_try(s->search, s->changes, count, BC_KEEP_IF_BETTER, &outcome));
        s->improved |= outcome.kept;
    }
    return BC_OK;
}

static bc_status shift_all(level_search *s)
{
    for (uint32_t giver = MOST_LEVELS; giver-- > 0;) {
        for (uint32_t taker = 0; taker < MOST_LEVELS; taker++) {
            if (giver == taker || !s->sizes[giver] || !s->sizes[taker])
                continue;
            uint32_t most = giver && taker ? s->sizes[giver] / s->sizes[taker] : 1;
            for (uint32_t gain = 1; gain <= BC_MIN(BC_MAX(most, 1), MOST_GAIN); gain++)
                BC_TRY(shift(s, giver, taker, (int)gain));
        }
    }
    return BC_OK;
}

bc_status bc_move_levels(bc_local_search *search)
{
    uint32_t count = search->solver->model.portion_count;
    level_search s = {.search = search,
                      .level_of = bc_array_new(count, sizeof(uint32_t)),
                      .changes = bc_array_new(count, sizeof(bc_change))};
    bc_status status = s.level_of && s.changes ? BC_OK : BC_ERR_MEMORY;
    for (s.improved = status == BC_OK && find_levels(&s); s.improved && status == BC_OK;) {
        s.improved = false;
        status = shift_all(&s);
    }
    free(s.level_of);
    free(s.changes);
    return status;
}
