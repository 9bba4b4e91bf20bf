#include "gateway/remux/codec.h"

#include <libavcodec/avcodec.h>
#include <stdio.h>
#include <string.h>

#include "support/array.h"

#define START_CODE_BYTES 3
#define ADTS_BYTES       7

enum {
    H264_SPS = 7,
    H264_PPS = 8,
    H264_LAST_SLICE = 5,
    HEVC_VPS = 32,
    HEVC_PPS = 34,
};

static bool has_same_extradata(const bc_codec_config *a, const bc_codec_config *b)
{
    size_t size_bytes = a->extradata.size_bytes;
    return size_bytes == b->extradata.size_bytes &&
           (size_bytes == 0 || memcmp(a->extradata.bytes, b->extradata.bytes, size_bytes) == 0);
}

/* Fills in what libavcodec's parser finds, and names the codec with its profile. */
static bc_status parse(const bc_coded_frame *frame, bc_codec_config *config, int *profile,
                       int *level)
{
    AVCodecParserContext *parser = av_parser_init((int)config->codec);
    AVCodecContext *context = avcodec_alloc_context3(NULL);
    bc_status status = parser && context ? BC_OK : BC_ERR_MEMORY;
    if (status == BC_OK) {
        uint8_t *parsed;
        int parsed_bytes;
        context->codec_id = config->codec;
        parser->flags |= PARSER_FLAG_COMPLETE_FRAMES;
        av_parser_parse2(parser, context, &parsed, &parsed_bytes, frame->bytes,
                         (int)frame->size_bytes, 0, 0, 0);
        config->width = parser->width;
        config->height = parser->height;
        config->sample_rate = context->sample_rate;
        config->channels = context->ch_layout.nb_channels;
        *profile = context->profile;
        *level = context->level;
    }
    av_parser_close(parser);
    avcodec_free_context(&context);
    return status;
}

/* ---- Picture -------------------------------------------------------------------------------- */

static const uint8_t *find_start_code(const uint8_t *from, const uint8_t *end)
{
    const uint8_t *found = memmem(from, (size_t)(end - from), "\0\0\1", START_CODE_BYTES);
    return found ? found : end;
}

/* Gathers the parameter sets before the first slice, with start codes. Returns H.264's SPS. */
static const uint8_t *gather_parameter_sets(const bc_coded_frame *frame, bc_codec_config *config)
{
    const uint8_t *end = frame->bytes + frame->size_bytes, *sps = NULL;
    bool is_h264 = config->codec == AV_CODEC_ID_H264;
    for (const uint8_t *at = find_start_code(frame->bytes, end); end - at > START_CODE_BYTES;) {
        const uint8_t *unit = at + START_CODE_BYTES;
        int type = is_h264 ? unit[0] & 0x1f : unit[0] >> 1 & 0x3f;
        if (is_h264 ? type <= H264_LAST_SLICE : type < HEVC_VPS)
            break;
        at = find_start_code(unit, end);
        size_t size_bytes = (size_t)(at - unit);
        while (size_bytes > 0 && unit[size_bytes - 1] == 0)
            size_bytes--;
        if (is_h264 ? type == H264_SPS || type == H264_PPS : type <= HEVC_PPS) {
            bc_buffer_append(&config->extradata, "\0\0\0\1", START_CODE_BYTES + 1);
            bc_buffer_append(&config->extradata, unit, size_bytes);
        }
        if (is_h264 && type == H264_SPS && size_bytes >= 4)
            sps = unit;
    }
    return sps;
}

static bc_status read_picture(const bc_coded_frame *frame, const bc_codec_config *current,
                              bc_codec_config *config)
{
    const uint8_t *sps = gather_parameter_sets(frame, config);
    if (config->extradata.size_bytes == 0 || has_same_extradata(config, current))
        return BC_AGAIN;
    int profile, level;
    BC_TRY(parse(frame, config, &profile, &level));
    if (config->width <= 0 || config->height <= 0)
        return BC_AGAIN;
    const char *profile_name = avcodec_profile_name(config->codec, profile);
    snprintf(config->name, sizeof config->name, "%s%s%s",
             config->codec == AV_CODEC_ID_H264 ? "H.264" : "HEVC", profile_name ? " " : "",
             profile_name ? profile_name : "");
    /* ISO/IEC 14496-15, annex E. HEVC's second number has a bit for each profile that it obeys. */
    if (sps)
        snprintf(config->media_type, sizeof config->media_type,
                 "video/mp4; codecs=\"avc1.%02x%02x%02x\"", sps[1], sps[2], sps[3]);
    else
        snprintf(config->media_type, sizeof config->media_type,
                 "video/mp4; codecs=\"hvc1.%d.%x.L%d.B0\"", profile,
                 profile == 1 ? 6U : 1U << (profile & 31), level);
    return BC_OK;
}

