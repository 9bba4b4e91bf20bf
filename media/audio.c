#include "media/audio.h"

#include <libavcodec/avcodec.h>
#include <math.h>

#include "media/suggestion.h"
#include "proto/ts.h"
#include "support/array.h"

/* How many frames from its own time a frame may be played. Over a half, so jitter drops nothing. */
#define MAX_SLIP_FRAMES 0.6

#ifndef AV_PROFILE_AAC_HE_V2 /* before FFmpeg 6.1 */
#define AV_PROFILE_AAC_HE_V2 FF_PROFILE_AAC_HE_V2
#endif

#define AC3_FRAME_SAMPLES 1536
#define AAC_FRAME_SAMPLES 1024

static int frame_samples(AVCodecParameters *codec)
{
    if (codec->frame_size > 0)
        return codec->frame_size;
    if (codec->codec_id == AV_CODEC_ID_AAC)
        return AAC_FRAME_SAMPLES;
    int samples = av_get_audio_frame_duration2(codec, 0);
    return samples > 0 ? samples : AC3_FRAME_SAMPLES;
}

/* ---- Silence -------------------------------------------------------------------------------- */

static int open_encoder(AVCodecContext *encoder, AVCodecParameters *codec)
{
    encoder->sample_rate = codec->sample_rate;
    encoder->sample_fmt =
        codec->codec_id == AV_CODEC_ID_MP2 ? AV_SAMPLE_FMT_S16 : AV_SAMPLE_FMT_FLTP;
    encoder->flags |= AV_CODEC_FLAG_BITEXACT;

    /* HE-AAC extends plain AAC of half the rate, and its second version extends mono. */
    int channels = codec->ch_layout.nb_channels;
    if (codec->codec_id == AV_CODEC_ID_AAC) {
        encoder->sample_rate /= frame_samples(codec) > AAC_FRAME_SAMPLES ? 2 : 1;
        channels = codec->profile == AV_PROFILE_AAC_HE_V2 ? 1 : channels;
    } else if (codec->ch_layout.order == AV_CHANNEL_ORDER_NATIVE) {
        encoder->ch_layout = codec->ch_layout;
    }
    if (encoder->ch_layout.nb_channels == 0)
        av_channel_layout_default(&encoder->ch_layout, channels);
    return avcodec_open2(encoder, NULL, NULL);
}

static int encode_silence(AVCodecContext *encoder, AVFrame *frame, AVPacket *silence)
{
    frame->nb_samples = encoder->frame_size;
    frame->format = encoder->sample_fmt;
    frame->ch_layout = encoder->ch_layout;
    int result = av_frame_get_buffer(frame, 0);
    if (result < 0)
        return result;
    av_samples_set_silence(frame->extended_data, 0, frame->nb_samples, frame->ch_layout.nb_channels,
                           encoder->sample_fmt);
    result = avcodec_send_frame(encoder, frame);
    if (result >= 0)
        result = avcodec_send_frame(encoder, NULL);
    return result < 0 ? result : avcodec_receive_packet(encoder, silence);
}

/* Having no encoder matters only once silence is needed. */
static bc_status make_silence(bc_audio_reader *sound, bc_error *error)
{
    AVCodecParameters *codec = sound->codec;
    const AVCodec *kind = avcodec_find_encoder(codec->codec_id);
    if (!kind)
        return BC_OK;
    AVCodecContext *encoder = avcodec_alloc_context3(kind);
    AVFrame *frame = av_frame_alloc();
    int result = encoder && frame ? open_encoder(encoder, codec) : AVERROR(ENOMEM);
    if (result >= 0)
        result = encode_silence(encoder, frame, sound->silence);

    /* AAC from MPEG-TS has a header on each frame. The muxer makes the silent frame's from this. */
    if (result >= 0 && codec->extradata_size == 0) {
        FFSWAP(uint8_t *, codec->extradata, encoder->extradata);
        FFSWAP(int, codec->extradata_size, encoder->extradata_size);
    }
    av_frame_free(&frame);
    avcodec_free_context(&encoder);
    return result == AVERROR(ENOMEM) ? bc_fail_memory(error) : BC_OK;
}

