#include "media/read/demuxer.h"

#include <math.h>

#define MAX_PAUSE_S    3600.0
#define MAX_TS_PAUSE_S 10.0 /* past this, ffmpeg also takes a step in MPEG-TS for a break */

bc_status bc_fail_changed(const bc_container *container, bc_error *error)
{
    return bc_fail(error, BC_ERR_INPUT, "%s changed while it was being read; try again",
                   container->file);
}

/* Probing decodes several pictures, which is wasted where the header says all that is needed. */
static bool is_described(const bc_demuxer *demuxer, int index)
{
    const bc_container *container = demuxer->container;
    if ((unsigned)index >= demuxer->context->nb_streams)
        return false;
    const AVCodecParameters *codec = demuxer->context->streams[index]->codecpar;
    return codec->extradata_size > 0 &&
           (bc_container_is(container, "mov") || bc_container_is(container, "nut") ||
            (bc_container_is(container, "matroska") && codec->codec_type == AVMEDIA_TYPE_VIDEO));
}

/* Seeking to the start can miss the first packets, such as those before an MP4's edit list. */
static bc_status reopen(bc_demuxer *demuxer, const bc_container *container, int index,
                        bc_error *error)
{
    bc_demuxer_close(demuxer);
    *demuxer =
        (bc_demuxer){.container = container, .packet = av_packet_alloc(), .is_untouched = true};
    if (!demuxer->packet)
        return bc_fail_memory(error);
    BC_TRY(bc_container_open(container, &demuxer->context, error));
    AVFormatContext *context = demuxer->context;
    if (!is_described(demuxer, index) &&
        avformat_find_stream_info(context, NULL) == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    if ((unsigned)index >= context->nb_streams)
        return bc_fail_changed(container, error);

    /* An MP4's index says where each frame is, so reading ahead only fetches other streams. */
    if (bc_container_is(container, "mov"))
        context->pb->direct = 1;
    demuxer->stream = context->streams[index];
    for (unsigned i = 0; i < context->nb_streams; i++)
        if (context->streams[i] != demuxer->stream)
            context->streams[i]->discard = AVDISCARD_ALL;
    return BC_OK;
}

void bc_demuxer_close(bc_demuxer *demuxer)
{
    avformat_close_input(&demuxer->context);
    av_packet_free(&demuxer->packet);
    *demuxer = (bc_demuxer){0};
}

bc_status bc_demuxer_next(bc_demuxer *demuxer, bc_error *error)
{
    demuxer->is_untouched = false;
    if (demuxer->is_held) {
        demuxer->is_held = false;
        return BC_OK;
    }
    AVPacket *packet = demuxer->packet;
    int result;
    do {
        av_packet_unref(packet);
        result = av_read_frame(demuxer->context, packet);
    } while (result >= 0 && (packet->stream_index != demuxer->stream->index || packet->size == 0));

    if (result >= 0)
        return BC_OK;
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    /* Some demuxers report the end of a file, whole or short, as an error of their own. */
    AVIOContext *input = demuxer->context->pb;
    if (result == AVERROR_EOF || (input && input->eof_reached && !input->error))
        return BC_END;
    return bc_fail(error, BC_ERR_INPUT, "%s is truncated or damaged (%s)", demuxer->container->file,
                   av_err2str(result));
}

static bool lands_by(bc_demuxer *demuxer, double aim_s, double time_s)
{
    double timestamp = aim_s / av_q2d(demuxer->stream->time_base);
    demuxer->is_untouched = demuxer->is_held = false;
    if (fabs(timestamp) > 0x1p62 || av_seek_frame(demuxer->context, demuxer->stream->index,
                                                  (int64_t)timestamp, AVSEEK_FLAG_BACKWARD) < 0)
        return false;
    while (bc_demuxer_next(demuxer, NULL) == BC_OK) {
        const AVPacket *packet = demuxer->packet;
        if (packet->pts == AV_NOPTS_VALUE)
            continue;
        if (bc_demuxer_seconds(demuxer, packet->pts) > time_s)
            return false;
        if (packet->flags & AV_PKT_FLAG_KEY) {
            demuxer->is_held = true;
            return true;
        }
    }
    return false;
}

bc_status bc_demuxer_seek(bc_demuxer *demuxer, const bc_container *container, int index,
                          double time_s, bc_error *error)
{
    if (!demuxer->stream || demuxer->container != container || demuxer->stream->index != index)
        BC_TRY(reopen(demuxer, container, index, error));

    /* A file with no index is searched by time alone, so aim earlier until a key frame turns up. */
    double margin_s = 0.5;
    while (container->is_seekable && time_s - margin_s > container->start_s) {
        if (lands_by(demuxer, time_s - margin_s, time_s))
            return BC_OK;
        margin_s *= 4;
    }
    return demuxer->is_untouched ? BC_OK : reopen(demuxer, container, index, error);
}

double bc_demuxer_seconds(const bc_demuxer *demuxer, int64_t timestamp)
{
    return timestamp == AV_NOPTS_VALUE ? NAN
                                       : (double)timestamp * av_q2d(demuxer->stream->time_base);
}

double bc_demuxer_max_step_s(const bc_demuxer *demuxer)
{
    return demuxer->container->may_jump ? MAX_TS_PAUSE_S : MAX_PAUSE_S;
}
