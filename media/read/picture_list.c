#include "media/read/picture_list.h"

#include <math.h>

#include "support/array.h"

typedef struct listing {
    bc_picture_list *list;
    bc_demuxer *demuxer;
    const bc_video_stream *video;
    double recent_s[2 * BC_MAX_REORDER]; /* the times of the latest pictures that are shown */
    size_t shown_count;
    double latest_s; /* the greatest time so far */
    double shift_s;  /* from the file's timestamps to times in sequence */
    bool has_key;
} listing;

/* Takes a picture's own timestamp. Returns false if it has none, or the clock has jumped. */
static bool time_by_timestamp(listing *state, bc_picture *picture)
{
    picture->time_s = bc_demuxer_seconds(state->demuxer, state->demuxer->packet->pts);
    if (isnan(picture->time_s))
        return false;
    if (picture->is_hidden)
        return true;
    for (size_t i = 0; i < BC_MIN(state->shown_count, BC_COUNT(state->recent_s)); i++)
        picture->reorder += state->recent_s[i] > picture->time_s;
    state->recent_s[state->shown_count++ % BC_COUNT(state->recent_s)] = picture->time_s;
    return state->shown_count == 1 ||
           (picture->reorder <= (picture->key == BC_KEY_CLEAN ? 0 : BC_MAX_REORDER) &&
            fabs(picture->time_s - state->latest_s) <= bc_demuxer_max_step_s(state->demuxer));
}

static void time_in_sequence(listing *state, bc_picture *picture)
{
    bc_picture_list *list = state->list;
    if (picture->key != BC_KEY_NONE && !state->has_key)
        list->count = 0; /* what came before cannot be decoded */
    state->has_key |= picture->key != BC_KEY_NONE;

    const bc_picture *before = list->count > 0 ? &list->pictures[list->count - 1] : NULL;
    double frame_s = state->video->frame_s;
    double decoded_s = bc_demuxer_seconds(state->demuxer, state->demuxer->packet->dts);
    double step_s = before ? decoded_s + state->shift_s - before->time_s : NAN;
    if (before && step_s >= -BC_MAX_BACKSTEP_S && step_s <= bc_demuxer_max_step_s(state->demuxer)) {
        picture->time_s = before->time_s + fmax(step_s, frame_s / 4);
        return;
    }
    if (before && before->duration_s > 0 && isnan(decoded_s))
        frame_s = before->duration_s; /* it may be a field */
    picture->time_s = before ? before->time_s + frame_s : state->video->start_s;
    if (!before || !isnan(decoded_s))
        state->shift_s = picture->time_s - decoded_s;
}

/* Returns BC_AGAIN if the list has to be made in sequence. */
static bc_status read_pictures(listing *state, double from_s, double to_s,
                               const bc_reporter *reporter, bc_error *error)
{
    bc_picture_list *list = state->list;
    bc_demuxer *demuxer = state->demuxer;
    double length_s = (double)demuxer->context->duration / AV_TIME_BASE;
    from_s = fmax(from_s, state->video->start_s);
    double span_s = fmax(fmin(to_s, state->video->start_s + length_s) - from_s, 1);
    unsigned beyond_count = 0;
    while (beyond_count <= BC_MAX_REORDER) {
        bc_status status = bc_demuxer_next(demuxer, error);
        list->reaches_end = status == BC_END;
        if (status != BC_OK)
            return list->reaches_end ? BC_OK : status;

        const AVPacket *packet = demuxer->packet;
        const AVCodecParameters *codec = demuxer->stream->codecpar;
        bc_picture picture = {.duration_s = fmax(bc_demuxer_seconds(demuxer, packet->duration), 0),
                              .key = bc_bitstream_key_kind(codec, packet),
                              .is_hidden = packet->flags & AV_PKT_FLAG_DISCARD,
                              .is_damaged = bc_bitstream_is_damaged(codec, packet)};
        if (list->is_sequential)
            time_in_sequence(state, &picture);
        else if (!time_by_timestamp(state, &picture))
            return BC_AGAIN;
        if (!bc_array_reserve(&list->pictures, &list->room, list->count + 1, sizeof picture))
            return bc_fail_memory(error);
        list->pictures[list->count++] = picture;

        if (!picture.is_hidden) {
            state->latest_s = fmax(state->latest_s, picture.time_s);
            beyond_count += picture.time_s >= to_s;
        }
        BC_TRY(bc_reporter_progress(reporter, (picture.time_s - from_s) / span_s, error));
    }
    return BC_OK;
}

bc_status bc_picture_list_read(bc_picture_list *list, bc_demuxer *demuxer,
                               const bc_container *container, const bc_video_stream *video,
                               bc_time_range range, const bc_reporter *reporter, bc_error *error)
{
    const listing blank = {list, demuxer, video, .latest_s = -INFINITY, .shift_s = NAN};
    listing state = blank;
    BC_TRY(bc_demuxer_seek(demuxer, container, video->index, range.start_s, error));
    bc_status status = read_pictures(&state, range.start_s, range.end_s, reporter, error);
    if (status != BC_AGAIN)
        return status;

    state = blank;
    list->count = 0;
    list->is_sequential = true;
    BC_TRY(bc_demuxer_seek(demuxer, container, video->index, -INFINITY, error));
    return read_pictures(&state, range.start_s, range.end_s, reporter, error);
}
