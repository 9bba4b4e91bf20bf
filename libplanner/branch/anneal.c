/*
 * Simulated annealing over sound layouts. A move gives one scene a new recipe and mends what that
 * breaks, so it may trade a channel here for a channel at a sibling. Such even trades always pass.
 */
#include <math.h>

#include "libplanner/branch/reshape.h"
#include "libplanner/branch/search.h"
#include "support/array.h"

#define HOTTEST        0.22 /* in channels */
#define COLDEST        0.06
#define MOST_CHANGES   12 /* to mend one move */
#define WORK_PER_ROUND 200000
#define RESCUE_WORK    UINT64_C(30000000)
#define QUICK_SAVING   16

static void move(bc_layout *layout, bc_random *random, uint32_t scene, double temperature)
{
    uint32_t allowance = (uint32_t)(-temperature * log(1 - bc_random_unit(random)));
    uint32_t segments = bc_layout_shape(layout, scene)->segments;
    if (allowance > 0 && bc_chance(random, 0.3))
        segments++;
    else if (segments > 1 && bc_chance(random, 0.6))
        segments -= 1 + bc_random_below(random, 1 + segments / 16);

    bc_mending mending = {layout->channels + allowance, MOST_CHANGES, random, scene, 0};
    if (bc_reshape(layout, random, scene, segments) && bc_mend_layout(layout, &mending) &&
        layout->channels <= mending.most_channels)
        bc_layout_commit(layout);
    else
        bc_layout_undo(layout);
}

static bool should_continue(bc_search *search)
{
    const bc_control *control = search->control;
    if (!search->stopped && control->should_continue)
        search->stopped = !control->should_continue(control->context, &search->stats);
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
            if (!should_continue(search))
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

/* Starts afresh at a scene and its successors, with few segments each. */
static void shake(bc_layout *layout, bc_random *random, uint32_t scene)
{
    const bc_scene *whole = &layout->story->scenes[scene];
    for (uint32_t i = 0; i <= whole->next_count; i++) {
        uint32_t shaken = i < whole->next_count ? whole->next[i] : scene;
        uint32_t most = BC_MIN(bc_layout_shape(layout, shaken)->segments, 8);
        (void)bc_reshape(layout, random, shaken, 1 + bc_random_below(random, most));
    }
    bc_layout_doubt(layout, scene);
}

bool bc_rescue(bc_search *search, uint32_t culprit)
{
    bc_layout *layout = &search->layout;
    uint64_t most_work =
        layout->cutter.work + (search->control->quick ? RESCUE_WORK / QUICK_SAVING : RESCUE_WORK);
    if (bc_layout_shape(layout, layout->story->scene_count - 1)->segments == 0)
        return false; /* there was never a first cut to go on from */
    uint32_t most_changes = 64 + 8 * layout->story->scene_count;
    bc_mending mending = {BC_MOST_SEARCHED, most_changes, &search->random, BC_NONE, culprit};
    while (layout->cutter.work < most_work && should_continue(search)) {
        shake(layout, &search->random, mending.culprit);
        mending.spared = bc_chance(&search->random, 0.5) ? mending.culprit : BC_NONE;
        if (bc_mend_layout(layout, &mending)) {
            bc_layout_commit(layout);
            return true;
        }
        bc_layout_keep(layout);
    }
    return false;
}
