#include "media/read/bitstream.h"

#include <string.h>

/* NAL unit types from table 7-1 of ITU-T H.264 and of H.265. */
#define H264_SLICE     1
#define H264_IDR       5
#define H264_SEI       6
#define H264_SPS       7
#define H264_DELIMITER 9
#define HEVC_BLA_W_LP  16
#define HEVC_BLA_N_LP  18
#define HEVC_CRA       21
#define HEVC_VPS       32 /* the first that is no slice */
#define HEVC_SPS       33
#define HEVC_DELIMITER 35
#define HEVC_SEI       39

#define SEI_BUFFERING_PERIOD  0
#define SEI_MASTERING_DISPLAY 137
#define SEI_LIGHT_LEVEL       144

/* Start codes of ISO/IEC 13818-2 and 14496-2. */
#define MPEG2_PICTURE 0x00
#define MPEG4_VOP     0xb6

#define START_CODE_BYTES 3
#define MAX_HEADER_BYTES 2048 /* of a picture, before its first slice */

/* Steps through the units of a packet, which have either start codes or lengths before them. */
typedef struct unit_reader {
    enum AVCodecID codec;
    int length_bytes; /* 0 for start codes */
    uint8_t *next;
    uint8_t *end;
    uint8_t *unit; /* its header */
    bool is_damaged;
} unit_reader;

static bool has_nal_units(const AVCodecParameters *codec)
{
    return codec->codec_id == AV_CODEC_ID_H264 || codec->codec_id == AV_CODEC_ID_HEVC;
}

static unit_reader read_start_codes(const AVCodecParameters *codec, const AVPacket *packet)
{
    return (unit_reader){
        .codec = codec->codec_id, .next = packet->data, .end = packet->data + packet->size};
}

/* ISO/IEC 14496-15 gives the size of the lengths in the avcC or hvcC record. */
static unit_reader read_demuxed(const AVCodecParameters *codec, const AVPacket *packet)
{
    unit_reader reader = read_start_codes(codec, packet);
    int at = codec->codec_id == AV_CODEC_ID_H264 ? 4 : 21;
    if (has_nal_units(codec) && codec->extradata_size > at &&
        (codec->extradata[0] || codec->extradata[1] || codec->extradata[2] > 1))
        reader.length_bytes = (codec->extradata[at] & 3) + 1;
    return reader;
}

/* FFmpeg pads every packet, so a few bytes after `unit` can always be read. */
static bool next_unit(unit_reader *reader)
{
    size_t left_bytes = (size_t)(reader->end - reader->next);
    if (reader->length_bytes == 0) {
        uint8_t *code = memmem(reader->next, left_bytes, "\0\0\1", START_CODE_BYTES);
        if (code)
            reader->next = reader->unit = code + START_CODE_BYTES;
        return code && reader->unit < reader->end;
    }
    if (left_bytes <= (size_t)reader->length_bytes)
        return false;
    size_t size_bytes = 0;
    for (int i = 0; i < reader->length_bytes; i++)
        size_bytes = size_bytes << 8 | reader->next[i];
    reader->unit = reader->next + reader->length_bytes;
    reader->is_damaged = size_bytes > (size_t)(reader->end - reader->unit);
    reader->next = reader->is_damaged ? reader->end : reader->unit + size_bytes;
    return !reader->is_damaged;
}

static int unit_type(const unit_reader *reader)
{
    if (reader->codec == AV_CODEC_ID_H264)
        return reader->unit[0] & 0x1f;
    return reader->codec == AV_CODEC_ID_HEVC ? reader->unit[0] >> 1 & 0x3f : reader->unit[0];
}

static bool is_slice(const unit_reader *reader)
{
    int type = unit_type(reader);
    switch (reader->codec) {
    case AV_CODEC_ID_H264:
        return type >= H264_SLICE && type <= H264_IDR;
    case AV_CODEC_ID_HEVC:
        return type < HEVC_VPS;
    default:
        return type == (reader->codec == AV_CODEC_ID_MPEG4 ? MPEG4_VOP : MPEG2_PICTURE);
    }
}

static bool find_slice(unit_reader *reader)
{
    while (next_unit(reader))
        if (is_slice(reader))
            return true;
    return false;
}

bc_key_kind bc_bitstream_key_kind(const AVCodecParameters *codec, const AVPacket *packet)
{
    enum AVCodecID id = codec->codec_id;
    if (!(packet->flags & AV_PKT_FLAG_KEY))
        return BC_KEY_NONE;
    if (!has_nal_units(codec) && id != AV_CODEC_ID_MPEG2VIDEO && id != AV_CODEC_ID_MPEG4)
        return BC_KEY_CLEAN;
    unit_reader reader = read_demuxed(codec, packet);
    if (!find_slice(&reader))
        return BC_KEY_GRADUAL;

    const uint8_t *unit = reader.unit;
    int type = unit_type(&reader);
    if (id == AV_CODEC_ID_HEVC)
        return type >= HEVC_BLA_W_LP && type <= HEVC_CRA ? BC_KEY_CLEAN : BC_KEY_GRADUAL;
    if (id == AV_CODEC_ID_MPEG2VIDEO) /* picture_coding_type */
        return (unit[2] >> 3 & 7) == 1 ? BC_KEY_CLEAN : BC_KEY_GRADUAL;
    if (id == AV_CODEC_ID_MPEG4) /* vop_coding_type */
        return unit[1] >> 6 == 0 ? BC_KEY_CLEAN : BC_KEY_GRADUAL;
    if (type == H264_IDR)
        return BC_KEY_CLEAN;
    /* In Exp-Golomb code, first_mb_in_slice 0 is 1, and slice_type I is 011 or 0001000. */
    return unit[1] >> 4 == 0xb || unit[1] == 0x88 ? BC_KEY_OPEN : BC_KEY_GRADUAL;
}

