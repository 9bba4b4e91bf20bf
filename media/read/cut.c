#include "media/read/cut.h"

#include <math.h>
#include <stdlib.h>

#include "media/read/decoder.h"
#include "support/array.h"

/*
 * A cut between two pictures moves on to the second, unless that is further off than a usual frame,
 * kept within these bounds. Then, as in a slide show, the first is shown on both sides of the cut.
 */
#define LEAST_SNAP_S 0.1
#define MOST_SNAP_S  1.0

/* A millisecond, however it was rounded: 1.067 means the picture at 32/30 s. */
#define TYPING_ERROR_S 0.00105

#define MAX_STILL_S 3600.0

/* The pictures on each side of a moment. */
typedef struct neighbours {
    const bc_picture *before; /* or NULL */
    const bc_picture *after;  /* or NULL; it may be at that very moment */
} neighbours;

static double slack_s(const bc_video_stream *video)
{
    return fmin(TYPING_ERROR_S, video->frame_s / 4);
}

/* A file may start with pictures that cannot be decoded. Players never show them. */
static neighbours find_neighbours(const bc_picture_list *list, const bc_video_stream *video,
                                  double time_s)
{
    neighbours found = {0};
    for (const bc_picture *it = list->pictures; it < list->pictures + list->count; it++) {
        if (it->is_hidden || it->time_s < video->start_s - slack_s(video))
            continue;
        if (it->time_s < time_s - slack_s(video)) {
            if (!found.before || it->time_s > found.before->time_s)
                found.before = it;
        } else if (!found.after || it->time_s < found.after->time_s) {
            found.after = it;
        }
    }
    return found;
}

static bool is_within(const bc_picture *picture, double first_s, double last_s)
{
    return !picture->is_hidden && picture->time_s >= first_s && picture->time_s <= last_s;
}

bc_picture_range bc_picture_range_of(const bc_picture_list *list, double first_s, double last_s)
{
    bc_picture_range range = {.first_s = INFINITY, .last_s = -INFINITY};
    for (const bc_picture *it = list->pictures; it < list->pictures + list->count; it++) {
        if (!is_within(it, first_s, last_s))
            continue;
        range.first_s = fmin(range.first_s, it->time_s);
        range.last_s = fmax(range.last_s, it->time_s);
        range.reorder = BC_MAX(range.reorder, it->reorder);
        range.count++;
    }
    return range;
}

/* ---- Whether the pictures can be copied ----------------------------------------------------- */

/* Some containers keep no order of showing, and FFmpeg then gives the order of decoding for it. */
static bool has_true_timestamps(const bc_probe *probe, const bc_cut *cut)
{
    const bc_container *container = &probe->container;
    return !cut->is_sequential &&
           (!probe->video.reorders || cut->pictures.reorder > 0 ||
            bc_container_is(container, "mov") || bc_container_is(container, "matroska") ||
            bc_container_is(container, "mpegts") || bc_container_is(container, "flv"));
}

/*
 * They can if they follow each other in decoding order, from a clean key frame on. The last need
 * not come before a key frame, since no picture depends on one that is decoded after it.
 */
static const char *find_obstacle(const bc_probe *probe, const bc_cut *cut, const bc_picture *first,
                                 const bc_picture *last)
{
    static const char *const edited = "its edit list hides pictures that others depend on";
    if (!has_true_timestamps(probe, cut))
        return "its timestamps are missing or jump";
    if (first->key != BC_KEY_CLEAN || first->time_s != cut->pictures.first_s) {
        if (isfinite(cut->keep_from_s))
            return "`from` is not on a clean key frame";
        return first->key == BC_KEY_NONE && bc_container_is(&probe->container, "mov")
                   ? edited
                   : "it does not start with a clean key frame";
    }
    bool may_lead = probe->video.codec != AV_CODEC_ID_H264;
    for (const bc_picture *it = first; it <= last; it++) {
        if (may_lead && it->time_s < first->time_s)
            continue;
        may_lead &= it == first;
        if (it->is_damaged)
            return "it is damaged";
        if (!is_within(it, cut->pictures.first_s, cut->pictures.last_s))
            return it->is_hidden ? edited : "the pictures before `to` depend on one after it";
    }
    return NULL;
}

static void find_dependencies(bc_cut *cut, const bc_picture_list *list, const bc_probe *probe)
{
    const bc_picture *first = list->pictures, *last = list->pictures + list->count - 1;
    while (!is_within(first, cut->pictures.first_s, cut->pictures.last_s))
        first++;
    while (!is_within(last, cut->pictures.first_s, cut->pictures.last_s))
        last--;
    cut->packet_count = (uint64_t)(last - list->pictures) + 1;
    cut->obstacle = find_obstacle(probe, cut, first, last);
    for (const bc_picture *it = list->pictures; it <= first && !cut->is_sequential; it++)
        if (it->key >= BC_KEY_OPEN && it->time_s <= cut->pictures.first_s)
            cut->key_s = it->time_s;
}

/* ---- The ends ------------------------------------------------------------------------------- */

