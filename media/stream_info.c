#include "media/stream_info.h"

#include <libavutil/display.h>
#include <math.h>

#include "media/suggestion.h"
#include "support/array.h"

typedef struct carried_codec {
    enum AVCodecID id;
    const char *encoder;
    const char *filter;
} carried_codec;

/* Every audio codec here has frames of one length, which splicing relies on. */
static const carried_codec CARRIED[] = {
    {AV_CODEC_ID_H264, "libx264 -pix_fmt yuv420p", "h264_mp4toannexb"},
    {AV_CODEC_ID_HEVC, "libx265", "hevc_mp4toannexb"},
    {AV_CODEC_ID_MPEG2VIDEO, "mpeg2video -q:v 2", "dump_extra"},
    {AV_CODEC_ID_MPEG4, "mpeg4 -q:v 2", "dump_extra"},
    {AV_CODEC_ID_AAC, "aac", NULL},
    {AV_CODEC_ID_AC3, "ac3", NULL},
    {AV_CODEC_ID_EAC3, "eac3", NULL},
    {AV_CODEC_ID_MP2, "mp2", NULL},
    {AV_CODEC_ID_MP3, "libmp3lame", NULL},
};

static const carried_codec *find_codec(enum AVCodecID id)
{
    for (size_t i = 0; i < BC_COUNT(CARRIED); i++)
        if (CARRIED[i].id == id)
            return &CARRIED[i];
    return NULL;
}

const char *bc_stream_info_filter(enum AVCodecID video)
{
    const carried_codec *codec = find_codec(video);
    return codec && codec->filter ? codec->filter : "null";
}

const char *bc_stream_info_encoder(enum AVCodecID codec)
{
    const carried_codec *found = find_codec(codec);
    return (found ? found : CARRIED)->encoder;
}

static bool is_rotated(const AVStream *stream)
{
#if LIBAVFORMAT_VERSION_MAJOR >= 61
    const AVPacketSideData *side =
        av_packet_side_data_get(stream->codecpar->coded_side_data,
                                stream->codecpar->nb_coded_side_data, AV_PKT_DATA_DISPLAYMATRIX);
    const void *matrix = side ? side->data : NULL;
#else
    const void *matrix = av_stream_get_side_data(stream, AV_PKT_DATA_DISPLAYMATRIX, NULL);
#endif
    return matrix && fabs(av_display_rotation_get(matrix)) > 1;
}

bc_stream_info bc_stream_info_of(const bc_demuxer *video, const bc_demuxer *audio)
{
    bc_stream_info format = {.file = video->file};
    for (unsigned i = 0; i < video->context->nb_streams; i++) {
        const AVStream *stream = video->context->streams[i];
        enum AVMediaType type = stream->codecpar->codec_type;
        if (type == AVMEDIA_TYPE_VIDEO || type == AVMEDIA_TYPE_AUDIO ||
            type == AVMEDIA_TYPE_SUBTITLE)
            format.unused_streams += !(stream->disposition & AV_DISPOSITION_ATTACHED_PIC);
    }
    if (video->stream) {
        format.video = video->stream->codecpar->codec_id;
        format.width = video->stream->codecpar->width;
        format.height = video->stream->codecpar->height;
        format.frame_rate_hz = 1 / bc_demuxer_frame_s(video);
        format.is_rotated = is_rotated(video->stream);
        format.unused_streams--;
    }
    if (audio->stream) {
        format.audio = audio->stream->codecpar->codec_id;
        format.sample_rate_hz = audio->stream->codecpar->sample_rate;
        format.audio_channels = audio->stream->codecpar->ch_layout.nb_channels;
        format.unused_streams--;
    }
    return format;
}

bool bc_stream_info_is_carried(const bc_stream_info *format)
{
    return find_codec(format->video) && (!format->audio || find_codec(format->audio));
}

/* The command that gives `format` the codecs of `reference`, and copies what already has them. */
static bc_suggested_command convert(const bc_stream_info *format, const bc_stream_info *reference)
{
    const char *video =
        format->video == reference->video ? "copy" : bc_stream_info_encoder(reference->video);
    if (!reference->audio)
        return bc_suggest_ffmpeg(format->file, "-c:v %s -an", video);
    if (!format->audio)
        return bc_suggest_ffmpeg(
            format->file,
            "-f lavfi -i anullsrc=r=%d -map 0:v:0 -map 1:a -shortest -c:v %s -c:a %s "
            "-ac %d",
            reference->sample_rate_hz, video, bc_stream_info_encoder(reference->audio),
            reference->audio_channels);
    if (format->audio == reference->audio)
        return bc_suggest_ffmpeg(format->file, "-c:v %s -c:a copy", video);
    return bc_suggest_ffmpeg(format->file, "-c:v %s -c:a %s -ar %d -ac %d", video,
                             bc_stream_info_encoder(reference->audio), reference->sample_rate_hz,
                             reference->audio_channels);
}