/* ---- Sound ---------------------------------------------------------------------------------- */

/* From an ADTS header to an AudioSpecificConfig (ISO/IEC 14496-3, 1.A.2.2 and 1.6.2.1). */
static bc_status read_aac(const bc_coded_frame *frame, const bc_codec_config *current,
                          bc_codec_config *config)
{
    static const int rates[] = {96000, 88200, 64000, 48000, 44100, 32000, 24000,
                                22050, 16000, 12000, 11025, 8000,  7350};
    const uint8_t *adts = frame->bytes;
    if (frame->size_bytes < ADTS_BYTES || adts[0] != 0xff)
        return BC_AGAIN;
    unsigned object_type = (adts[2] >> 6) + 1U, rate_index = adts[2] >> 2 & 0x0f;
    unsigned layout = (adts[2] & 1U) << 2 | adts[3] >> 6;
    const uint8_t specific[] = {(uint8_t)(object_type << 3 | rate_index >> 1),
                                (uint8_t)(rate_index << 7 | layout << 3)};
    bc_buffer_append(&config->extradata, specific, sizeof specific);
    config->header_bytes = adts[1] & 1 ? ADTS_BYTES : ADTS_BYTES + 2;
    if (rate_index >= BC_COUNT(rates) ||
        (has_same_extradata(config, current) && config->header_bytes == current->header_bytes))
        return BC_AGAIN;
    config->sample_rate = rates[rate_index];
    config->channels = layout == 7 ? 8 : (int)layout;
    snprintf(config->name, sizeof config->name, layout ? "AAC" : "AAC with a custom layout");
    if (layout)
        snprintf(config->media_type, sizeof config->media_type, "audio/mp4; codecs=\"mp4a.40.%u\"",
                 object_type);
    return BC_OK;
}

static bc_status read_other_sound(const bc_coded_frame *frame, const bc_codec_config *current,
                                  bc_codec_config *config, const char *name, const char *codecs)
{
    int profile, level;
    BC_TRY(parse(frame, config, &profile, &level));
    if (config->sample_rate <= 0 || config->channels <= 0 ||
        (config->sample_rate == current->sample_rate && config->channels == current->channels))
        return BC_AGAIN;
    snprintf(config->name, sizeof config->name, "%s", name);
    snprintf(config->media_type, sizeof config->media_type, "audio/mp4; codecs=\"%s\"", codecs);
    return BC_OK;
}

/* ---- Any codec ------------------------------------------------------------------------------ */

static bc_status name_unplayable(const bc_codec_config *current, bc_codec_config *config,
                                 const char *name)
{
    snprintf(config->name, sizeof config->name, "%s", name);
    return strcmp(current->name, name) == 0 ? BC_AGAIN : BC_OK;
}

static bc_status read_config(const bc_coded_frame *frame, const bc_codec_config *current,
                             bc_codec_config *config)
{
    switch (config->codec) {
    case AV_CODEC_ID_H264:
    case AV_CODEC_ID_HEVC:
        return read_picture(frame, current, config);
    case AV_CODEC_ID_AAC:
        return read_aac(frame, current, config);
    case AV_CODEC_ID_AC3:
        return read_other_sound(frame, current, config, "AC-3", "ac-3");
    case AV_CODEC_ID_EAC3:
        return read_other_sound(frame, current, config, "E-AC-3", "ec-3");
    case AV_CODEC_ID_MP3: /* the tables do not tell the layers apart */
        return frame->size_bytes > 1 && (frame->bytes[1] >> 1 & 3) == 1
                   ? read_other_sound(frame, current, config, "MP3", "mp3")
                   : name_unplayable(current, config, "MP2");
    case AV_CODEC_ID_MPEG4:
        return name_unplayable(current, config, "MPEG-4 Part 2");
    default:
        return name_unplayable(current, config, "MPEG-2");
    }
}

bc_status bc_codec_read_config(enum AVCodecID codec, const bc_coded_frame *frame,
                               const bc_codec_config *current, bc_codec_config *config)
{
    *config = (bc_codec_config){.codec = codec};
    bc_status status = read_config(frame, current, config);
    if (config->extradata.has_failed)
        status = BC_ERR_MEMORY;
    if (status != BC_OK)
        bc_buffer_clear(&config->extradata);
    return status;
}
