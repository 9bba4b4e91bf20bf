#include "media/read/video_stream.h"

#include <libavutil/avstring.h>
#include <libavutil/display.h>
#include <libavutil/intreadwrite.h>
#include <libavutil/mastering_display_metadata.h>
#include <libavutil/pixdesc.h>
#include <math.h>

#define DEFAULT_FRAME_RATE ((AVRational){25, 1})
#define SHAPE_TOLERANCE    0.005 /* containers round a picture's width to whole pixels */
#define H264_HIGH_PROFILE  100

static const void *stream_side_data(const AVStream *stream, enum AVPacketSideDataType type)
{
#if LIBAVFORMAT_VERSION_MAJOR >= 61
    const AVPacketSideData *side = av_packet_side_data_get(
        stream->codecpar->coded_side_data, stream->codecpar->nb_coded_side_data, type);
    return side ? side->data : NULL;
#else
    return av_stream_get_side_data(stream, type, NULL);
#endif
}

static const void *frame_side_data(const AVFrame *frame, enum AVFrameSideDataType type)
{
    const AVFrameSideData *side = av_frame_get_side_data(frame, type);
    return side ? side->data : NULL;
}

static bool is_interlaced(const AVFrame *frame)
{
#ifdef AV_FRAME_FLAG_INTERLACED
    return frame->flags & AV_FRAME_FLAG_INTERLACED;
#else
    return frame->interlaced_frame;
#endif
}

static bool is_cropped(const AVStream *stream)
{
#if LIBAVCODEC_VERSION_INT >= AV_VERSION_INT(61, 19, 100)
    static const uint8_t no_margins[16];
    const void *margins = stream_side_data(stream, AV_PKT_DATA_FRAME_CROPPING);
    return margins && memcmp(margins, no_margins, sizeof no_margins) != 0;
#else
    (void)stream;
    return false;
#endif
}

static void set_obstacle(bc_video_stream *video, const char *obstacle)
{
    av_strlcpy(video->obstacle, obstacle, sizeof video->obstacle);
}

static bool can_be_tagged(const bc_video_stream *video)
{
    return video->codec == AV_CODEC_ID_H264 || video->codec == AV_CODEC_ID_HEVC;
}

/* ---- Shape ---------------------------------------------------------------------------------- */

static double ratio_or_one(AVRational ratio)
{
    return ratio.num > 0 && ratio.den > 0 ? av_q2d(ratio) : 1;
}

static void describe_shape(bc_video_stream *video, AVFormatContext *context, AVStream *stream,
                           AVFrame *first)
{
    AVRational shown = av_guess_sample_aspect_ratio(context, stream, first);
    av_reduce(&video->pixel_shape.num, &video->pixel_shape.den, shown.num > 0 ? shown.num : 1,
              shown.num > 0 ? shown.den : 1, UINT16_MAX);
    if (fabs(ratio_or_one(shown) / ratio_or_one(first->sample_aspect_ratio) - 1) >
        SHAPE_TOLERANCE) {
        av_strlcatf(video->missing_tags, sizeof video->missing_tags, ":sample_aspect_ratio=%d/%d",
                    video->pixel_shape.num, video->pixel_shape.den);
        if (!can_be_tagged(video))
            set_obstacle(video, "only its container gives its shape");
    }
    if (is_cropped(stream))
        set_obstacle(video, "its container crops it");

    const int32_t *matrix = stream_side_data(stream, AV_PKT_DATA_DISPLAYMATRIX);
    if (!matrix)
        matrix = frame_side_data(first, AV_FRAME_DATA_DISPLAYMATRIX);
    double angle = matrix ? fabs(av_display_rotation_get(matrix)) : 0;
    video->is_turned = matrix && (angle > 1 || matrix[0] < 0 || matrix[4] < 0);
    if (video->is_turned)
        set_obstacle(video, "it is stored rotated or mirrored");
    video->is_on_its_side = fabs(angle - 90) < 1;
    video->width = video->is_on_its_side ? first->height : first->width;
    video->height = video->is_on_its_side ? first->width : first->height;
    if (video->is_on_its_side)
        video->pixel_shape = av_inv_q(video->pixel_shape);
}

/* ---- Colour --------------------------------------------------------------------------------- */

bc_colour bc_colour_of(const AVCodecParameters *codec)
{
    return (bc_colour){codec->color_primaries, codec->color_trc, codec->color_space,
                       codec->color_range};
}

/* In all three of ITU-T H.273's tables, 2 means unspecified, and 0 and 3 are no use here. */
static bool is_specified(unsigned code)
{
    return code == 1 || code > 3;
}

/* The bitstream's value, or else the container's, which a copy then needs as `option`. */
static unsigned merge_tag(bc_video_stream *video, const char *option, unsigned coded,
                          unsigned declared)
{
    if (is_specified(coded) || !is_specified(declared))
        return is_specified(coded) ? coded : AVCOL_PRI_UNSPECIFIED;
    av_strlcatf(video->missing_tags, sizeof video->missing_tags, ":%s=%u", option, declared);
    return declared;
}

