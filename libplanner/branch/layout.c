#include "libplanner/branch/layout.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

bc_status bc_layout_init(bc_layout *layout, const bc_story *story, const bc_tariff *tariff)
{
    size_t count = story->scene_count;
    size_t shape_bytes = sizeof(bc_shape) + 2 * sizeof(double) * story->lanes;
    *layout = (bc_layout){
        .story = story,
        .shape_bytes = shape_bytes,
        .shapes = bc_array_new(count, shape_bytes),
        .channels = bc_story_unreached(story),
        .draft = bc_array_new(1, shape_bytes),
        .doubts = bc_array_new(count, sizeof(uint32_t)),
        .is_doubted = bc_array_new(count, sizeof(bool)),
        .changes = bc_array_new(count, sizeof(uint32_t)),
        .times_changed = bc_array_new(count, sizeof(uint32_t)),
        .former_shapes = bc_array_new(count, shape_bytes),
        .prefetches = bc_array_new((size_t)BC_MAX_PREFETCHES, sizeof(bc_prefetch)),
    };
    if (bc_cutter_init(&layout->cutter, story, tariff) == BC_OK && layout->shapes &&
        layout->draft && layout->doubts && layout->is_doubted && layout->changes &&
        layout->times_changed && layout->former_shapes && layout->prefetches)
        return BC_OK;
    bc_layout_clear(layout);
    return BC_ERR_MEMORY;
}

void bc_layout_clear(bc_layout *layout)
{
    bc_cutter_clear(&layout->cutter);
    free(layout->shapes);
    free(layout->draft);
    free(layout->doubts);
    free(layout->is_doubted);
    free(layout->changes);
    free(layout->times_changed);
    free(layout->former_shapes);
    free(layout->prefetches);
    *layout = (bc_layout){0};
}

bc_status bc_snapshot_init(bc_snapshot *snapshot, const bc_layout *layout)
{
    snapshot->shapes = bc_array_new(layout->story->scene_count, layout->shape_bytes);
    return snapshot->shapes ? BC_OK : BC_ERR_MEMORY;
}

void bc_layout_save(const bc_layout *layout, bc_snapshot *snapshot)
{
    memcpy(snapshot->shapes, layout->shapes, layout->story->scene_count * layout->shape_bytes);
    memcpy(snapshot->delays_s, layout->cutter.delays_s, sizeof snapshot->delays_s);
    snapshot->channels = layout->channels;
}

void bc_layout_restore(bc_layout *layout, const bc_snapshot *snapshot)
{
    bc_layout_commit(layout);
    memcpy(layout->shapes, snapshot->shapes, layout->story->scene_count * layout->shape_bytes);
    memcpy(layout->cutter.delays_s, snapshot->delays_s, sizeof snapshot->delays_s);
    layout->channels = snapshot->channels;
}

bc_shape *bc_layout_shape(const bc_layout *layout, uint32_t scene)
{
    return (bc_shape *)(void *)(layout->shapes + scene * layout->shape_bytes);
}

static double idle_from_s(const bc_layout *layout, uint32_t scene, uint32_t lane)
{
    return bc_layout_shape(layout, scene)->lanes_s[layout->story->lanes + lane] -
           layout->story->scenes[scene].duration_s;
}

double bc_layout_offer_s(const bc_layout *layout, uint32_t scene, uint32_t lane)
{
    return BC_MAX(idle_from_s(layout, scene, lane), layout->story->scenes[scene].clear_s);
}

bc_shape *bc_layout_edit(bc_layout *layout, uint32_t scene)
{
    return memcpy(layout->draft, bc_layout_shape(layout, scene), layout->shape_bytes);
}

void bc_layout_take_offers(bc_layout *layout, uint32_t scene)
{
    const bc_scene *whole = &layout->story->scenes[scene];
    for (uint32_t lane = 0; lane < layout->story->lanes; lane++) {
        double entry_s = -INFINITY;
        for (uint32_t i = 0; i < whole->previous_count; i++)
            entry_s = BC_MAX(entry_s, bc_layout_offer_s(layout, whole->previous[i], lane));
        layout->draft->lanes_s[lane] = entry_s;
    }
    layout->cutter.work += (uint64_t)whole->previous_count * layout->story->lanes / 4;
}

void bc_layout_doubt(bc_layout *layout, uint32_t scene)
{
    if (layout->is_doubted[scene])
        return;
    layout->is_doubted[scene] = true;
    layout->doubts[(layout->first_doubt + layout->doubt_count++) % layout->story->scene_count] =
        scene;
}

