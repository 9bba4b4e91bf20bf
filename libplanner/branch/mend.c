#include "libplanner/branch/mend.h"

#include <math.h>

#include "support/array.h"

#define PATIENCE     8     /* changes to a scene before its entry times are padded */
#define PADDING_STEP 0.001 /* of the time in hand, for each change after that */

bool bc_mend_recut(bc_layout *layout, uint32_t scene)
{
    bc_shape *draft = layout->draft;
    uint32_t segments = draft->segments;
    double head_s = draft->recipe.head_s;
    if (bc_layout_apply(layout, scene, segments))
        return true;
    draft->recipe.head_s =
        fmax(head_s, bc_cut_least_head_s(&layout->cutter, scene, segments, draft));
    return bc_layout_apply(layout, scene, BC_MAX_CHANNELS);
}

/* Moves a scene's entry times later, to suit all of its predecessors. */
static bool widen(bc_layout *layout, uint32_t scene)
{
    const double *former_s = bc_layout_shape(layout, scene)->lanes_s;
    double *entry_s = bc_layout_edit(layout, scene)->lanes_s;
    bc_layout_take_offers(layout, scene);

    /* Round a cycle, each change can call for a slightly smaller one. Padding ends the chase. */
    double changes = layout->times_changed[scene];
    double padding = fmin(1, fmax(0, changes - PATIENCE) * PADDING_STEP);
    for (uint32_t lane = 0; lane < layout->story->lanes; lane++) {
        if (entry_s[lane] > former_s[lane])
            entry_s[lane] += padding * fmax(0, -entry_s[lane]);
        entry_s[lane] = fmax(entry_s[lane], former_s[lane]);
        if (lane > 0)
            entry_s[lane] = fmax(entry_s[lane], entry_s[lane - 1]);
    }
    return bc_mend_recut(layout, scene);
}

/* Recuts a scene into at most `segments`, so that it asks less of its predecessors. */
static bool shrink(bc_layout *layout, uint32_t scene, uint32_t segments, double overrun)
{
    bc_cutter *cutter = &layout->cutter;
    bc_recipe former = bc_layout_shape(layout, scene)->recipe;
    bc_shape *draft = bc_layout_edit(layout, scene);

    double free_s = bc_cut_free_head_s(cutter, scene, draft);
    draft->recipe = (bc_recipe){.head_s = free_s, .overrun = 1, .early = 1};
    bool is_free = former.head_s <= free_s && former.overrun == 1 && former.early == 1;
    if (!is_free && free_s > 0 && bc_layout_apply(layout, scene, segments))
        return true;

    draft->recipe.overrun = overrun;
    draft->recipe.head_s = bc_cut_least_head_s(cutter, scene, segments, draft);
    return (draft->recipe.head_s < former.head_s * 0.999 || former.early > 1) &&
           bc_layout_apply(layout, scene, segments);
}

static bool give_way(bc_layout *layout, uint32_t scene, const bc_mending *mending)
{
    const bc_shape *shape = bc_layout_shape(layout, scene);
    uint32_t segments = shape->segments;
    if (mending->random) {
        if (shape->recipe.early == 1 && shrink(layout, scene, segments, shape->recipe.overrun))
            return true;
        return layout->channels < mending->most_channels &&
               shrink(layout, scene, segments + 1, bc_random_below(mending->random, 2));
    }
    /* Where segments grow slowly, one more makes too little difference. */
    return shrink(layout, scene, segments + 1 + segments / 8, 0) ||
           shrink(layout, scene, 2 * segments + 1, 0);
}

/* Makes one of the successors whose prefetches did not fit give way. */
static bool relieve(bc_layout *layout, uint32_t scene, const bc_mending *mending)
{
    const uint32_t *next = layout->story->scenes[scene].next;
    bc_prefetch *prefetches = layout->prefetches;
    uint32_t count = layout->prefetch_count;
    for (uint32_t tries = 0; count > 0 && (!mending->random || tries < 3); tries++) {
        uint32_t pick = 0;
        double best = -1;
        for (uint32_t i = 0; i < count; i++) {
            double score = prefetches[i].errand.hold_s *
                           (mending->random ? bc_random_unit(mending->random) : 1);
            if (next[prefetches[i].link] != mending->spared && score > best) {
                best = score;
                pick = i;
            }
        }
        layout->cutter.work += count / 2;
        if (best < 0)
            return false;
        if (give_way(layout, next[prefetches[pick].link], mending))
            return true;
        prefetches[pick] = prefetches[--count];
    }
    return false;
}

bool bc_mend_layout(bc_layout *layout, bc_mending *mending)
{
    uint32_t changes = 0;
    for (uint32_t scene; (scene = bc_layout_next_doubt(layout)) != BC_NONE;) {
        const bc_scene *whole = &layout->story->scenes[scene];
        mending->culprit = scene;
        for (uint32_t link = 0; link < whole->next_count; link++) {
            if (bc_layout_meets_entry(layout, scene, whole->next[link]))
                continue;
            if (++changes > mending->most_changes || !widen(layout, whole->next[link]))
                return false;
        }
        /* A successor that gives way puts this scene in doubt again. */
        if (!bc_layout_fit_prefetches(layout, scene) &&
            (++changes > mending->most_changes || !relieve(layout, scene, mending)))
            return false;
        if (layout->channels > mending->most_channels)
            return false;
    }
    return true;
}

bool bc_mend_from_nothing(bc_layout *layout, uint32_t *culprit)
{
    const bc_story *story = layout->story;
    for (uint32_t scene = 0; scene < story->scene_count; scene++) {
        for (uint32_t lane = 0; lane < story->lanes; lane++)
            bc_layout_shape(layout, scene)->lanes_s[story->lanes + lane] = -INFINITY;
    }
    for (uint32_t scene = 0; scene < story->scene_count; scene++) {
        bc_layout_edit(layout, scene)->recipe =
            (bc_recipe){.head_s = INFINITY, .overrun = 1, .early = 1};
        bc_layout_take_offers(layout, scene);
        *culprit = scene;
        if (!bc_layout_apply(layout, scene, BC_MAX_CHANNELS))
            return false;
    }
    bc_mending mending = {BC_MOST_SEARCHED, BC_MOST_CHANGES, NULL, BC_NONE, 0};
    bool mended = bc_mend_layout(layout, &mending);
    *culprit = mending.culprit;
    bc_layout_keep(layout);
    return mended;
}
