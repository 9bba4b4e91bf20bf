#include "gateway/hls/packager.h"

#include <libavutil/crc.h>
#include <libavutil/intreadwrite.h>
#include <stdlib.h>
#include <string.h>

#include "support/array.h"

#define MAX_SEGMENT_BYTES (256 << 20)

/* ---- Frames --------------------------------------------------------------------------------- */

/* A change within a segment is left to the parameter sets that its pictures carry. */
static void take_fragment(void *context, unsigned pid, const bc_fragment *fragment)
{
    (void)pid;
    bc_hls_packager *self = context;
    if (fragment->config) {
        self->latest_header.size_bytes = 0;
        bc_buffer_append(&self->latest_header, fragment->bytes, fragment->size_bytes);
        self->is_header_new = true;
        return;
    }
    if (self->is_header_new && self->fragments.size_bytes == 0) {
        self->header.size_bytes = 0;
        bc_buffer_append(&self->header, self->latest_header.bytes, self->latest_header.size_bytes);
        self->next.header_number = self->end;
        self->is_header_new = false;
    }
    bc_buffer_append(&self->fragments, fragment->bytes, fragment->size_bytes);
}

static bc_status take_frame(void *context, size_t index, const bc_coded_frame *frame)
{
    bc_hls_packager *self = context;
    const bc_elementary_stream *stream = &self->demuxer.streams[index];
    bc_codec_config config, *current = &self->configs[index];
    bc_status status =
        frame->is_key ? bc_codec_read_config(stream->codec, frame, current, &config) : BC_AGAIN;
    if (status < 0)
        return status;
    if (status == BC_OK) {
        self->next.is_discontinuous |= current->name[0] && !self->has_frame[index];
        bc_buffer_clear(&current->extradata);
        *current = config;
    }
    self->has_frame[index] = true;
    return self->renditions[0].form == BC_HLS_MP4 && !stream->is_sound
               ? bc_fragmenter_add(&self->fragmenter, stream->codec, frame)
               : BC_OK;
}

static bc_status read_frames(bc_hls_packager *self, size_t size_bytes)
{
    memset(self->has_frame, 0, sizeof self->has_frame);
    BC_TRY(bc_pes_demuxer_push(&self->demuxer, self->open.bytes, size_bytes));
    BC_TRY(bc_pes_demuxer_flush(&self->demuxer));
    return bc_fragmenter_flush(&self->fragmenter);
}

/* ---- One sound track ------------------------------------------------------------------------ */

static uint8_t stream_type_of(const char *codec)
{
    return strcmp(codec, "aac") == 0    ? 0x0f
           : strcmp(codec, "ac3") == 0  ? 0x81
           : strcmp(codec, "eac3") == 0 ? 0x87
                                        : 0x03;
}

/* ISO/IEC 13818-1, 2.4.4.8: program 1, with one stream and no clock reference. */
static void write_program_map(unsigned pmt_pid, bc_hls_rendition *rendition, bc_buffer *out)
{
    const uint8_t head[] = {BC_TS_SYNC_BYTE, (uint8_t)(0x40 | pmt_pid >> 8), (uint8_t)pmt_pid, 0x10,
                            0};
    uint8_t section[21] = {2, 0xb0, sizeof section - 3, 0, 1, 0xc1, 0, 0, 0xff, 0xff, 0xf0, 0};
    section[12] = stream_type_of(rendition->track.codec);
    AV_WB16(section + 13, (uint16_t)(0xe000 | rendition->track.pid));
    AV_WB16(section + 15, 0xf000);
    AV_WL32(section + 17, av_crc(av_crc_get_table(AV_CRC_32_IEEE), UINT32_MAX, section, 17));
    uint8_t packet[BC_TS_PACKET_BYTES];
    memset(packet, 0xff, sizeof packet);
    memcpy(packet, head, sizeof head);
    memcpy(packet + sizeof head, section, sizeof section);
    bc_ts_renumber(packet, &rendition->table_counter);
    bc_buffer_append(out, packet, sizeof packet);
}

