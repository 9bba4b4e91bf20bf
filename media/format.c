#include "media/format.h"

#include <libavutil/display.h>
#include <math.h>

#include "media/mend.h"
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

const char *bc_format_filter(enum AVCodecID video)
{
    const carried_codec *codec = find_codec(video);
    return codec && codec->filter ? codec->filter : "null";
}

const char *bc_format_encoder(enum AVCodecID codec)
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

bc_format bc_format_of(const bc_track *video, const bc_track *audio)
{
    bc_format format = {.file = video->file};
    for (unsigned i = 0; i < video->demuxer->nb_streams; i++) {
        const AVStream *stream = video->demuxer->streams[i];
        enum AVMediaType type = stream->codecpar->codec_type;
        if (type == AVMEDIA_TYPE_VIDEO || type == AVMEDIA_TYPE_AUDIO ||
            type == AVMEDIA_TYPE_SUBTITLE)
            format.unused_streams += !(stream->disposition & AV_DISPOSITION_ATTACHED_PIC);
    }
    if (video->stream) {
        format.video = video->stream->codecpar->codec_id;
        format.width = video->stream->codecpar->width;
        format.height = video->stream->codecpar->height;
        format.frame_rate_hz = 1 / bc_track_frame_s(video);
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

bool bc_format_is_carried(const bc_format *format)
{
    return find_codec(format->video) && (!format->audio || find_codec(format->audio));
}

/* The command that gives `format` the codecs of `model`, and copies what already has them. */
static bc_mend_command convert(const bc_format *format, const bc_format *model)
{
    const char *video = format->video == model->video ? "copy" : bc_format_encoder(model->video);
    if (!model->audio)
        return bc_mend(format->file, "-c:v %s -an", video);
    if (!format->audio)
        return bc_mend(format->file,
                       "-f lavfi -i anullsrc=r=%d -map 0:v:0 -map 1:a -shortest -c:v %s -c:a %s "
                       "-ac %d",
                       model->sample_rate_hz, video, bc_format_encoder(model->audio),
                       model->audio_channels);
    if (format->audio == model->audio)
        return bc_mend(format->file, "-c:v %s -c:a copy", video);
    return bc_mend(format->file, "-c:v %s -c:a %s -ar %d -ac %d", video,
                   bc_format_encoder(model->audio), model->sample_rate_hz, model->audio_channels);
}

static bc_status refuse_codec(const bc_format *format, const bc_format *model, bc_error *error)
{
    if (!format->video)
        return bc_fail(error, BC_ERR_INPUT, "%s has no picture. To give it a black one:\n%s",
                       format->file,
                       bc_mend(format->file, "-f lavfi -i color=s=640x360 -map 1:v -map 0:a:0 "
                                             "-shortest " BC_MEND_ENCODE)
                           .text);

    const char *codec = avcodec_get_name(find_codec(format->video) ? format->audio : format->video);
    if (model)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s holds %s, which Branchcast's MPEG-TS cannot carry. To make it match "
                       "%s:\n%s",
                       format->file, codec, model->file, convert(format, model).text);

    bc_format usual = {.video = find_codec(format->video) ? format->video : AV_CODEC_ID_H264,
                       .audio = format->audio ? AV_CODEC_ID_AAC : AV_CODEC_ID_NONE,
                       .sample_rate_hz = 48000,
                       .audio_channels = 2};
    return bc_fail(error, BC_ERR_INPUT,
                   "%s holds %s, which Branchcast's MPEG-TS cannot carry. To convert it:\n%s",
                   format->file, codec, convert(format, &usual).text);
}

static bc_status check_match(const bc_format *format, const bc_format *model, bc_error *error)
{
    if (!format->audio != !model->audio) {
        const bc_format *silent = format->audio ? model : format;
        const bc_format *other = format->audio ? format : model;
        return bc_fail(error, BC_ERR_INPUT,
                       "%s has no audio, but %s has, and one stream cannot hold both. To add "
                       "silence:\n%s",
                       silent->file, other->file, convert(silent, other).text);
    }
    bool is_video = format->video != model->video;
    if (is_video || format->audio != model->audio)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s has %s %s, but %s has %s, and one stream cannot hold both. To make them "
                       "match:\n%s",
                       format->file, avcodec_get_name(is_video ? format->video : format->audio),
                       is_video ? "video" : "audio", model->file,
                       avcodec_get_name(is_video ? model->video : model->audio),
                       convert(format, model).text);
    return BC_OK;
}

static void note_differences(const bc_job *job, const bc_format *format, const bc_format *model)
{
    if (format->width != model->width || format->height != model->height)
        bc_job_note(job, "%s is %dx%d, but %s is %dx%d; some players flicker at such a join",
                    format->file, format->width, format->height, model->file, model->width,
                    model->height);
    if (fabs(format->frame_rate_hz / model->frame_rate_hz - 1) > 1e-4)
        bc_job_note(job,
                    "%s has %.5g frames a second, but %s has %.5g; players follow the change, but "
                    "a transcoder may drop or repeat frames",
                    format->file, format->frame_rate_hz, model->file, model->frame_rate_hz);
    if (format->sample_rate_hz != model->sample_rate_hz ||
        format->audio_channels != model->audio_channels)
        bc_job_note(job,
                    "%s has %d-channel sound at %d Hz, but %s has %d-channel sound at %d Hz; some "
                    "players pause at such a join",
                    format->file, format->audio_channels, format->sample_rate_hz, model->file,
                    model->audio_channels, model->sample_rate_hz);
    if (format->unused_streams > 0)
        bc_job_note(
            job, "only the default picture and sound of %s are used, leaving out %u more %s",
            format->file, format->unused_streams, format->unused_streams == 1 ? "track" : "tracks");
    if (format->is_rotated)
        bc_job_note(
            job,
            "%s asks players to rotate it, which MPEG-TS cannot do. To turn the picture "
            "itself:\n%s",
            format->file,
            bc_mend(format->file, "-c:v %s -c:a copy", bc_format_encoder(format->video)).text);
}

bc_status bc_format_check(const bc_job *job, const bc_format *format, const bc_format *model,
                          bc_error *error)
{
    if (!model || !bc_format_is_carried(format))
        return refuse_codec(format, model, error);
    if (format->audio && (format->sample_rate_hz <= 0 || format->audio_channels <= 0))
        return bc_fail(error, BC_ERR_INPUT,
                       "the sound of %s is missing from its first seconds. To mend that:\n%s",
                       format->file,
                       bc_mend(format->file, "-c:v copy -c:a %s -af aresample=async=1:first_pts=0",
                               bc_format_encoder(format->audio))
                           .text);
    BC_TRY(check_match(format, model, error));
    note_differences(job, format, model);
    return BC_OK;
}