static void describe_colour(bc_video_stream *video, bc_colour declared, const AVFrame *first)
{
    bc_colour *colour = &video->colour;
    colour->primaries =
        merge_tag(video, "colour_primaries", first->color_primaries, declared.primaries);
    colour->transfer =
        merge_tag(video, "transfer_characteristics", first->color_trc, declared.transfer);
    colour->matrix = merge_tag(video, "matrix_coefficients", first->colorspace, declared.matrix);
    colour->range = first->color_range;
    if (first->color_range == AVCOL_RANGE_UNSPECIFIED && declared.range == AVCOL_RANGE_JPEG) {
        colour->range = declared.range;
        av_strlcat(video->missing_tags, ":video_full_range_flag=1", sizeof video->missing_tags);
    }
    if (video->missing_tags[0] && !can_be_tagged(video) && !video->obstacle[0])
        set_obstacle(video, "only its container gives its colours");
}

/* Colours count in steps of 0.00002, green first, and light in steps of 0.0001 cd/m2. */
static void write_mastering_display(uint8_t *out, const AVMasteringDisplayMetadata *display)
{
    for (size_t i = 0; i < 4; i++) {
        const AVRational *xy =
            i < 3 ? display->display_primaries[(i + 1) % 3] : display->white_point;
        AV_WB16(out + 4 * i, (uint16_t)lrint(av_q2d(xy[0]) * 50000));
        AV_WB16(out + 4 * i + 2, (uint16_t)lrint(av_q2d(xy[1]) * 50000));
    }
    AV_WB32(out + 16, (uint32_t)llrint(av_q2d(display->max_luminance) * 10000));
    AV_WB32(out + 20, (uint32_t)llrint(av_q2d(display->min_luminance) * 10000));
}

static void describe_hdr(bc_video_stream *video, const AVStream *stream, const AVFrame *first)
{
    const AVMasteringDisplayMetadata *display =
        frame_side_data(first, AV_FRAME_DATA_MASTERING_DISPLAY_METADATA);
    const AVContentLightMetadata *light = frame_side_data(first, AV_FRAME_DATA_CONTENT_LIGHT_LEVEL);
    video->is_missing_hdr = !display && !light;
    if (!display)
        display = stream_side_data(stream, AV_PKT_DATA_MASTERING_DISPLAY_METADATA);
    if (!light)
        light = stream_side_data(stream, AV_PKT_DATA_CONTENT_LIGHT_LEVEL);

    bc_hdr_metadata *hdr = &video->hdr;
    hdr->has_mastering_display = display && display->has_primaries && display->has_luminance;
    if (hdr->has_mastering_display)
        write_mastering_display(hdr->mastering_display, display);
    hdr->has_light_level = light;
    if (light) {
        AV_WB16(hdr->light_level, (uint16_t)light->MaxCLL);
        AV_WB16(hdr->light_level + 2, (uint16_t)light->MaxFALL);
    }
}

/* ---- The whole ------------------------------------------------------------------------------ */

void bc_video_stream_describe(bc_video_stream *video, AVFormatContext *context, AVStream *stream,
                              bc_colour declared, AVFrame *first)
{
    AVRational rate = av_guess_frame_rate(context, stream, NULL);
    int64_t start = first->best_effort_timestamp != AV_NOPTS_VALUE ? first->best_effort_timestamp
                                                                   : stream->start_time;
    *video = (bc_video_stream){
        .index = stream->index,
        .codec = stream->codecpar->codec_id,
        .profile = stream->codecpar->profile,
        .start_s = start == AV_NOPTS_VALUE ? 0 : (double)start * av_q2d(stream->time_base),
        .frame_rate = rate.num > 0 && rate.den > 0 ? rate : DEFAULT_FRAME_RATE,
        .unit_s = av_q2d(stream->time_base),
        .is_cover = stream->disposition & AV_DISPOSITION_ATTACHED_PIC,
        .reorders = stream->codecpar->video_delay > 0,
        .pixels = first->format,
        .is_interlaced = is_interlaced(first),
    };
    video->frame_s = 1 / av_q2d(video->frame_rate);
    describe_shape(video, context, stream, first);
    describe_colour(video, declared, first);
    describe_hdr(video, stream, first);
    if (!bc_video_stream_can_be_carried(video))
        snprintf(video->obstacle, sizeof video->obstacle, "the stream cannot carry %s",
                 avcodec_get_name(video->codec));
}

bool bc_video_stream_can_be_carried(const bc_video_stream *video)
{
    return can_be_tagged(video) || video->codec == AV_CODEC_ID_MPEG2VIDEO ||
           video->codec == AV_CODEC_ID_MPEG4;
}

bool bc_video_stream_is_hdr(const bc_video_stream *video)
{
    return video->colour.transfer == AVCOL_TRC_SMPTE2084 ||
           video->colour.transfer == AVCOL_TRC_ARIB_STD_B67;
}

bool bc_video_stream_is_deep(const bc_video_stream *video)
{
    const AVPixFmtDescriptor *pixels = av_pix_fmt_desc_get(video->pixels);
    return pixels && pixels->comp[0].depth > 8;
}

bool bc_video_stream_suits_browsers(const bc_video_stream *video)
{
    return video->codec == AV_CODEC_ID_H264 && (video->profile & 0xff) <= H264_HIGH_PROFILE &&
           (video->pixels == AV_PIX_FMT_YUV420P || video->pixels == AV_PIX_FMT_YUVJ420P) &&
           !bc_video_stream_is_hdr(video);
}