static void write_sound(bc_hls_packager *self, bc_hls_rendition *rendition, size_t size_bytes,
                        bc_buffer *out)
{
    for (size_t at = 0; at < size_bytes; at += BC_TS_PACKET_BYTES) {
        const uint8_t *packet = self->open.bytes + at;
        unsigned pid = bc_ts_pid(packet);
        if (pid == BC_TS_PAT_PID || pid == rendition->track.pid)
            bc_buffer_append(out, packet, BC_TS_PACKET_BYTES);
        if (pid == BC_TS_PAT_PID)
            write_program_map(self->demuxer.pmt_pid, rendition, out);
    }
}

/* ---- Segments ------------------------------------------------------------------------------- */

static bc_status append_to_log(bc_hls_packager *self, const bc_buffer *bytes, bc_spool_range *range,
                               bc_error *error)
{
    *range = (bc_spool_range){bc_hls_log_end(&self->log), bytes->size_bytes};
    bc_hls_log_append(&self->log, bytes->bytes, bytes->size_bytes);
    return bytes->has_failed || self->log.tail.has_failed ? bc_fail_memory(error) : BC_OK;
}

/* The open segment waits in the log, so that the gateway has only one at a time in memory. */
static bc_status load_open_segment(bc_hls_packager *self, bc_error *error)
{
    bc_buffer *open = &self->open;
    size_t size_bytes = (size_t)(bc_hls_log_end(&self->log) - self->open_offset_bytes);
    if (!bc_array_reserve(&open->bytes, &open->room_bytes, size_bytes, 1))
        return bc_fail_memory(error);
    open->size_bytes = size_bytes;
    return bc_hls_log_read(&self->log, self->open_offset_bytes, open->bytes, size_bytes, error);
}

static bc_status append_part(bc_hls_packager *self, size_t index, const bc_hls_segment *segment,
                             bc_error *error)
{
    bc_hls_rendition *rendition = &self->renditions[index];
    bc_spool_range *range = &self->next.parts[index];
    size_t size_bytes = (size_t)segment->size_bytes;
    if (rendition->form == BC_HLS_WHOLE)
        return BC_OK; /* it is in place */
    if (rendition->form == BC_HLS_MP4)
        return append_to_log(self, &self->fragments, range, error);
    bc_buffer part = {0};
    if (rendition->form == BC_HLS_SOUND)
        write_sound(self, rendition, size_bytes, &part);
    else if (rendition->form == BC_HLS_WEBVTT)
        bc_cue_window_write(&self->cues, index, segment, &part);
    bc_status status = append_to_log(self, &part, range, error);
    bc_buffer_clear(&part);
    return status;
}

static bc_status add_segment(bc_hls_packager *self, const bc_hls_segment *segment, bc_error *error)
{
    bc_hls_entry *entry = &self->next;
    size_t count = (size_t)(self->end - self->first), size_bytes = (size_t)segment->size_bytes;
    entry->duration_s = segment->duration_s;
    entry->parts = bc_array_new(self->rendition_count, sizeof *entry->parts);
    if (!entry->parts ||
        !bc_array_reserve(&self->entries, &self->entry_room, count + 1, sizeof *entry))
        return bc_fail_memory(error);
    BC_TRY(load_open_segment(self, error));
    if (self->renditions[0].form == BC_HLS_WHOLE)
        entry->parts[0] = (bc_spool_range){self->open_offset_bytes, size_bytes};
    bc_hls_log_truncate(&self->log, self->open_offset_bytes + entry->parts[0].size_bytes);
    bc_status status = read_frames(self, size_bytes);
    if (status != BC_OK)
        return bc_fail(error, status, "the title's media cannot be put into HLS segments");
    BC_TRY(append_to_log(self, &self->header, &entry->header, error));
    for (size_t i = 0; i < self->rendition_count; i++)
        BC_TRY(append_part(self, i, segment, error));

    self->entries[count] = *entry;
    self->end++;
    *entry = (bc_hls_entry){.discontinuities = entry->discontinuities + entry->is_discontinuous,
                            .header_number = entry->header_number};
    bc_cue_window_pass(&self->cues, segment);
    self->open_offset_bytes = bc_hls_log_end(&self->log);
    bc_hls_log_append(&self->log, self->open.bytes + size_bytes,
                      self->open.size_bytes - size_bytes);
    bc_buffer_clear(&self->open);
    bc_buffer_clear(&self->fragments);
    return BC_OK;
}