bool bc_bitstream_is_damaged(const AVCodecParameters *codec, const AVPacket *packet)
{
    unit_reader reader = read_demuxed(codec, packet);
    while (reader.length_bytes > 0 && next_unit(&reader))
        continue;
    return reader.is_damaged || packet->flags & AV_PKT_FLAG_CORRUPT;
}

/* H.264, HEVC and MPEG-2 wrap them differently, but all start them thus, before the first slice. */
const uint8_t *bc_bitstream_captions(const AVPacket *packet, size_t *size_bytes)
{
    static const uint8_t identifier[] = {'G', 'A', '9', '4', 3};
    const uint8_t *at = memmem(packet->data, (size_t)FFMIN(packet->size, MAX_HEADER_BYTES),
                               identifier, sizeof identifier);
    if (!at)
        return NULL;
    const uint8_t *entries = at + sizeof identifier + 2; /* after the count, and a reserved byte */
    *size_bytes = 3 * (size_t)(entries[-2] & 0x1f);
    return *size_bytes > 0 && entries + *size_bytes <= packet->data + packet->size ? entries : NULL;
}

/* ---- Changes -------------------------------------------------------------------------------- */

/* Inserts bytes before the start code of a unit, with the zero that may lengthen it. */
static int insert_before(AVPacket *packet, const uint8_t *unit, const uint8_t *bytes, int count)
{
    size_t at = (size_t)(unit - START_CODE_BYTES - packet->data);
    at -= at > 0 && packet->data[at - 1] == 0;
    size_t tail_bytes = (size_t)packet->size - at;
    int result = av_grow_packet(packet, count);
    if (result >= 0)
        result = av_packet_make_writable(packet);
    if (result < 0)
        return result;
    memmove(packet->data + at + count, packet->data + at, tail_bytes);
    memcpy(packet->data + at, bytes, (size_t)count);
    return 0;
}

/*
 * FFmpeg adds them to the IDR pictures of an MP4, but not to every key frame of every file, and not
 * before a buffering period, which cannot be read without them.
 */
int bc_bitstream_add_parameter_sets(const AVCodecParameters *codec, AVPacket *packet)
{
    if (!has_nal_units(codec) || codec->extradata_size == 0)
        return 0;
    bool is_h264 = codec->codec_id == AV_CODEC_ID_H264;
    unit_reader reader = read_start_codes(codec, packet);
    const uint8_t *first = NULL;
    while (next_unit(&reader)) {
        if (unit_type(&reader) == (is_h264 ? H264_SPS : HEVC_SPS))
            return 0;
        if (!first && unit_type(&reader) != (is_h264 ? H264_DELIMITER : HEVC_DELIMITER))
            first = reader.unit;
        bool is_buffering_period =
            is_h264 && unit_type(&reader) == H264_SEI && reader.unit[1] == SEI_BUFFERING_PERIOD;
        if (is_slice(&reader) || is_buffering_period)
            break;
    }
    return first ? insert_before(packet, first, codec->extradata, codec->extradata_size) : 0;
}

typedef struct sei_unit {
    uint8_t bytes[64];
    int size_bytes;
} sei_unit;

/* Adds the byte 3 wherever the payload would otherwise look like a start code. */
static void put_escaped(sei_unit *sei, uint8_t byte)
{
    const uint8_t *end = sei->bytes + sei->size_bytes;
    if (end[-1] == 0 && end[-2] == 0 && byte <= 3)
        sei->bytes[sei->size_bytes++] = 3;
    sei->bytes[sei->size_bytes++] = byte;
}

static void put_message(sei_unit *sei, uint8_t type, const uint8_t *payload, uint8_t size_bytes)
{
    put_escaped(sei, type);
    put_escaped(sei, size_bytes);
    for (int i = 0; i < size_bytes; i++)
        put_escaped(sei, payload[i]);
}

int bc_bitstream_add_hdr(const AVCodecParameters *codec, const bc_hdr_metadata *hdr,
                         AVPacket *packet)
{
    unit_reader reader = read_start_codes(codec, packet);
    if (!(hdr->has_mastering_display || hdr->has_light_level) || !has_nal_units(codec) ||
        !find_slice(&reader))
        return 0;
    sei_unit sei = codec->codec_id == AV_CODEC_ID_H264 ? (sei_unit){{0, 0, 1, H264_SEI}, 4}
                                                       : (sei_unit){{0, 0, 1, HEVC_SEI << 1, 1}, 5};
    if (hdr->has_mastering_display)
        put_message(&sei, SEI_MASTERING_DISPLAY, hdr->mastering_display,
                    sizeof hdr->mastering_display);
    if (hdr->has_light_level)
        put_message(&sei, SEI_LIGHT_LEVEL, hdr->light_level, sizeof hdr->light_level);
    put_escaped(&sei, 0x80); /* rbsp_trailing_bits */
    return insert_before(packet, reader.unit, sei.bytes, sei.size_bytes);
}

int bc_bitstream_break_link(const AVCodecParameters *codec, AVPacket *packet)
{
    if (codec->codec_id != AV_CODEC_ID_HEVC)
        return 0;
    int result = av_packet_make_writable(packet);
    unit_reader reader = read_start_codes(codec, packet);
    while (result >= 0 && next_unit(&reader))
        if (unit_type(&reader) == HEVC_CRA)
            reader.unit[0] = (uint8_t)((reader.unit[0] & 0x81) | HEVC_BLA_N_LP << 1);
    return result;
}