/* ---- Frames --------------------------------------------------------------------------------- */

/* Reads on to the first whole frame that starts at `time_s` or later. */
static bc_status read_from(bc_audio_reader *sound, double time_s, bc_error *error)
{
    while (sound->read_s < time_s) {
        bc_status status = bc_demuxer_next(sound->demuxer, error);
        const AVPacket *packet = sound->demuxer->packet;
        if (status == BC_END)
            sound->read_s = INFINITY;
        else if (status != BC_OK)
            return status;
        else if (packet->pts != AV_NOPTS_VALUE && !(packet->flags & AV_PKT_FLAG_CORRUPT))
            sound->read_s = bc_demuxer_seconds(sound->demuxer, packet->pts) - sound->start_s;
    }
    return BC_OK;
}

bc_status bc_audio_reader_open(bc_audio_reader *sound, bc_demuxer *audio, double start_s,
                               double duration_s, bc_error *error)
{
    *sound = (bc_audio_reader){.demuxer = audio,
                               .codec = avcodec_parameters_alloc(),
                               .silence = av_packet_alloc(),
                               .packet = av_packet_alloc(),
                               .start_s = start_s,
                               .duration_s = duration_s,
                               .read_s = -INFINITY};
    if (!sound->codec || !sound->silence || !sound->packet ||
        avcodec_parameters_copy(sound->codec, audio->stream->codecpar) < 0)
        return bc_fail_memory(error);
    double frame_s = (double)frame_samples(sound->codec) / sound->codec->sample_rate;
    sound->frame_s = frame_s;
    BC_TRY(make_silence(sound, error));
    BC_TRY(bc_demuxer_seek(audio, start_s - 2 * frame_s, error));
    BC_TRY(read_from(sound, -1.5 * frame_s, error));

    /* Keep in step with the file's own frames, even if they only begin later. */
    sound->first_s = -frame_s + (isinf(sound->read_s) ? 0 : remainder(sound->read_s, frame_s));
    return BC_OK;
}

void bc_audio_reader_close(bc_audio_reader *sound)
{
    avcodec_parameters_free(&sound->codec);
    av_packet_free(&sound->silence);
    av_packet_free(&sound->packet);
}

bc_status bc_audio_reader_next(bc_audio_reader *sound, bc_error *error)
{
    double time_s = sound->first_s + (double)sound->count * sound->frame_s;
    if (sound->count++ > 1 && time_s + sound->frame_s / 2 >= sound->duration_s)
        return BC_END;
    double slip_s = MAX_SLIP_FRAMES * sound->frame_s;
    BC_TRY(read_from(sound, time_s - slip_s, error));

    av_packet_unref(sound->packet);
    if (sound->read_s <= time_s + slip_s) {
        av_packet_move_ref(sound->packet, sound->demuxer->packet);
        sound->read_s = -INFINITY;
    } else if (sound->silence->size == 0) {
        const char *file = sound->demuxer->file;
        return bc_fail(error, BC_ERR_INPUT,
                       "the sound of %s does not cover its picture, and FFmpeg cannot make silence "
                       "to match it. To convert the sound:\n%s",
                       file, bc_suggest_ffmpeg(file, "-c:v copy -c:a aac -ar 48000 -ac 2").text);
    } else if (av_packet_ref(sound->packet, sound->silence) < 0) {
        return bc_fail_memory(error);
    }

    int64_t ticks = llround(time_s * BC_TS_TICKS_PER_S);
    sound->packet->pts = sound->packet->dts = BC_TS_PICTURE_START + ticks;
    sound->due_ticks = BC_MAX(ticks, 0);
    return BC_OK;
}
