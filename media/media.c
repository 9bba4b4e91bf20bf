#include "media/media.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "media/curve.h"
#include "media/mux.h"
#include "media/stream_info.h"
#include "support/array.h"

#define SCAN_SHARE 0.3 /* of the time that a portion takes */

/* Keeps the latest file open, since many portions may be cut from it. */
typedef struct bc_remuxer {
    bc_demuxer video;
    bc_demuxer audio;
} bc_remuxer;

static void close_file(bc_remuxer *remuxer)
{
    bc_demuxer_close(&remuxer->video);
    bc_demuxer_close(&remuxer->audio);
}

static bc_status open_file(bc_remuxer *remuxer, const char *file, bc_error *error)
{
    if (remuxer->video.file && strcmp(remuxer->video.file, file) == 0)
        return BC_OK;
    close_file(remuxer);
    av_log_set_level(AV_LOG_QUIET);
    bc_status status = bc_demuxer_open(&remuxer->video, file, AVMEDIA_TYPE_VIDEO, error);
    if (status == BC_OK)
        status = bc_demuxer_open(&remuxer->audio, file, AVMEDIA_TYPE_AUDIO, error);
    if (status != BC_OK)
        close_file(remuxer);
    return status;
}

static bc_status refuse_change(const char *file, bc_error *error)
{
    return bc_fail(error, BC_ERR_INPUT, "%s changed while it was being read; try again", file);
}

static bc_status remux(bc_remuxer *remuxer, const bc_reporter *reporter, bc_packet_sink sink,
                       double *duration_s, bc_error *error)
{
    BC_TRY(open_file(remuxer, reporter->source->file, error));
    bc_stream_info format = bc_stream_info_of(&remuxer->video, &remuxer->audio);
    if (!bc_stream_info_is_carried(&format) || (format.audio && format.sample_rate_hz <= 0))
        return refuse_change(format.file, error);

    bc_reporter stage = *reporter;
    stage.share = reporter->share * SCAN_SHARE;
    bc_cut cut;
    bc_status status = bc_cut_find(&stage, &remuxer->video, &cut, error);
    if (status == BC_OK) {
        stage.done += stage.share;
        stage.share = reporter->share - stage.share;
        *duration_s = (double)cut.duration_ticks / BC_TS_TICKS_PER_S;
        status = bc_mux(&stage, &remuxer->video, &remuxer->audio, &cut, sink, error);
    }
    if (status != BC_OK)
        close_file(remuxer);
    return status;
}

static bc_reporter make_reporter(const bc_media_source *source, const bc_media_hooks *hooks)
{
    return (bc_reporter){
        .source = source, .hooks = hooks ? *hooks : (bc_media_hooks){0}, .share = 1};
}

/* ---- Measuring ------------------------------------------------------------------------------ */

typedef struct entry {
    const bc_media_source *source;
    bc_media_measurement *result;
    bc_stream_info format;
    bool repeats_file; /* an earlier source is cut from the same one */
} entry;

typedef struct measuring_sink {
    bc_curve curve;
    uint64_t size_bytes;
    double time_s;
} measuring_sink;

static bc_status measure_packet(void *context, const uint8_t packet[BC_TS_PACKET_BYTES],
                                bc_error *error)
{
    measuring_sink *so_far = context;
    if (bc_ts_advance_clock(packet, &so_far->time_s) &&
        !bc_curve_step(&so_far->curve, so_far->size_bytes, so_far->time_s))
        return bc_fail_memory(error);
    so_far->size_bytes += BC_TS_PACKET_BYTES;
    return BC_OK;
}

static bc_status measure_portion(bc_remuxer *remuxer, const bc_reporter *reporter,
                                 bc_media_measurement *result, bc_error *error)
{
    measuring_sink found = {0};
    double duration_s = 0;
    bc_status status =
        remux(remuxer, reporter, (bc_packet_sink){&found, measure_packet}, &duration_s, error);
    if (status == BC_OK && !bc_curve_finish(&found.curve, found.size_bytes, duration_s))
        status = bc_fail_memory(error);
    if (status != BC_OK) {
        free(found.curve.points);
        return status;
    }
    *result = (bc_media_measurement){duration_s, found.size_bytes, found.curve.points,
                                     (uint32_t)found.curve.count};
    return BC_OK;
}

static int by_given_order(const void *a, const void *b)
{
    const bc_media_source *first = ((const entry *)a)->source;
    const bc_media_source *second = ((const entry *)b)->source;
    return (first > second) - (first < second);
}

static int by_file(const void *a, const void *b)
{
    int order = strcmp(((const entry *)a)->source->file, ((const entry *)b)->source->file);
    return order != 0 ? order : by_given_order(a, b);
}