static bc_status refuse_codec(const bc_stream_info *format, const bc_stream_info *reference,
                              bc_error *error)
{
    if (!format->video)
        return bc_fail(
            error, BC_ERR_INPUT, "%s has no picture. To give it a black one:\n%s", format->file,
            bc_suggest_ffmpeg(format->file, "-f lavfi -i color=s=640x360 -map 1:v -map 0:a:0 "
                                            "-shortest " BC_SUGGESTED_ENCODERS)
                .text);

    const char *codec = avcodec_get_name(find_codec(format->video) ? format->audio : format->video);
    if (reference)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s holds %s, which Branchcast's MPEG-TS cannot carry. To make it match "
                       "%s:\n%s",
                       format->file, codec, reference->file, convert(format, reference).text);

    bc_stream_info usual = {.video = find_codec(format->video) ? format->video : AV_CODEC_ID_H264,
                            .audio = format->audio ? AV_CODEC_ID_AAC : AV_CODEC_ID_NONE,
                            .sample_rate_hz = 48000,
                            .audio_channels = 2};
    return bc_fail(error, BC_ERR_INPUT,
                   "%s holds %s, which Branchcast's MPEG-TS cannot carry. To convert it:\n%s",
                   format->file, codec, convert(format, &usual).text);
}

static bc_status check_match(const bc_stream_info *format, const bc_stream_info *reference,
                             bc_error *error)
{
    if (!format->audio != !reference->audio) {
        const bc_stream_info *silent = format->audio ? reference : format;
        const bc_stream_info *other = format->audio ? format : reference;
        return bc_fail(error, BC_ERR_INPUT,
                       "%s has no audio, but %s has, and one stream cannot hold both. To add "
                       "silence:\n%s",
                       silent->file, other->file, convert(silent, other).text);
    }
    bool is_video = format->video != reference->video;
    if (is_video || format->audio != reference->audio)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s has %s %s, but %s has %s, and one stream cannot hold both. To make them "
                       "match:\n%s",
                       format->file, avcodec_get_name(is_video ? format->video : format->audio),
                       is_video ? "video" : "audio", reference->file,
                       avcodec_get_name(is_video ? reference->video : reference->audio),
                       convert(format, reference).text);
    return BC_OK;
}

static void note_differences(const bc_reporter *reporter, const bc_stream_info *format,
                             const bc_stream_info *reference)
{
    if (format->width != reference->width || format->height != reference->height)
        bc_reporter_note(reporter,
                         "%s is %dx%d, but %s is %dx%d; some players flicker at such a join",
                         format->file, format->width, format->height, reference->file,
                         reference->width, reference->height);
    if (fabs(format->frame_rate_hz / reference->frame_rate_hz - 1) > 1e-4)
        bc_reporter_note(
            reporter,
            "%s has %.5g frames a second, but %s has %.5g; players follow the change, but "
            "a transcoder may drop or repeat frames",
            format->file, format->frame_rate_hz, reference->file, reference->frame_rate_hz);
    if (format->sample_rate_hz != reference->sample_rate_hz ||
        format->audio_channels != reference->audio_channels)
        bc_reporter_note(
            reporter,
            "%s has %d-channel sound at %d Hz, but %s has %d-channel sound at %d Hz; some "
            "players pause at such a join",
            format->file, format->audio_channels, format->sample_rate_hz, reference->file,
            reference->audio_channels, reference->sample_rate_hz);
    if (format->unused_streams > 0)
        bc_reporter_note(
            reporter, "only the default picture and sound of %s are used, leaving out %u more %s",
            format->file, format->unused_streams, format->unused_streams == 1 ? "track" : "tracks");
    if (format->is_rotated)
        bc_reporter_note(
            reporter,
            "%s asks players to rotate it, which MPEG-TS cannot do. To turn the picture "
            "itself:\n%s",
            format->file,
            bc_suggest_ffmpeg(format->file, "-c:v %s -c:a copy",
                              bc_stream_info_encoder(format->video))
                .text);
}

bc_status bc_stream_info_check(const bc_reporter *reporter, const bc_stream_info *format,
                               const bc_stream_info *reference, bc_error *error)
{
    if (!reference || !bc_stream_info_is_carried(format))
        return refuse_codec(format, reference, error);
    if (format->audio && (format->sample_rate_hz <= 0 || format->audio_channels <= 0))
        return bc_fail(
            error, BC_ERR_INPUT,
            "the sound of %s is missing from its first seconds. To mend that:\n%s", format->file,
            bc_suggest_ffmpeg(format->file, "-c:v copy -c:a %s -af aresample=async=1:first_pts=0",
                              bc_stream_info_encoder(format->audio))
                .text);
    BC_TRY(check_match(format, reference, error));
    note_differences(reporter, format, reference);
    return BC_OK;
}
