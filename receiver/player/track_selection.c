#include "receiver/player/track_selection.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "support/array.h"
#include "support/text.h"
#include "support/units.h"

#define MAX_CUES 1024 /* held at once; they come a few seconds before their time */

/* Returns the receiver's index of a track, or SIZE_MAX. */
static size_t find_numbered(bc_receiver *receiver, bc_media_track_kind kind, unsigned number,
                            bc_track_info *track)
{
    for (size_t i = 0; number > 0 && bc_receiver_track(receiver, i, track, sizeof *track) == BC_OK;
         i++)
        if (track->kind == kind && --number == 0)
            return i;
    return SIZE_MAX;
}

unsigned bc_tracks_count(bc_receiver *receiver, bc_media_track_kind kind)
{
    unsigned count = 0;
    bc_track_info track;
    for (size_t i = 0; bc_receiver_track(receiver, i, &track, sizeof track) == BC_OK; i++)
        count += track.kind == kind;
    return count;
}

static unsigned *selected(bc_track_selection *selection, bc_media_track_kind kind)
{
    return kind == BC_MEDIA_TRACK_AUDIO ? &selection->audio : &selection->subtitles;
}

/* Whether one tag starts with the other, as "en" does "eng" and "en-GB". */
static bool is_similar_language(const char *a, const char *b)
{
    size_t length = BC_MIN(strlen(a), strlen(b));
    return length >= 2 && strncasecmp(a, b, length) == 0;
}

bc_status bc_track_selection_find(bc_track_selection *selection, bc_media_track_kind kind,
                                  const char *wanted, bc_error *error)
{
    uint64_t wanted_number = 0;
    if (bc_text_same_keyword(wanted, "off") ||
        (bc_parse_whole(wanted, &wanted_number, NULL) == BC_OK &&
         wanted_number <= bc_tracks_count(selection->receiver, kind))) {
        *selected(selection, kind) = (unsigned)wanted_number;
        return BC_OK;
    }
    char listing[256] = "";
    unsigned exact = 0, similar = 0;
    bc_track_info track;
    for (unsigned n = 1; find_numbered(selection->receiver, kind, n, &track) != SIZE_MAX; n++) {
        if (!exact && (bc_text_same_keyword(wanted, track.language) ||
                       bc_text_same_keyword(wanted, track.name)))
            exact = n;
        if (!similar && is_similar_language(wanted, track.language))
            similar = n;
        size_t length = strlen(listing);
        snprintf(listing + length, sizeof listing - length, "%s%u (%s)", n > 1 ? ", " : "", n,
                 *track.language ? track.language : "no language");
    }
    if (!exact && !similar)
        return bc_fail(error, BC_ERR_INPUT, "the title has no %s \"%s\"; it has %s",
                       kind == BC_MEDIA_TRACK_AUDIO ? "sound track" : "subtitles",
                       bc_text_excerpt(wanted).text, *listing ? listing : "none");
    *selected(selection, kind) = exact ? exact : similar;
    return BC_OK;
}

void bc_track_selection_cycle(bc_track_selection *selection, bc_media_track_kind kind)
{
    unsigned *number = selected(selection, kind);
    if (++*number > bc_tracks_count(selection->receiver, kind))
        *number = kind == BC_MEDIA_TRACK_AUDIO;
}

bc_track_label bc_track_selection_label(const bc_track_selection *selection,
                                        bc_media_track_kind kind)
{
    bool is_audio = kind == BC_MEDIA_TRACK_AUDIO;
    const char *heading = is_audio ? "Sound" : "Subtitles";
    unsigned number = is_audio ? selection->audio : selection->subtitles;
    unsigned count = bc_tracks_count(selection->receiver, kind);
    bc_track_label label;
    bc_track_info track;
    if (find_numbered(selection->receiver, kind, number, &track) == SIZE_MAX)
        snprintf(label.text, sizeof label.text, "%s: %s", heading, count ? "off" : "no tracks");
    else
        snprintf(label.text, sizeof label.text, "%s %u of %u  %s  %s", heading, number, count,
                 track.language, track.name);
    return label;
}

void bc_track_selection_subtitles(bc_track_selection *selection, double position_s, char *text,
                                  size_t size_bytes)
{
    size_t kept = 0;
    for (size_t i = 0; i < selection->cue_count; i++)
        if (selection->cues[i].end_s > position_s)
            selection->cues[kept++] = selection->cues[i];
    bc_cue cue;
    while (kept < MAX_CUES &&
           bc_receiver_next_cue(selection->receiver, &cue, sizeof cue) == BC_OK &&
           bc_array_reserve(&selection->cues, &selection->cue_room, kept + 1, sizeof cue))
        selection->cues[kept++] = cue;
    selection->cue_count = kept;

    bc_track_info track;
    size_t shown =
        find_numbered(selection->receiver, BC_MEDIA_TRACK_SUBTITLES, selection->subtitles, &track);
    *text = '\0';
    for (size_t i = 0; i < kept; i++) {
        const bc_cue *held = &selection->cues[i];
        size_t length = strlen(text);
        if (held->track == shown && held->start_s <= position_s && position_s < held->end_s)
            snprintf(text + length, size_bytes - length, "%s%s", length ? "\n" : "", held->text);
    }
}
