/*
 * Simulated annealing over sound layouts. A move gives one scene a new recipe and mends what that
 * breaks, so it may trade a channel here for a channel at a sibling. Such even trades always pass.
 */
#include <math.h>

#include "libplanner/branch/search.h"
#include "support/array.h"

#define HOTTEST        0.22 /* in channels */
#define COLDEST        0.06
#define MOST_CHANGES   12 /* to mend one move */
#define WORK_PER_ROUND 200000
#define QUICK_SAVING   16

static bool chance(bc_random *random, double probability)
{
    return bc_random_unit(random) < probability;
}

static bc_recipe draw_recipe(bc_random *random, uint32_t lanes, uint32_t segments)
{
    bc_recipe recipe = {.early = 1};
    recipe.overrun = chance(random, 0.2) ? bc_random_unit(random) : bc_random_below(random, 2);
    uint32_t most_early = BC_MIN(BC_MIN(lanes, segments), BC_MAX_EARLY);
    if (most_early > 1 && chance(random, 0.25)) {
        recipe.early = 2 + bc_random_below(random, most_early - 1);
        recipe.lead = chance(random, 0.3) ? 1 : 1.7 * bc_random_unit(random);
    }
    return recipe;
}

/* Gives a scene a random shape of at most `segments`. */
static bool reshape(bc_layout *layout, bc_random *random, uint32_t scene, uint32_t segments)
{
    bc_shape *draft = bc_layout_edit(layout, scene);
    bc_layout_take_offers(layout, scene);

    /* A head that needs no prefetch leaves the most to the siblings. */
    double free_s = bc_cut_free_head_s(&layout->cutter, scene, draft);
    draft->recipe = (bc_recipe){.head_s = free_s, .overrun = 1, .early = 1};
    bool may_be_free =
        free_s > 0 && chance(random, 0.8) && bc_cut(&layout->cutter, scene, segments, draft, NULL);
    if (!may_be_free)
        draft->recipe = draw_recipe(random, layout->story->lanes, segments);

    /* A head above the least changes when each lane falls idle, which may suit the successors. */
    double head_s = bc_cut_least_head_s(&layout->cutter, scene, segments, draft);
    if (may_be_free)
        head_s = free_s - (chance(random, 0.3) ? 0 : bc_random_unit(random) * (free_s - head_s));
    else if (chance(random, 0.3))
        head_s *= 1 + 0.6 * bc_random_unit(random);
    draft->recipe.head_s = head_s;
    return bc_layout_apply(layout, scene, segments);
}

static void move(bc_layout *layout, bc_random *random, uint32_t scene, double temperature)
{
    uint32_t allowance = (uint32_t)(-temperature * log(1 - bc_random_unit(random)));
    uint32_t segments = bc_layout_shape(layout, scene)->segments;
    if (allowance > 0 && chance(random, 0.3))
        segments++;
    else if (segments > 1 && chance(random, 0.6))
        segments -= 1 + bc_random_below(random, 1 + segments / 16);

    bc_mending mending = {layout->channels + allowance, MOST_CHANGES, random, scene, 0};
    if (reshape(layout, random, scene, segments) && bc_mend(layout, &mending) &&
        layout->channels <= mending.most_channels)
        bc_layout_commit(layout);
    else
        bc_layout_undo(layout);
}

static bool carry_on(bc_search *search)
{
    const bc_control *control = search->control;
    if (!search->stopped && control->carry_on)
        search->stopped = !control->carry_on(control->context, &search->standing);
    return !search->stopped;
}

void bc_anneal(bc_search *search, bc_annealing annealing)
{
    bc_layout *layout = &search->layout;
    uint32_t scenes = BC_MIN(annealing.scenes, layout->story->scene_count);
    double saving = search->control->quick ? QUICK_SAVING : 1;
    double most_moves = (double)scenes * annealing.moves_per_scene / saving;
    double most_work = (double)annealing.most_work / saving;
    uint64_t first_work = layout->cutter.work, moves = 0;
    uint64_t next_round = first_work;

    bc_layout_save(layout, &search->annealed);
    while (layout->channels > annealing.enough_channels) {
        double progress = fmax((double)moves++ / most_moves,
                               (double)(layout->cutter.work - first_work) / most_work);
        if (progress >= 1)
            break;
        if (layout->cutter.work >= next_round) {
            next_round = layout->cutter.work + WORK_PER_ROUND;
            if (!carry_on(search))
                break;
        }
        move(layout, &search->random, bc_random_below(&search->random, scenes),
             HOTTEST + progress * (COLDEST - HOTTEST));
        /* Early records are soon beaten, and saving each would cost scenes times channels. */
        if (layout->channels < search->annealed.channels && (progress > 0.9 || scenes <= 64))
            bc_layout_save(layout, &search->annealed);
    }
    if (layout->channels > search->annealed.channels)
        bc_layout_restore(layout, &search->annealed);
}
