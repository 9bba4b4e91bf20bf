#include "media/subtitles/captions.h"

#include <math.h>

#include "media/read/picture_list.h"
#include "media/subtitles/subtitle_stream.h"

/* Captions run in the order that pictures are shown, so each waits until none can come before it.
 */
typedef struct caption_reader {
    AVCodecContext *decoder;
    AVPacket *waiting[BC_MAX_REORDER + 1]; /* by rising pts */
    size_t waiting_count;
    double end_s; /* of the latest picture */
    bc_cue_list *cues;
} caption_reader;

/* The decoder gives a caption once it leaves the screen, or for an empty packet. */
static bool decode(caption_reader *reader, AVPacket *packet)
{
    AVSubtitle subtitle;
    int has_subtitle = 0;
    if (avcodec_decode_subtitle2(reader->decoder, &subtitle, &has_subtitle, packet) < 0 ||
        !has_subtitle)
        return true;
    double start_s = (double)subtitle.pts / AV_TIME_BASE;
    double end_s = packet->size > 0 ? start_s + subtitle.end_display_time / 1e3 : reader->end_s;
    bool is_added = true;
    for (unsigned i = 0; i < subtitle.num_rects && is_added && subtitle.pts != AV_NOPTS_VALUE; i++)
        if (subtitle.rects[i]->ass)
            is_added =
                bc_cue_list_add(reader->cues, 0, start_s, end_s,
                                bc_subtitle_event_text(subtitle.rects[i]->ass), BC_MARKUP_ASS);
    avsubtitle_free(&subtitle);
    return is_added;
}

static bool decode_earliest(caption_reader *reader)
{
    bool works = decode(reader, reader->waiting[0]);
    av_packet_free(&reader->waiting[0]);
    reader->waiting_count--;
    for (size_t i = 0; i < reader->waiting_count; i++)
        reader->waiting[i] = reader->waiting[i + 1];
    return works;
}

static bool take_picture(caption_reader *reader, const AVPacket *picture)
{
    size_t size_bytes;
    const uint8_t *entries = bc_bitstream_captions(picture, &size_bytes);
    if (!entries || picture->pts == AV_NOPTS_VALUE)
        return true;
    AVPacket *packet = av_packet_alloc();
    if (!packet || av_new_packet(packet, (int)size_bytes) < 0) {
        av_packet_free(&packet);
        return false;
    }
    memcpy(packet->data, entries, size_bytes);
    packet->pts = picture->pts;

    size_t at = reader->waiting_count++;
    for (; at > 0 && reader->waiting[at - 1]->pts > packet->pts; at--)
        reader->waiting[at] = reader->waiting[at - 1];
    reader->waiting[at] = packet;
    return reader->waiting_count <= BC_MAX_REORDER || decode_earliest(reader);
}

static bc_status read_pictures(caption_reader *reader, bc_demuxer *demuxer, double frame_s,
                               const bc_reporter *reporter, bc_error *error)
{
    bc_status status;
    while ((status = bc_demuxer_next(demuxer, error)) == BC_OK) {
        reader->end_s =
            fmax(reader->end_s, bc_demuxer_seconds(demuxer, demuxer->packet->pts) + frame_s);
        if (!take_picture(reader, demuxer->packet))
            return bc_fail_memory(error);
        BC_TRY(bc_reporter_progress(reporter, 1, error));
    }
    if (status != BC_END)
        return status;
    while (reader->waiting_count > 0)
        if (!decode_earliest(reader))
            return bc_fail_memory(error);
    return decode(reader, demuxer->packet) ? BC_OK : bc_fail_memory(error);
}

bc_status bc_captions_read(const bc_probe *probe, bc_demuxer *demuxer, const bc_reporter *reporter,
                           bc_cue_list *cues, bc_error *error)
{
    const AVCodec *codec = avcodec_find_decoder(AV_CODEC_ID_EIA_608);
    if (!probe->has_captions || !codec)
        return BC_OK;
    BC_TRY(bc_demuxer_seek(demuxer, &probe->container, probe->video.index, -INFINITY, error));
    caption_reader reader = {
        .decoder = avcodec_alloc_context3(codec), .end_s = -INFINITY, .cues = cues};
    if (reader.decoder)
        reader.decoder->pkt_timebase = demuxer->stream->time_base;
    bc_status status = reader.decoder && avcodec_open2(reader.decoder, NULL, NULL) >= 0
                           ? read_pictures(&reader, demuxer, probe->video.frame_s, reporter, error)
                           : bc_fail_memory(error);
    for (size_t i = 0; i < reader.waiting_count; i++)
        av_packet_free(&reader.waiting[i]);
    avcodec_free_context(&reader.decoder);
    return status;
}