bc_status bc_hls_packager_add(bc_hls_packager *packager, const uint8_t *packet, bc_error *error)
{
    if (packet)
        bc_hls_log_append(&packager->log, packet, BC_TS_PACKET_BYTES);
    if (packager->log.tail.has_failed)
        return bc_fail_memory(error);
    if (bc_hls_log_end(&packager->log) - packager->open_offset_bytes > MAX_SEGMENT_BYTES)
        return bc_fail(error, BC_ERR_LIMIT, "an HLS segment would be over %d MiB",
                       MAX_SEGMENT_BYTES >> 20);
    bc_hls_segment segment;
    bool is_cut = packet ? bc_segmenter_add(&packager->segmenter, packet, &segment)
                         : bc_segmenter_finish(&packager->segmenter, &segment);
    return is_cut ? add_segment(packager, &segment, error) : BC_OK;
}

void bc_hls_packager_drop_first(bc_hls_packager *packager)
{
    bc_hls_entry *entries = packager->entries;
    bc_spool_range last = entries->parts[packager->rendition_count - 1];
    const bc_spool *spool = &packager->log.spool;
    spool->release(spool->context, 0, last.offset_bytes + last.size_bytes);
    free(entries->parts);
    memmove(entries, entries + 1, (size_t)(packager->end - ++packager->first) * sizeof *entries);
}

/* ---- The whole ------------------------------------------------------------------------------ */

bc_status bc_hls_packager_open(bc_hls_packager *packager, bc_receiver *receiver,
                               const char *spool_directory, bc_error *error)
{
    bc_hls_rendition *renditions = packager->renditions;
    size_t count = 0;
    bc_track_info track;
    for (; count < BC_HLS_MAX_RENDITIONS &&
           bc_receiver_track(receiver, count, &track, sizeof track) == BC_OK;
         count++) {
        bc_hls_form form = track.kind == BC_MEDIA_TRACK_AUDIO ? BC_HLS_SOUND : BC_HLS_WEBVTT;
        if (count == 0)
            form = strcmp(track.codec, "hevc") == 0 ? BC_HLS_MP4 : BC_HLS_WHOLE;
        else if (count == 1 && form == BC_HLS_SOUND && renditions[0].form == BC_HLS_WHOLE)
            form = BC_HLS_WITHIN;
        renditions[count] = (bc_hls_rendition){.track = track, .form = form};
    }
    packager->rendition_count = BC_MAX(count, 1); /* format 1 lists no tracks */

    bc_promise promise;
    bc_receiver_promise(receiver, &promise, sizeof promise);
    int64_t start_ticks = (int64_t)(promise.start_s * BC_TS_TICKS_PER_S);
    packager->segmenter =
        (bc_segmenter){.clock_ticks = start_ticks, .is_hevc = renditions[0].form == BC_HLS_MP4};
    packager->demuxer =
        (bc_pes_demuxer){.on_frame = take_frame, .context = packager, .clock_ticks = start_ticks};
    packager->fragmenter = (bc_fragmenter){.on_fragment = take_fragment, .context = packager};
    return bc_spool_open(spool_directory, &packager->log.spool, sizeof packager->log.spool, error);
}

void bc_hls_packager_clear(bc_hls_packager *packager)
{
    for (uint64_t i = 0; i < packager->end - packager->first; i++)
        free(packager->entries[i].parts);
    free(packager->entries);
    free(packager->next.parts);
    for (size_t i = 0; i < BC_MAX_STREAMS; i++)
        bc_buffer_clear(&packager->configs[i].extradata);
    bc_fragmenter_clear(&packager->fragmenter);
    bc_pes_demuxer_clear(&packager->demuxer);
    bc_cue_window_clear(&packager->cues);
    bc_buffer_clear(&packager->open);
    bc_buffer_clear(&packager->latest_header);
    bc_buffer_clear(&packager->header);
    bc_buffer_clear(&packager->fragments);
    bc_hls_log_close(&packager->log);
}