uint32_t bc_layout_next_doubt(bc_layout *layout)
{
    if (layout->doubt_count == 0)
        return BC_NONE;
    uint32_t scene = layout->doubts[layout->first_doubt];
    layout->first_doubt = (layout->first_doubt + 1) % layout->story->scene_count;
    layout->doubt_count--;
    layout->is_doubted[scene] = false;
    return scene;
}

/* How many of a shape's first segments cannot wait until the choice at `scene` has closed. */
static uint32_t count_urgent(const bc_layout *layout, uint32_t scene, const bc_shape *shape)
{
    uint32_t count = shape->errand_count;
    for (; count > 0; count--) {
        const bc_errand *errand = &shape->errands[count - 1];
        double start_s = bc_layout_offer_s(layout, scene, count - 1);
        if (start_s + errand->hold_s * (1 - 4 * BC_ROUNDING) > errand->done_by_s)
            break;
    }
    return count;
}

static void replace(bc_layout *layout, uint32_t scene, const void *bytes)
{
    bc_shape *shape = bc_layout_shape(layout, scene);
    layout->channels -= shape->segments;
    memcpy(shape, bytes, layout->shape_bytes);
    layout->channels += shape->segments;
}

bool bc_layout_apply(bc_layout *layout, uint32_t scene, uint32_t most_segments)
{
    if (!bc_cut(&layout->cutter, scene, most_segments, layout->draft, NULL))
        return false;
    const bc_shape *former = bc_layout_shape(layout, scene);
    const bc_scene *whole = &layout->story->scenes[scene];
    for (uint32_t i = 0; i < whole->previous_count; i++) {
        uint32_t previous = whole->previous[i];
        if (count_urgent(layout, previous, former) || count_urgent(layout, previous, layout->draft))
            bc_layout_doubt(layout, previous);
    }
    bc_layout_doubt(layout, scene);
    layout->cutter.work += whole->previous_count;

    if (layout->times_changed[scene]++ == 0) {
        memcpy(layout->former_shapes + layout->change_count * layout->shape_bytes, former,
               layout->shape_bytes);
        layout->changes[layout->change_count++] = scene;
    }
    replace(layout, scene, layout->draft);
    return true;
}

bool bc_layout_meets_entry(const bc_layout *layout, uint32_t scene, uint32_t successor)
{
    const double *entry_s = bc_layout_shape(layout, successor)->lanes_s;
    double rounding_s = BC_ROUNDING * layout->story->scenes[scene].duration_s;
    for (uint32_t lane = 0; lane < layout->story->lanes; lane++) {
        if (bc_layout_offer_s(layout, scene, lane) > entry_s[lane] + rounding_s)
            return false;
    }
    return true;
}

bool bc_layout_fit_prefetches(bc_layout *layout, uint32_t scene)
{
    const bc_scene *whole = &layout->story->scenes[scene];
    double free_s[BC_MAX_CAPACITY];
    uint32_t idle = 0;
    while (idle < layout->story->lanes && idle_from_s(layout, scene, idle) < whole->clear_s) {
        free_s[idle] = idle_from_s(layout, scene, idle);
        idle++;
    }

    bool has_lanes = true;
    layout->prefetch_count = 0;
    for (uint32_t link = 0; link < whole->next_count; link++) {
        const bc_shape *shape = bc_layout_shape(layout, whole->next[link]);
        uint32_t urgent = count_urgent(layout, scene, shape);
        has_lanes = has_lanes && urgent <= idle;
        for (uint32_t i = 0; i < urgent; i++)
            layout->prefetches[layout->prefetch_count++] =
                (bc_prefetch){.errand = shape->errands[i], .link = link, .segment = i};
    }
    layout->cutter.work += (uint64_t)whole->next_count * (1 + layout->story->lanes / 8);
    return has_lanes && bc_prefetch_fit(layout->prefetches, layout->prefetch_count, free_s, idle,
                                        &layout->cutter.work);
}

void bc_layout_keep(bc_layout *layout)
{
    while (layout->change_count > 0)
        layout->times_changed[layout->changes[--layout->change_count]] = 0;
}

void bc_layout_commit(bc_layout *layout)
{
    bc_layout_keep(layout);
    while (bc_layout_next_doubt(layout) != BC_NONE)
        continue;
}

void bc_layout_undo(bc_layout *layout)
{
    for (uint32_t i = 0; i < layout->change_count; i++)
        replace(layout, layout->changes[i], layout->former_shapes + i * layout->shape_bytes);
    bc_layout_commit(layout);
}