/* Drops a last picture that is not all there. In a transport stream only a decoder can tell. */
static bc_status check_end(bc_cut *cut, bc_picture_list *list, bc_demuxer *demuxer,
                           const bc_probe *probe, const bc_reporter *reporter, bc_error *error)
{
    bc_picture *last = &list->pictures[list->count - 1];
    const bc_picture *key = last;
    while (key > list->pictures && key->key == BC_KEY_NONE)
        key--;
    if (probe->end != BC_FILE_END_WHOLE && bc_container_is(&probe->container, "mpegts") &&
        !last->is_damaged && !list->is_sequential) {
        bc_decode_counts counts;
        BC_TRY(bc_demuxer_seek(demuxer, &probe->container, probe->video.index, key->time_s, error));
        BC_TRY(bc_decoder_count(demuxer, reporter, UINT64_MAX, &counts, error));
        last->is_damaged = counts.ends_badly;
    }
    cut->stops_short = probe->end == BC_FILE_END_SHORT || last->is_damaged;
    list->count -= last->is_damaged && list->count > 1;
    return BC_OK;
}

/* When a stream's last picture gives way. A rate that FFmpeg guessed too high is no guide. */
static double stream_end_s(const bc_picture_list *list, const bc_video_stream *video,
                           const bc_picture *last)
{
    double duration_s = last->duration_s > 0 ? last->duration_s : video->frame_s;
    const bc_picture *before = find_neighbours(list, video, last->time_s).before;
    if (before && duration_s <= TYPING_ERROR_S)
        duration_s = last->time_s - before->time_s;
    return last->time_s + fmin(duration_s, MAX_STILL_S);
}

static double between_s(const bc_picture *kept, const bc_picture *left_out, double most_s)
{
    double gap_s = left_out ? (left_out->time_s - kept->time_s) / 2 : most_s;
    return kept->time_s + (fabs(gap_s) < fabs(most_s) ? gap_s : most_s);
}

static bc_status find_ends(bc_cut *cut, const bc_picture_list *list, const bc_probe *probe,
                           double from_s, double to_s, bc_error *error)
{
    const bc_video_stream *video = &probe->video;
    double snap_s = fmin(fmax(video->frame_s, LEAST_SNAP_S), MOST_SNAP_S) + slack_s(video);
    neighbours start = find_neighbours(list, video, from_s);
    neighbours end = find_neighbours(list, video, to_s);
    bool is_held = start.before && (!start.after || start.after == end.after ||
                                    start.after->time_s > from_s + snap_s);
    const bc_picture *first = is_held ? start.before : start.after;
    if (!first)
        return bc_fail(error, BC_ERR_INPUT, "%s is truncated or damaged: it has no picture to show",
                       probe->container.file);
    const bc_picture *last = end.before && end.before->time_s > first->time_s ? end.before : first;
    cut->pictures = bc_picture_range_of(list, first->time_s, last->time_s);

    double next_s = end.after ? end.after->time_s : stream_end_s(list, video, last);
    cut->start_s = is_held ? from_s : first->time_s;
    cut->end_s = next_s > to_s + snap_s || next_s <= first->time_s ? to_s : next_s;
    cut->reaches_end = !end.after && to_s > next_s + slack_s(video);
    cut->stops_short &= cut->reaches_end;

    if (first->time_s > video->start_s + slack_s(video))
        cut->keep_from_s = between_s(first, find_neighbours(list, video, first->time_s).before,
                                     -video->frame_s / 2);
    if (end.after || cut->stops_short)
        cut->keep_to_s = between_s(last, end.after == last ? NULL : end.after, video->frame_s / 2);
    return BC_OK;
}

bc_status bc_cut_find(bc_cut *cut, bc_demuxer *demuxer, const bc_probe *probe, double from_s,
                      double to_s, const bc_reporter *reporter, bc_error *error)
{
    const bc_video_stream *video = &probe->video;
    *cut = (bc_cut){.key_s = -INFINITY,
                    .keep_from_s = -INFINITY,
                    .keep_to_s = INFINITY,
                    .listed_from_s = from_s > 0 ? video->start_s + from_s : -INFINITY};
    from_s += video->start_s;
    to_s += video->start_s;

    bc_picture_list list = {0};
    bc_status status =
        bc_picture_list_read(&list, demuxer, &probe->container, video,
                             (bc_time_range){cut->listed_from_s, to_s}, reporter, error);
    cut->is_sequential = list.is_sequential;
    if (status == BC_OK && list.is_sequential) {
        cut->listed_from_s = -INFINITY;
        cut->max_step_s = bc_demuxer_max_step_s(demuxer);
    }
    if (status == BC_OK && list.reaches_end && list.count > 0)
        status = check_end(cut, &list, demuxer, probe, reporter, error);
    if (status == BC_OK)
        status = find_ends(cut, &list, probe, from_s, to_s, error);
    if (status == BC_OK)
        find_dependencies(cut, &list, probe);
    free(list.pictures);
    return status;
}
