#include "gateway/remux/codec.h"

#include <libavcodec/avcodec.h>
#include <stdio.h>
#include <string.h>

#include "support/array.h"

#define START_CODE_BYTES   3
#define SLICE_HEADER_BYTES 256 /* at the most */
#define SOUND_HEADER_BYTES 7   /* that are read, of any codec */
#define ADTS_BYTES         7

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

/* ---- Picture -------------------------------------------------------------------------------- */

static const uint8_t *find_start_code(const uint8_t *from, const uint8_t *end)
{
    const uint8_t *found = memmem(from, (size_t)(end - from), "\0\0\1", START_CODE_BYTES);
    return found ? found : end;
}

/* Where a key frame's headers are. */
typedef struct picture_headers {
    const uint8_t *sps; /* of H.264 */
    size_t size_bytes;  /* up to the first slice */
} picture_headers;

/* Puts the parameter sets into the extradata, with start codes. */
static picture_headers gather_parameter_sets(const bc_coded_frame *frame, bc_codec_config *config)
{
    const uint8_t *end = frame->bytes + frame->size_bytes, *sps = NULL;
    const uint8_t *at = find_start_code(frame->bytes, end);
    bool is_h264 = config->codec == AV_CODEC_ID_H264;
    while (end - at > START_CODE_BYTES) {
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
    return (picture_headers){sps, (size_t)(at - frame->bytes)};
}

/*
 * Only a decoder tells the pixels' shape. It does so on reading a slice's header, so it is given no
 * more of the picture than that, and its complaint about the rest is ignored.
 */
static bc_status probe_picture(const bc_coded_frame *frame, size_t headers_bytes,
                               bc_codec_config *config, int *profile, int *level)
{
    AVCodecContext *decoder = avcodec_alloc_context3(avcodec_find_decoder(config->codec));
    AVPacket *packet = av_packet_alloc();
    bc_status status = decoder && packet ? BC_OK : BC_ERR_MEMORY;
    if (status == BC_OK) {
        decoder->error_concealment = 0;
        packet->data = (uint8_t *)frame->bytes;
        packet->size = (int)BC_MIN(frame->size_bytes, headers_bytes + SLICE_HEADER_BYTES);
        if (avcodec_open2(decoder, NULL, NULL) >= 0)
            (void)avcodec_send_packet(decoder, packet);
        config->width = decoder->width;
        config->height = decoder->height;
        config->pixel_aspect = decoder->sample_aspect_ratio;
        *profile = decoder->profile;
        *level = decoder->level;
    }
    av_packet_free(&packet);
    avcodec_free_context(&decoder);
    return status;
}

static bc_status read_picture(const bc_coded_frame *frame, const bc_codec_config *current,
                              bc_codec_config *config)
{
    picture_headers headers = gather_parameter_sets(frame, config);
    const uint8_t *sps = headers.sps;
    if (config->extradata.size_bytes == 0 || has_same_extradata(config, current))
        return BC_AGAIN;
    int profile, level;
    BC_TRY(probe_picture(frame, headers.size_bytes, config, &profile, &level));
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
    if (adts[0] != 0xff)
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

static bc_status name_sound(const bc_codec_config *current, bc_codec_config *config,
                            const char *name, const char *codecs)
{
    if (config->sample_rate == 0 ||
        (config->sample_rate == current->sample_rate && config->channels == current->channels))
        return BC_AGAIN;
    snprintf(config->name, sizeof config->name, "%s", name);
    snprintf(config->media_type, sizeof config->media_type, "audio/mp4; codecs=\"%s\"", codecs);
    return BC_OK;
}

/* ISO/IEC 11172-3, 2.4.2.3. MPEG-2 halves the rates, and "2.5" halves them again. */
static bc_status read_mp3(const uint8_t *header, const bc_codec_config *current,
                          bc_codec_config *config)
{
    static const int rates[] = {44100, 48000, 32000, 0}, divisors[] = {4, 1, 2, 1};
    config->sample_rate = rates[header[2] >> 2 & 3] / divisors[header[1] >> 3 & 3];
    config->channels = header[3] >> 6 == 3 ? 1 : 2;
    return name_sound(current, config, "MP3", "mp3");
}

/* ATSC A/52, 5.3 and annex E. In AC-3, up to two fields of 2 bits lie between acmod and lfeon. */
static bc_status read_ac3(const uint8_t *header, const bc_codec_config *current,
                          bc_codec_config *config)
{
    static const int rates[] = {48000, 44100, 32000, 0}, channels[] = {2, 1, 2, 3, 3, 4, 4, 5};
    bool is_enhanced = config->codec == AV_CODEC_ID_EAC3;
    int fscod = header[4] >> 6, acmod = is_enhanced ? header[4] >> 1 & 7 : header[6] >> 5;
    int fields = (acmod & 1 && acmod != 1) + (acmod >= 4) + (acmod == 2);
    int lfeon = (is_enhanced ? header[4] : header[6] >> (4 - 2 * fields)) & 1;
    config->sample_rate = fscod == 3 && is_enhanced ? rates[header[4] >> 4 & 3] / 2 : rates[fscod];
    config->channels = channels[acmod] + lfeon;
    return is_enhanced ? name_sound(current, config, "E-AC-3", "ec-3")
                       : name_sound(current, config, "AC-3", "ac-3");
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
    if (frame->size_bytes < SOUND_HEADER_BYTES)
        return BC_AGAIN;
    switch (config->codec) {
    case AV_CODEC_ID_H264:
    case AV_CODEC_ID_HEVC:
        return read_picture(frame, current, config);
    case AV_CODEC_ID_AAC:
        return read_aac(frame, current, config);
    case AV_CODEC_ID_AC3:
    case AV_CODEC_ID_EAC3:
        return read_ac3(frame->bytes, current, config);
    case AV_CODEC_ID_MP3: /* the tables do not tell the layers apart */
        return (frame->bytes[1] >> 1 & 3) == 1 ? read_mp3(frame->bytes, current, config)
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
