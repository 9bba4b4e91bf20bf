#include "media/video.h"

#include <math.h>

#include "media/stream_info.h"
#include "media/suggestion.h"
#include "proto/ts.h"
#include "support/array.h"
#include "support/units.h"

/* Decoding starts after the clock does. */
#define MAX_LEAD_TICKS ((BC_TS_PICTURE_START - BC_TS_CLOCK_START) * 4 / 5)

/* NAL unit types from table 7-1 of ITU-T H.264 and of H.265. */
#define H264_SPS      7
#define HEVC_BLA_N_LP 18
#define HEVC_CRA      21

static bc_status refuse_picture(const bc_video_reader *pictures, int result, bc_error *error)
{
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    const bc_demuxer *demuxer = pictures->demuxer;
    double time_s = bc_demuxer_seconds(demuxer, pictures->cut.start) - bc_demuxer_start_s(demuxer) +
                    (double)pictures->due_ticks / BC_TS_TICKS_PER_S;
    return bc_fail(error, BC_ERR_INPUT,
                   "%s is truncated or damaged, %s in. To keep what can be read:\n%s",
                   demuxer->file, bc_format_time(time_s).text,
                   bc_suggest_ffmpeg(demuxer->file, BC_SUGGESTED_ENCODERS).text);
}

static int open_filter(bc_video_reader *pictures)
{
    const AVCodecParameters *codec = pictures->demuxer->stream->codecpar;
    const char *name = codec->extradata_size > 0 ? bc_stream_info_filter(codec->codec_id) : "null";
    int result = av_bsf_list_parse_str(name, &pictures->filter);
    if (result >= 0)
        result = avcodec_parameters_copy(pictures->filter->par_in, codec);
    return result < 0 ? result : av_bsf_init(pictures->filter);
}

bc_status bc_video_reader_open(bc_video_reader *pictures, bc_demuxer *video, const bc_cut *cut,
                               bc_error *error)
{
    *pictures = (bc_video_reader){.demuxer = video, .cut = *cut, .decoded_ticks = INT64_MIN};
    BC_TRY(bc_demuxer_seek(video, bc_demuxer_seconds(video, cut->start), error));

    double frame_ticks = bc_demuxer_frame_s(video) * BC_TS_TICKS_PER_S;
    pictures->lead_ticks = BC_MIN(llround(frame_ticks * cut->reorder), MAX_LEAD_TICKS);
    for (unsigned i = 0; i < cut->reorder; i++)
        pictures->pending[i] = -pictures->lead_ticks * (cut->reorder - i) / cut->reorder;

    pictures->packet = av_packet_alloc();
    int result = pictures->packet ? open_filter(pictures) : AVERROR(ENOMEM);
    return result < 0 ? refuse_picture(pictures, result, error) : BC_OK;
}

void bc_video_reader_close(bc_video_reader *pictures)
{
    av_bsf_free(&pictures->filter);
    av_packet_free(&pictures->packet);
}

/* Skips what precedes the first key frame, and the pictures of an open GOP that lean on it. */
static bc_status read_in_cut(bc_video_reader *pictures, bc_error *error)
{
    for (;;) {
        BC_TRY(bc_demuxer_next(pictures->demuxer, error));
        const AVPacket *packet = pictures->demuxer->packet;
        bool is_key = packet->flags & AV_PKT_FLAG_KEY;
        if (packet->pts < pictures->cut.start || (pictures->count == 0 && !is_key))
            continue;
        return packet->pts < pictures->cut.end ? BC_OK : BC_END;
    }
}

/*
 * Containers disagree on decoding times, and Matroska has none. So the nth picture is decoded when
 * the (n - reorder)th is shown, which is as late as it can be.
 */
static int64_t decoding_ticks(bc_video_reader *pictures, int64_t shown_ticks)
{
    int64_t *pending = pictures->pending;
    unsigned at = pictures->cut.reorder;
    for (; at > 0 && pending[at - 1] > shown_ticks; at--)
        pending[at] = pending[at - 1];
    pending[at] = shown_ticks;

    pictures->decoded_ticks = BC_MAX(pending[0], pictures->decoded_ticks + 1);
    memmove(pending, pending + 1, pictures->cut.reorder * sizeof *pending);
    return pictures->decoded_ticks;
}

/* The header of the next NAL unit of this type from `at` on, or NULL. */
static uint8_t *find_unit(const AVPacket *packet, uint8_t *at, uint8_t mask, uint8_t type)
{
    const uint8_t *end = packet->data + packet->size;
    for (; end - at > 3; at++)
        if (memcmp(at, "\0\0\1", 3) == 0 && (at[3] & mask) == type)
            return at + 3;
    return NULL;
}

/* Tells an HEVC decoder that the key frame of an open GOP follows a splice. */
static int break_link(AVPacket *packet)
{
    int result = av_packet_make_writable(packet);
    uint8_t *at = packet->data;
    while (result >= 0 && (at = find_unit(packet, at, 0x7e, HEVC_CRA << 1)))
        *at = (uint8_t)((*at & 0x81) | HEVC_BLA_N_LP << 1);
    return result;
}

/* FFmpeg puts H.264's parameter sets before IDR pictures, but not before other key frames. */
static int add_parameter_sets(AVPacket *packet, const AVCodecParameters *codec)
{
    if (codec->extradata_size == 0 || find_unit(packet, packet->data, 0x1f, H264_SPS))
        return 0;
    size_t size_bytes = (size_t)packet->size;
    int result = av_grow_packet(packet, codec->extradata_size);
    if (result >= 0)
        result = av_packet_make_writable(packet);
    if (result < 0)
        return result;
    memmove(packet->data + codec->extradata_size, packet->data, size_bytes);
    memcpy(packet->data, codec->extradata, (size_t)codec->extradata_size);
    return 0;
}

static int make_first(AVPacket *packet, const AVCodecParameters *codec)
{
    if (codec->codec_id == AV_CODEC_ID_H264)
        return add_parameter_sets(packet, codec);
    return codec->codec_id == AV_CODEC_ID_HEVC ? break_link(packet) : 0;
}

bc_status bc_video_reader_next(bc_video_reader *pictures, bc_error *error)
{
    BC_TRY(read_in_cut(pictures, error));
    AVPacket *source = pictures->demuxer->packet;
    AVPacket *packet = pictures->packet;
    int64_t shown_ticks = bc_cut_ticks(&pictures->cut, pictures->demuxer, source->pts);

    av_packet_unref(packet);
    int result = source->flags & AV_PKT_FLAG_CORRUPT ? AVERROR_INVALIDDATA
                                                     : av_bsf_send_packet(pictures->filter, source);
    if (result >= 0)
        result = av_bsf_receive_packet(pictures->filter, packet);
    if (result >= 0 && pictures->count++ == 0)
        result = make_first(packet, pictures->filter->par_out);
    if (result < 0)
        return refuse_picture(pictures, result, error);

    int64_t decoded_ticks = decoding_ticks(pictures, shown_ticks);
    packet->dts = BC_TS_PICTURE_START + decoded_ticks;
    packet->pts = BC_TS_PICTURE_START + BC_MAX(shown_ticks, decoded_ticks);
    pictures->due_ticks =
        BC_MIN(decoded_ticks + pictures->lead_ticks, pictures->cut.duration_ticks - 1);
    return BC_OK;
}
