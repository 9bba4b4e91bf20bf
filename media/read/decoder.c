#include "media/read/decoder.h"

AVCodecContext *bc_decoder_open(const AVStream *stream)
{
    const AVCodec *codec = avcodec_find_decoder(stream->codecpar->codec_id);
    AVCodecContext *decoder = codec ? avcodec_alloc_context3(codec) : NULL;
    if (decoder && avcodec_parameters_to_context(decoder, stream->codecpar) >= 0) {
        decoder->pkt_timebase = stream->time_base;
        decoder->sample_aspect_ratio = (AVRational){0, 1};
        decoder->color_primaries = AVCOL_PRI_UNSPECIFIED;
        decoder->color_trc = AVCOL_TRC_UNSPECIFIED;
        decoder->colorspace = AVCOL_SPC_UNSPECIFIED;
        decoder->color_range = AVCOL_RANGE_UNSPECIFIED;
        if (avcodec_open2(decoder, NULL, NULL) >= 0)
            return decoder;
    }
    avcodec_free_context(&decoder);
    return NULL;
}

static void count_error(bc_decode_counts *counts, bool is_latest_packet)
{
    counts->errors++;
    counts->ends_badly |= is_latest_packet;
}

/* A NULL packet drains the decoder. Each packet's pts is its number, and `latest` the highest. */
static void decode(AVCodecContext *decoder, const AVPacket *packet, int64_t latest, AVFrame *frame,
                   bc_decode_counts *counts)
{
    if (avcodec_send_packet(decoder, packet) < 0 && counts->pictures > 0)
        count_error(counts, true);
    while (avcodec_receive_frame(decoder, frame) >= 0) {
        if (frame->decode_error_flags)
            count_error(counts, frame->pts == latest);
        counts->pictures++;
    }
}

bc_status bc_decoder_count(bc_demuxer *video, const bc_reporter *reporter, uint64_t packet_count,
                           bc_decode_counts *counts, bc_error *error)
{
    *counts = (bc_decode_counts){0};
    AVCodecContext *decoder = bc_decoder_open(video->stream);
    AVFrame *frame = av_frame_alloc();
    bc_status status = decoder && frame ? BC_OK : bc_fail_memory(error);
    if (decoder)
        decoder->err_recognition = AV_EF_EXPLODE;
    int64_t number = 0;
    while (status == BC_OK && (uint64_t)number < packet_count) {
        status = bc_demuxer_next(video, error);
        if (status != BC_OK)
            break;
        video->packet->pts = ++number;
        counts->ends_badly = false;
        counts->shown_packets += !(video->packet->flags & AV_PKT_FLAG_DISCARD);
        decode(decoder, video->packet, number, frame, counts);
        status = bc_reporter_progress(reporter, 1, error);
    }
    if (status >= BC_OK)
        decode(decoder, NULL, number, frame, counts);
    av_frame_free(&frame);
    avcodec_free_context(&decoder);
    return status == BC_END ? BC_OK : status;
}