/* Looks at the head of every file before reading any in full, so that a misfit is refused early. */
static bc_status check_formats(bc_remuxer *remuxer, entry *entries, size_t count,
                               const bc_media_hooks *hooks, bc_error *error)
{
    qsort(entries, count, sizeof *entries, by_file);
    for (size_t i = 0; i < count; i++) {
        const char *file = entries[i].source->file;
        bc_reporter reporter = make_reporter(entries[i].source, hooks);
        BC_TRY(bc_reporter_progress(&reporter, 0, error));
        BC_TRY(bc_reporter_locate(&reporter, open_file(remuxer, file, error), error));
        entries[i].format = bc_stream_info_of(&remuxer->video, &remuxer->audio);
        entries[i].repeats_file = i > 0 && strcmp(file, entries[i - 1].source->file) == 0;
    }

    qsort(entries, count, sizeof *entries, by_given_order);
    const bc_stream_info *reference = NULL;
    for (size_t i = 0; i < count && !reference; i++)
        reference = bc_stream_info_is_carried(&entries[i].format) ? &entries[i].format : NULL;
    for (size_t i = 0; i < count; i++) {
        bc_reporter reporter = make_reporter(entries[i].source, hooks);
        if (!entries[i].repeats_file)
            BC_TRY(bc_reporter_locate(
                &reporter, bc_stream_info_check(&reporter, &entries[i].format, reference, error),
                error));
    }
    return BC_OK;
}

static bc_status measure_all(bc_remuxer *remuxer, entry *entries, size_t count,
                             const bc_media_hooks *hooks, bc_error *error)
{
    BC_TRY(check_formats(remuxer, entries, count, hooks, error));
    qsort(entries, count, sizeof *entries, by_file);
    for (size_t i = 0; i < count; i++) {
        bc_reporter reporter = make_reporter(entries[i].source, hooks);
        reporter.share = 1 / (double)count;
        reporter.done = (double)i * reporter.share;
        BC_TRY(bc_reporter_locate(
            &reporter, measure_portion(remuxer, &reporter, entries[i].result, error), error));
    }
    return BC_OK;
}

bc_status bc_media_measure(const bc_media_source *sources, size_t count,
                           const bc_media_hooks *hooks, bc_media_measurement *results,
                           bc_error *error)
{
    entry *entries = bc_array_new(count, sizeof *entries);
    if (!entries)
        return bc_fail_memory(error);
    for (size_t i = 0; i < count; i++)
        entries[i] = (entry){.source = &sources[i], .result = &results[i]};

    bc_remuxer remuxer = {0};
    bc_status status = measure_all(&remuxer, entries, count, hooks, error);
    close_file(&remuxer);
    free(entries);
    return status;
}

/* ---- Writing -------------------------------------------------------------------------------- */

typedef struct writer {
    const char *file;
    int fd;
    uint64_t left_bytes;
    size_t held_bytes;
    uint8_t held[256 * BC_TS_PACKET_BYTES];
} writer;

static bc_status flush(writer *out, bc_error *error)
{
    for (size_t at = 0; at < out->held_bytes;) {
        ssize_t written_bytes = write(out->fd, out->held + at, out->held_bytes - at);
        if (written_bytes < 0 && errno != EINTR)
            return bc_fail(error, BC_ERR_IO, "cannot write the remuxed copy of %s: %s", out->file,
                           strerror(errno));
        at += written_bytes > 0 ? (size_t)written_bytes : 0;
    }
    out->held_bytes = 0;
    return BC_OK;
}

static bc_status write_packet(void *context, const uint8_t packet[BC_TS_PACKET_BYTES],
                              bc_error *error)
{
    writer *out = context;
    if (out->left_bytes < BC_TS_PACKET_BYTES)
        return refuse_change(out->file, error);
    memcpy(out->held + out->held_bytes, packet, BC_TS_PACKET_BYTES);
    out->held_bytes += BC_TS_PACKET_BYTES;
    out->left_bytes -= BC_TS_PACKET_BYTES;
    return out->held_bytes == sizeof out->held || out->left_bytes == 0 ? flush(out, error) : BC_OK;
}

bc_status bc_media_write(const bc_media_source *source, const bc_media_measurement *measured,
                         int fd, const bc_media_hooks *hooks, bc_error *error)
{
    bc_reporter reporter = make_reporter(source, hooks);
    reporter.hooks.note = NULL;
    writer out = {.file = source->file, .fd = fd, .left_bytes = measured->size_bytes};
    bc_remuxer remuxer = {0};
    double duration_s = 0;
    bc_status status =
        remux(&remuxer, &reporter, (bc_packet_sink){&out, write_packet}, &duration_s, error);
    close_file(&remuxer);
    if (status == BC_OK && (out.left_bytes > 0 || duration_s != measured->duration_s))
        status = refuse_change(source->file, error);
    return bc_reporter_locate(&reporter, status, error);
}
