#include "media/read/audio_stream.h"

#include <libavutil/avstring.h>

#include "support/array.h"

#ifndef AV_PROFILE_AAC_LOW /* before FFmpeg 6.1 */
#define AV_PROFILE_AAC_LOW   FF_PROFILE_AAC_LOW
#define AV_PROFILE_AAC_HE    FF_PROFILE_AAC_HE
#define AV_PROFILE_AAC_HE_V2 FF_PROFILE_AAC_HE_V2
#endif

#define AAC_EXPLICIT_RATE 15 /* in place of an index into the table of rates */

/* ---- AAC ------------------------------------------------------------------------------------ */

int bc_adts_channels(const AVPacket *packet)
{
    const uint8_t *header = packet->data;
    if (packet->size < 7 || header[0] != 0xff || (header[1] & 0xf6) != 0xf0)
        return -1;
    return (header[2] & 1) << 2 | header[3] >> 6;
}

/* Whether an ADTS header can say what the AudioSpecificConfig of ISO/IEC 14496-3, 1.6.2.1, does. */
static const char *aac_obstacle(const AVCodecParameters *codec, int adts_channels)
{
    int channels = adts_channels;
    if (adts_channels < 0) {
        if (codec->extradata_size < 2)
            return "its AAC has no header";
        const uint8_t *config = codec->extradata;
        int object_type = config[0] >> 3;
        int rate_index = (config[0] & 7) << 1 | config[1] >> 7;
        if ((object_type > 5 && object_type != 29) || rate_index == AAC_EXPLICIT_RATE)
            return "the stream cannot carry this kind of AAC";
        channels = config[1] >> 3 & 15;
    }
    return channels >= 1 && channels <= 7 ? NULL
                                          : "its channel layout is not one of AAC's standard ones";
}

AVChannelLayout bc_aac_layout(const AVChannelLayout *layout)
{
    /* Channel configurations 1 to 7. A lone pair of surrounds is "side" or "back" alike. */
    static const uint64_t standard[] = {AV_CH_LAYOUT_MONO,         AV_CH_LAYOUT_STEREO,
                                        AV_CH_LAYOUT_SURROUND,     AV_CH_LAYOUT_4POINT0,
                                        AV_CH_LAYOUT_5POINT0_BACK, AV_CH_LAYOUT_5POINT1_BACK,
                                        AV_CH_LAYOUT_7POINT1};
    const uint64_t sides = AV_CH_SIDE_LEFT | AV_CH_SIDE_RIGHT;
    const uint64_t backs = AV_CH_BACK_LEFT | AV_CH_BACK_RIGHT;
    bool is_named = layout->order == AV_CHANNEL_ORDER_NATIVE && layout->nb_channels > 2;
    uint64_t wanted = is_named ? layout->u.mask : 0;
    if ((wanted & (sides | backs)) == sides)
        wanted ^= sides | backs;

    size_t i = 0;
    while (i + 1 < BC_COUNT(standard) &&
           (av_popcount64(standard[i]) < layout->nb_channels || wanted & ~standard[i]))
        i++;
    AVChannelLayout result = {0};
    av_channel_layout_from_mask(&result, standard[i]);
    return result;
}

int bc_aac_sample_rate_hz(int sample_rate_hz)
{
    static const int rates_hz[] = {16000, 22050, 24000, 32000, 44100, 48000};
    size_t i = 0;
    while (i + 1 < BC_COUNT(rates_hz) && rates_hz[i] < sample_rate_hz)
        i++;
    return rates_hz[i];
}

bool bc_audio_stream_suits_browsers(const bc_audio_stream *audio)
{
    int profile = audio->codec->profile;
    return audio->codec->codec_id == AV_CODEC_ID_AAC &&
           (profile == AV_PROFILE_AAC_LOW || profile == AV_PROFILE_AAC_HE ||
            profile == AV_PROFILE_AAC_HE_V2);
}

/* ---- Silence -------------------------------------------------------------------------------- */

static int open_encoder(AVCodecContext *encoder, const AVCodecParameters *codec)
{
    encoder->sample_rate = codec->sample_rate;
    encoder->sample_fmt =
        codec->codec_id == AV_CODEC_ID_MP2 ? AV_SAMPLE_FMT_S16 : AV_SAMPLE_FMT_FLTP;
    encoder->flags |= AV_CODEC_FLAG_BITEXACT;

    /* HE-AAC extends plain AAC of half the rate, and its second version extends mono. */
    int ratio = 1;
    if (codec->codec_id == AV_CODEC_ID_AAC) {
        ratio = codec->frame_size > BC_AAC_FRAME_SAMPLES ? 2 : 1;
        encoder->sample_rate /= ratio;
        int channels = codec->profile == AV_PROFILE_AAC_HE_V2 ? 1 : codec->ch_layout.nb_channels;
        encoder->ch_layout = bc_aac_layout(&(AVChannelLayout){.nb_channels = channels});
    } else if (codec->ch_layout.order == AV_CHANNEL_ORDER_NATIVE) {
        encoder->ch_layout = codec->ch_layout;
    } else {
        av_channel_layout_default(&encoder->ch_layout, codec->ch_layout.nb_channels);
    }
    int result = avcodec_open2(encoder, NULL, NULL);
    return result >= 0 && encoder->frame_size * ratio != codec->frame_size ? AVERROR(EINVAL)
                                                                           : result;
}

