#include "libplanner/branch/explain.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

enum {
    MOST_NAMED = 4
};

static const bc_title_portion *source_of(const bc_story *story, uint32_t scene)
{
    return &story->problem->title->portions[story->scenes[scene].portion];
}

/* The predecessor with the least time for each of its successors, or BC_NONE. */
static uint32_t tightest_previous(const bc_story *story, uint32_t scene)
{
    uint32_t tightest = BC_NONE;
    double least_s = INFINITY;
    for (uint32_t i = 0; i < story->scenes[scene].previous_count; i++) {
        const bc_scene *previous = &story->scenes[story->scenes[scene].previous[i]];
        double time_s =
            (previous->duration_s + previous->clear_s) / previous->next_count - previous->clear_s;
        if (time_s < least_s) {
            least_s = time_s;
            tightest = story->scenes[scene].previous[i];
        }
    }
    return tightest;
}

typedef struct phrase {
    char text[256];
} phrase;

static phrase describe_branch(const bc_story *story, uint32_t scene)
{
    const bc_title_portion *source = source_of(story, scene);
    phrase result;
    if (source->successor_count < 2)
        snprintf(result.text, sizeof result.text, "\"%s\" (%s long)",
                 bc_text_excerpt(source->name).text, bc_format_time(source->duration_s).text);
    else
        snprintf(result.text, sizeof result.text, "\"%s\" (%s long, %u successors, choose_by %s)",
                 bc_text_excerpt(source->name).text, bc_format_time(source->duration_s).text,
                 source->successor_count, bc_format_time(source->choose_by_s).text);
    return result;
}

/* The scene with the most segments among those not yet named, if it has several; or BC_NONE. */
static uint32_t next_costliest(const bc_layout *layout, const uint32_t *named, uint32_t count)
{
    uint32_t costliest = BC_NONE, most = 1;
    for (uint32_t scene = 0; scene < layout->story->scene_count; scene++) {
        bool is_named = false;
        for (uint32_t i = 0; i < count; i++)
            is_named = is_named || named[i] == scene;
        if (!is_named && bc_layout_shape(layout, scene)->segments > most) {
            most = bc_layout_shape(layout, scene)->segments;
            costliest = scene;
        }
    }
    return costliest;
}

void bc_explain_shortage(const bc_layout *layout, uint32_t channels, bc_error *error)
{
    const bc_story *story = layout->story;
    char faults[MOST_NAMED * 400] = "";
    uint32_t named[MOST_NAMED];
    for (uint32_t count = 0; count < MOST_NAMED; count++) {
        uint32_t scene = named[count] = next_costliest(layout, named, count);
        if (scene == BC_NONE)
            break;
        uint32_t previous = tightest_previous(story, scene);
        size_t used = strlen(faults);
        snprintf(faults + used, sizeof faults - used, "%s\"%s\" needs %u%s%s", count ? "; " : "",
                 bc_text_excerpt(source_of(story, scene)->name).text,
                 bc_layout_shape(layout, scene)->segments, previous == BC_NONE ? "" : " to follow ",
                 previous == BC_NONE ? "" : describe_branch(story, previous).text);
    }

    bool is_allowed = layout->channels <= BC_MAX_CHANNELS;
    bc_error_set(error, BC_ERR_INFEASIBLE,
                 "%u channels are too few for choice at the branch with capacity %u; %u would do%s."
                 " %s. %s choose_by or the capacity",
                 channels, story->lanes, layout->channels,
                 is_allowed ? "" : ", which is more than a plan may have",
                 faults[0] ? faults : "Each portion needs one",
                 is_allowed ? "Add channels (more still shorten the delay), or raise" : "Raise");
}

void bc_explain_dead_end(const bc_story *story, uint32_t scene, bc_error *error)
{
    bc_error_set(error, BC_ERR_INFEASIBLE,
                 "no number of channels up to %d was found to do for choice at the branch: with "
                 "capacity %u and channel_rate %s, a receiver has too little time during %s to "
                 "fetch what may follow it. Raise the capacity, channel_rate or choose_by",
                 BC_MAX_CHANNELS, story->lanes,
                 bc_format_number(story->problem->timing.channel_rate, 4).text,
                 describe_branch(story, scene).text);
}
