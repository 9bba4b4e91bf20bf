#include "media/mux/video_reader.h"

#include <assert.h>
#include <math.h>

#include "proto/limits.h"
#include "support/array.h"
#include "support/units.h"

/* Decoding starts after the clock does. */
#define MAX_LEAD_TICKS ((BC_TS_PICTURE_START - BC_TS_CLOCK_START) * 4 / 5)

/* Matroska rounds to milliseconds. Left so, the error would add up from join to join. */
int64_t bc_video_clip_ticks(const bc_video_clip *clip, double time_s)
{
    double regular_s = round(time_s / clip->frame_s) * clip->frame_s;
    if (clip->unit_s < clip->frame_s / 4 && fabs(regular_s - time_s) < 1.5 * clip->unit_s)
        time_s = regular_s;
    return llround(fmin(fmax(clip->delay_s + time_s, 0), 2 * BC_MAX_DURATION_S) *
                   BC_TS_TICKS_PER_S);
}

static bc_status refuse_picture(const bc_video_reader *reader, int result, bc_error *error)
{
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    return bc_fail(
        error, BC_ERR_INPUT,
        "%s is damaged, %s into the portion (%s); `convert: always` keeps what can be decoded",
        reader->clip->container->file,
        bc_format_time((double)reader->due_ticks / BC_TS_TICKS_PER_S).text, av_err2str(result));
}

static int open_filter(bc_video_reader *reader)
{
    const AVCodecParameters *codec = reader->sets.codec;
    const char *tags = reader->clip->tags;
    char filters[256] = "null";
    if (tags && *tags)
        snprintf(filters, sizeof filters, "%s_metadata=%s", avcodec_get_name(codec->codec_id),
                 tags + 1);

    int result = av_bsf_list_parse_str(filters, &reader->filter);
    if (result >= 0)
        result = avcodec_parameters_copy(reader->filter->par_in, codec);
    return result < 0 ? result : av_bsf_init(reader->filter);
}

static bc_status open_run(bc_video_reader *reader, bc_error *error)
{
    const bc_video_clip *clip = reader->clip;
    bc_parameter_sets_clear(&reader->sets);
    BC_TRY(bc_demuxer_seek(reader->demuxer, &clip->container[reader->run], clip->index,
                           clip->pictures.first_s, error));
    int result = bc_parameter_sets_open(&reader->sets, reader->demuxer->stream->codecpar);
    return result < 0 ? refuse_picture(reader, result, error) : BC_OK;
}

bc_status bc_video_reader_open(bc_video_reader *reader, bc_demuxer *demuxer,
                               const bc_video_clip *clip, int64_t duration_ticks, bc_error *error)
{
    *reader = (bc_video_reader){.clip = clip,
                                .demuxer = demuxer,
                                .duration_ticks = duration_ticks,
                                .decoded_ticks = INT64_MIN};
    BC_TRY(open_run(reader, error));

    unsigned reorder = clip->pictures.reorder;
    assert(reorder <= BC_MAX_REORDER);
    double frame_ticks = clip->frame_s * BC_TS_TICKS_PER_S;
    reader->lead_ticks = BC_MIN(llround(frame_ticks * reorder), MAX_LEAD_TICKS);
    for (unsigned i = 0; i < reorder; i++)
        reader->pending[i] =
            bc_video_clip_ticks(clip, 0) - reader->lead_ticks * (reorder - i) / reorder;

    reader->packet = av_packet_alloc();
    int result = reader->packet ? open_filter(reader) : AVERROR(ENOMEM);
    return result < 0 ? refuse_picture(reader, result, error) : BC_OK;
}

void bc_video_reader_close(bc_video_reader *reader)
{
    bc_parameter_sets_clear(&reader->sets);
    av_bsf_free(&reader->filter);
    av_packet_free(&reader->packet);
}

/* Skips what precedes the first key frame, and the leading pictures of an open GOP. */
static bc_status read_in_range(bc_video_reader *reader, double *time_s, bc_error *error)
{
    const bc_picture_range *range = &reader->clip->pictures;
    for (;;) {
        bc_status status = bc_demuxer_next(reader->demuxer, error);
        if (status == BC_END && reader->run < reader->clip->more_count) {
            reader->run++;
            BC_TRY(open_run(reader, error));
            continue;
        }
        BC_TRY(status);
        const AVPacket *packet = reader->demuxer->packet;
        int result = bc_parameter_sets_follow(&reader->sets, packet);
        if (result < 0)
            return refuse_picture(reader, result, error);
        *time_s = bc_demuxer_seconds(reader->demuxer, packet->pts);
        if (packet->flags & AV_PKT_FLAG_DISCARD || !(*time_s >= range->first_s) ||
            (reader->count == 0 && !(packet->flags & AV_PKT_FLAG_KEY)))
            continue;
        return *time_s <= range->last_s ? BC_OK : BC_END;
    }
}

/*
 * Containers disagree on decoding times, and Matroska has none. So the nth picture is decoded when
 * the (n - reorder)th is shown, which is as late as it can be.
 */
static int64_t decoding_ticks(bc_video_reader *reader)
{
    int64_t *pending = reader->pending;
    unsigned reorder = reader->clip->pictures.reorder;
    unsigned at = reorder;
    for (; at > 0 && pending[at - 1] > reader->shown_ticks; at--)
        pending[at] = pending[at - 1];
    pending[at] = reader->shown_ticks;

    reader->decoded_ticks = BC_MAX(pending[0], reader->decoded_ticks + 1);
    memmove(pending, pending + 1, reorder * sizeof *pending);
    return reader->decoded_ticks;
}

static int prepare_entry(bc_video_reader *reader)
{
    const AVCodecParameters *codec = reader->filter->par_out;
    int result = 0;
    if (reader->clip->hdr)
        result = bc_bitstream_add_hdr(codec, reader->clip->hdr, reader->packet);
    if (result >= 0 && reader->count == 0)
        result = bc_bitstream_break_link(codec, reader->packet);
    return result;
}

bc_status bc_video_reader_next(bc_video_reader *reader, bc_error *error)
{
    const bc_video_clip *clip = reader->clip;
    double time_s = 0;
    if (reader->count == clip->pictures.count)
        return BC_END;
    BC_TRY(read_in_range(reader, &time_s, error));
    AVPacket *source = reader->demuxer->packet;
    AVPacket *packet = reader->packet;
    reader->shown_ticks = bc_video_clip_ticks(clip, time_s - clip->pictures.first_s);
    reader->is_entry =
        bc_bitstream_key_kind(reader->demuxer->stream->codecpar, source) >= BC_KEY_OPEN;

    av_packet_unref(packet);
    int result = bc_parameter_sets_write(&reader->sets, source, reader->is_entry, packet);
    if (result >= 0)
        result = av_bsf_send_packet(reader->filter, packet);
    if (result >= 0)
        result = av_bsf_receive_packet(reader->filter, packet);
    if (result >= 0 && reader->is_entry)
        result = prepare_entry(reader);
    if (result < 0)
        return refuse_picture(reader, result, error);

    int64_t decoded_ticks = decoding_ticks(reader);
    packet->dts = BC_TS_PICTURE_START + decoded_ticks;
    packet->pts = BC_TS_PICTURE_START + BC_MAX(reader->shown_ticks, decoded_ticks);
    /* The first picture opens the portion, even if the sound starts before it. */
    reader->due_ticks = reader->count++ == 0 ? 0
                                             : BC_MIN(decoded_ticks + reader->lead_ticks,
                                                      reader->duration_ticks - 1);
    return BC_OK;
}