static int encode_frame(AVCodecContext *encoder, AVFrame *frame, AVPacket *silence)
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

int bc_encode_silence(AVCodecParameters *codec, AVPacket *silence)
{
    const AVCodec *kind = avcodec_find_encoder(codec->codec_id);
    if (!kind)
        return AVERROR_ENCODER_NOT_FOUND;
    AVCodecContext *encoder = avcodec_alloc_context3(kind);
    AVFrame *frame = av_frame_alloc();
    int result = encoder && frame ? open_encoder(encoder, codec) : AVERROR(ENOMEM);
    if (result >= 0)
        result = encode_frame(encoder, frame, silence);

    /* AAC from MPEG-TS has a header on each frame. The muxer makes the silent frame's from this. */
    if (result >= 0 && codec->extradata_size == 0) {
        FFSWAP(uint8_t *, codec->extradata, encoder->extradata);
        FFSWAP(int, codec->extradata_size, encoder->extradata_size);
    }
    av_frame_free(&frame);
    avcodec_free_context(&encoder);
    return result;
}

/* ---- Describing ----------------------------------------------------------------------------- */

/* Splicing relies on frames of one length, silent ones included. */
static bool can_be_padded(const AVCodecParameters *codec)
{
    AVCodecParameters *copy = avcodec_parameters_alloc();
    AVPacket *silence = av_packet_alloc();
    bool works = copy && silence && avcodec_parameters_copy(copy, codec) >= 0 &&
                 bc_encode_silence(copy, silence) >= 0;
    av_packet_free(&silence);
    avcodec_parameters_free(&copy);
    return works;
}

static void find_obstacle(bc_audio_stream *audio, int adts_channels)
{
    const AVCodecParameters *codec = audio->codec;
    enum AVCodecID id = codec->codec_id;
    const char *obstacle = id == AV_CODEC_ID_AAC ? aac_obstacle(codec, adts_channels) : NULL;
    if (id != AV_CODEC_ID_AAC && id != AV_CODEC_ID_AC3 && id != AV_CODEC_ID_EAC3 &&
        id != AV_CODEC_ID_MP2 && id != AV_CODEC_ID_MP3)
        snprintf(audio->obstacle, sizeof audio->obstacle, "the stream cannot carry %s",
                 avcodec_get_name(id));
    else if (obstacle)
        av_strlcpy(audio->obstacle, obstacle, sizeof audio->obstacle);
    else if (!can_be_padded(codec))
        snprintf(audio->obstacle, sizeof audio->obstacle,
                 "its %d-channel frames of %d samples cannot be spliced",
                 codec->ch_layout.nb_channels, codec->frame_size);
}

bool bc_audio_stream_describe(bc_audio_stream *audio, const AVStream *stream, const AVFrame *first,
                              int adts_channels)
{
    int64_t start =
        stream->start_time != AV_NOPTS_VALUE ? stream->start_time : first->best_effort_timestamp;
    *audio = (bc_audio_stream){
        .index = stream->index,
        .codec = avcodec_parameters_alloc(),
        .start_s = start == AV_NOPTS_VALUE ? 0 : (double)start * av_q2d(stream->time_base),
        .frame_s = (double)first->nb_samples / first->sample_rate,
        .label = bc_stream_label_read(stream->metadata),
    };
    if (!audio->codec || avcodec_parameters_copy(audio->codec, stream->codecpar) < 0 ||
        av_channel_layout_copy(&audio->codec->ch_layout, &first->ch_layout) < 0)
        return false;
    audio->codec->sample_rate = first->sample_rate;
    audio->codec->frame_size = first->nb_samples;
    find_obstacle(audio, adts_channels);
    return true;
}

bool bc_audio_stream_for_silence(bc_audio_stream *audio, const bc_audio_stream *model)
{
    AVCodecParameters *codec = avcodec_parameters_alloc();
    *audio = (bc_audio_stream){.codec = codec};
    if (!codec || (model && avcodec_parameters_copy(codec, model->codec) < 0))
        return false;
    if (!model) {
        codec->codec_type = AVMEDIA_TYPE_AUDIO;
        codec->codec_id = AV_CODEC_ID_AAC;
        codec->sample_rate = 48000;
        codec->frame_size = BC_AAC_FRAME_SAMPLES;
        av_channel_layout_default(&codec->ch_layout, 2);
    }
    audio->frame_s = (double)codec->frame_size / codec->sample_rate;
    return true;
}

void bc_audio_stream_clear(bc_audio_stream *audio)
{
    avcodec_parameters_free(&audio->codec);
}
