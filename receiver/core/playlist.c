#include "receiver/core/playlist.h"

#include <math.h>
#include <stdlib.h>

void bc_playlist_init(bc_playlist *playlist, bc_downloads *downloads)
{
    *playlist = (bc_playlist){.downloads = downloads, .steps = {.entry_bytes = sizeof(bc_step)}};
}

void bc_playlist_clear(bc_playlist *playlist)
{
    free(playlist->steps.entries);
    *playlist = (bc_playlist){0};
}

bc_status bc_playlist_append(bc_playlist *playlist, uint32_t portion)
{
    bc_viewing *viewing = playlist->downloads->viewing;
    const bc_portion *added = &viewing->plan->portions[portion];
    for (uint32_t i = 0; i < added->segment_count; i++) {
        uint32_t segment = added->first_segment + i;
        double offset_s = playlist->end_s + viewing->plan->segments[segment].start_s;
        BC_TRY(bc_downloads_claim(playlist->downloads, segment, offset_s));
    }
    bc_step *step = bc_journal_add(&playlist->steps, playlist->spent.step);
    if (!step)
        return bc_fail_memory(&viewing->error);
    *step = (bc_step){portion, playlist->end_s};
    playlist->end_s += added->duration_s;
    return BC_OK;
}

bool bc_playlist_cue(const bc_playlist *playlist, bc_place place, bc_cue *cue)
{
    const bc_step *step = bc_journal_at(&playlist->steps, place.step);
    if (!step)
        return false;
    const bc_plan *plan = playlist->downloads->viewing->plan;
    uint32_t segment = plan->portions[step->portion].first_segment + place.index;
    *cue = (bc_cue){
        .portion = &plan->portions[step->portion],
        .segment = &plan->segments[segment],
        .holding = playlist->downloads->holdings[segment],
        .portion_offset_s = step->offset_s,
        .offset_s = step->offset_s + plan->segments[segment].start_s,
    };
    return true;
}

bc_place bc_place_after(bc_place place, const bc_cue *cue)
{
    if (place.index + 1 < cue->portion->segment_count)
        return (bc_place){place.step, place.index + 1};
    return (bc_place){place.step + 1, 0};
}

double bc_playlist_spend(bc_playlist *playlist, bc_place until)
{
    bc_cue cue;
    while (bc_place_is_before(playlist->spent, until) &&
           bc_playlist_cue(playlist, playlist->spent, &cue)) {
        double end_s = fmin(cue.offset_s + cue.segment->duration_s, playlist->end_s);
        if (playlist->downloads->viewing->position_s < end_s)
            return end_s;
        playlist->spent = bc_place_after(playlist->spent, &cue);
        bc_downloads_release(playlist->downloads, cue.holding->segment);
    }
    return INFINITY;
}
