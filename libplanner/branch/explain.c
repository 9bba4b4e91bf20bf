#include "libplanner/branch/explain.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

enum {
    MOST_NAMED = 3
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

/* What a scene's successors cost, counting each at its tightest predecessor alone. */
typedef struct blame {
    uint32_t channels;
    uint32_t costliest; /* successor */
} blame;

static void share_blame(const bc_layout *layout, blame *blames)
{
    for (uint32_t scene = 0; scene < layout->story->scene_count; scene++) {
        uint32_t segments = bc_layout_shape(layout, scene)->segments;
        uint32_t previous = tightest_previous(layout->story, scene);
        if (segments == 1 || previous == BC_NONE)
            continue;
        blame *share = &blames[previous];
        if (share->channels == 0 || segments > bc_layout_shape(layout, share->costliest)->segments)
            share->costliest = scene;
        share->channels += segments;
    }
}

/* Writes a sentence for each of the worst scenes, or nothing if memory is short. */
static void name_faults(const bc_layout *layout, char *text, size_t size_bytes)
{
    const bc_story *story = layout->story;
    blame *blames = bc_array_new(story->scene_count, sizeof *blames);
    if (!blames)
        return;
    share_blame(layout, blames);
    for (int named = 0; named < MOST_NAMED; named++) {
        uint32_t worst = 0;
        for (uint32_t scene = 1; scene < story->scene_count; scene++)
            worst = blames[scene].channels > blames[worst].channels ? scene : worst;
        if (blames[worst].channels == 0)
            break;
        size_t used = strlen(text);
        snprintf(text + used, size_bytes - used, " What follows %s takes %u, with %u for \"%s\".",
                 describe_branch(story, worst).text, blames[worst].channels,
                 bc_layout_shape(layout, blames[worst].costliest)->segments,
                 bc_text_excerpt(source_of(story, blames[worst].costliest)->name).text);
        blames[worst].channels = 0;
    }
    free(blames);
}

void bc_explain_shortage(const bc_layout *layout, uint32_t channels, double delay_s,
                         bc_error *error)
{
    char faults[MOST_NAMED * 400] = "";
    name_faults(layout, faults, sizeof faults);
    if (layout->channels > BC_MAX_CHANNELS)
        bc_error_set(error, BC_ERR_INFEASIBLE,
                     "choice at the branch with capacity %u takes %u channels, and a plan may "
                     "have %d.%s Raise choose_by, the capacity or channel_rate",
                     layout->story->lanes, layout->channels, BC_MAX_CHANNELS, faults);
    else
        bc_error_set(error, BC_ERR_INFEASIBLE,
                     "%u channels are too few for choice at the branch with capacity %u; %u would "
                     "do. The delay would then be %s, and more channels would shorten it.%s Add "
                     "channels, or raise choose_by or the capacity",
                     channels, layout->story->lanes, layout->channels, bc_format_time(delay_s).text,
                     faults);
}

void bc_explain_dead_end(const bc_story *story, uint32_t scene, bc_error *error)
{
    double rate = story->problem->timing.channel_rate;
    bc_error_set(error, BC_ERR_INFEASIBLE,
                 "found no number of channels that would do for choice at the branch: with "
                 "capacity %u and channel_rate %s, a receiver %shas too little time during %s to "
                 "fetch what may follow it. Raise the capacity, channel_rate or choose_by",
                 story->lanes, bc_format_number(rate, 4).text,
                 story->lanes * rate <= 1 ? "downloads no faster than it plays, and " : "",
                 describe_branch(story, scene).text);
}
