#include "media/mux/audio_reader.h"

#include <math.h>

#include "proto/ts.h"
#include "support/array.h"

#define SAME_TIME_S 1e-4

bc_status bc_audio_reader_open(bc_audio_reader *reader, bc_demuxer *demuxer,
                               const bc_audio_clip *clip, double duration_s, bc_error *error)
{
    *reader = (bc_audio_reader){.clip = clip,
                                .demuxer = demuxer,
                                .codec = avcodec_parameters_alloc(),
                                .silence = av_packet_alloc(),
                                .packet = av_packet_alloc(),
                                .duration_s = duration_s};
    if (!reader->codec || !reader->silence || !reader->packet ||
        avcodec_parameters_copy(reader->codec, clip->stream->codec) < 0)
        return bc_fail_memory(error);
    int result = bc_encode_silence(reader->codec, reader->silence);
    if (result < 0)
        return bc_fail(error, result == AVERROR(ENOMEM) ? BC_ERR_MEMORY : BC_ERR_UNSUPPORTED,
                       "FFmpeg cannot encode silence in %s: %s",
                       avcodec_get_name(reader->codec->codec_id), av_err2str(result));
    if (clip->run_count == 0)
        return BC_OK;
    return bc_demuxer_seek(demuxer, clip->container, clip->stream->index, clip->anchor_s, error);
}

void bc_audio_reader_close(bc_audio_reader *reader)
{
    avcodec_parameters_free(&reader->codec);
    av_packet_free(&reader->silence);
    av_packet_free(&reader->packet);
}

/* Reads on to a packet, counting those from the anchor on as the clip did. */
static bc_status read_packet(bc_audio_reader *reader, uint64_t wanted, bc_error *error)
{
    bc_demuxer *demuxer = reader->demuxer;
    while (reader->source_packet <= wanted) {
        bc_status status = bc_demuxer_next(demuxer, error);
        if (status != BC_OK)
            return status == BC_END ? bc_fail_changed(demuxer->container, error) : status;
        if (reader->source_packet == 0)
            reader->source_packet =
                bc_audio_packet_time_s(demuxer) > reader->clip->anchor_s - SAME_TIME_S;
        else
            reader->source_packet +=
                !(demuxer->packet->flags & (AV_PKT_FLAG_CORRUPT | AV_PKT_FLAG_DISCARD));
    }
    av_packet_move_ref(reader->packet, demuxer->packet);
    reader->sounding_count++;
    return BC_OK;
}

bc_status bc_audio_reader_next(bc_audio_reader *reader, bc_error *error)
{
    const bc_audio_clip *clip = reader->clip;
    double frame_s = clip->stream->frame_s;
    uint64_t slot = reader->slot++;
    double time_s = clip->grid_s + (double)slot * frame_s;
    if (slot > 1 && time_s + frame_s / 2 >= reader->duration_s)
        return BC_END;

    av_packet_unref(reader->packet);
    const bc_audio_run *run = reader->run < clip->run_count ? &clip->runs[reader->run] : NULL;
    if (run && slot >= run->slot) {
        BC_TRY(read_packet(reader, run->packet + slot - run->slot, error));
        reader->run += slot + 1 == run->slot + run->count;
    } else if (av_packet_ref(reader->packet, reader->silence) < 0) {
        return bc_fail_memory(error);
    }

    int64_t ticks = llround(time_s * BC_TS_TICKS_PER_S);
    reader->packet->pts = reader->packet->dts = BC_TS_PICTURE_START + ticks;
    reader->due_ticks = BC_MAX(ticks, 0);
    return BC_OK;
}
