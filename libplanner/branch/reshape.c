#include "libplanner/branch/reshape.h"

#include "support/array.h"

static bc_recipe draw_recipe(bc_random *random, uint32_t lanes, uint32_t segments)
{
    bc_recipe recipe = {.early = 1};
    recipe.overrun = bc_chance(random, 0.2) ? bc_random_unit(random) : bc_random_below(random, 2);
    uint32_t most_early = BC_MIN(BC_MIN(lanes, segments), BC_MAX_EARLY);
    if (most_early > 1 && bc_chance(random, 0.25)) {
        recipe.early = 2 + bc_random_below(random, most_early - 1);
        recipe.lead = bc_chance(random, 0.3) ? 1 : 1.7 * bc_random_unit(random);
    }
    return recipe;
}

bool bc_reshape(bc_layout *layout, bc_random *random, uint32_t scene, uint32_t segments)
{
    bc_shape *draft = bc_layout_edit(layout, scene);
    bc_layout_take_offers(layout, scene);

    /* A head that needs no prefetch leaves the most to the siblings. */
    double free_s = bc_cut_free_head_s(&layout->cutter, scene, draft);
    draft->recipe = (bc_recipe){.head_s = free_s, .overrun = 1, .early = 1};
    bool may_be_free = free_s > 0 && bc_chance(random, 0.8) &&
                       bc_cut(&layout->cutter, scene, segments, draft, NULL);
    if (!may_be_free)
        draft->recipe = draw_recipe(random, layout->story->lanes, segments);

    /* A head above the least changes when each lane falls idle, which may suit the successors. */
    double head_s = bc_cut_least_head_s(&layout->cutter, scene, segments, draft);
    if (may_be_free)
        head_s = free_s - (bc_chance(random, 0.3) ? 0 : bc_random_unit(random) * (free_s - head_s));
    else if (bc_chance(random, 0.3))
        head_s *= 1 + 0.6 * bc_random_unit(random);
    draft->recipe.head_s = head_s;
    return bc_layout_apply(layout, scene, segments);
}
