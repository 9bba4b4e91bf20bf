#include "media/media.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "media/curve.h"
#include "media/format.h"
#include "media/mux.h"
#include "support/array.h"

#define SURVEY_SHARE 0.3 /* of the time that a portion takes */

struct bc_remuxer {
    const bc_title *title;
    bc_track video;
    bc_track audio;
};

static void close_file(bc_remuxer *remuxer)
{
    bc_track_close(&remuxer->video);
    bc_track_close(&remuxer->audio);
}

static bc_status open_file(bc_remuxer *remuxer, const char *file, bc_error *error)
{
    if (remuxer->video.file && strcmp(remuxer->video.file, file) == 0)
        return BC_OK;
    close_file(remuxer);
    av_log_set_level(AV_LOG_QUIET);
    bc_status status = bc_track_open(&remuxer->video, file, AVMEDIA_TYPE_VIDEO, error);
    if (status == BC_OK)
        status = bc_track_open(&remuxer->audio, file, AVMEDIA_TYPE_AUDIO, error);
    if (status != BC_OK)
        close_file(remuxer);
    return status;
}

static bc_status refuse_change(const char *file, bc_error *error)
{
    return bc_fail(error, BC_ERR_INPUT, "%s changed while it was being read; try again", file);
}

static bc_status remux(bc_remuxer *remuxer, const bc_job *job, bc_packet_sink sink,
                       double *duration_s, bc_error *error)
{
    BC_TRY(open_file(remuxer, job->portion->file, error));
    bc_format format = bc_format_of(&remuxer->video, &remuxer->audio);
    if (!bc_format_is_carried(&format) || (format.audio && format.sample_rate_hz <= 0))
        return refuse_change(format.file, error);

    bc_job stage = *job;
    stage.share = job->share * SURVEY_SHARE;
    bc_cut cut;
    bc_status status = bc_cut_find(&stage, &remuxer->video, &cut, error);
    if (status == BC_OK) {
        stage.done += stage.share;
        stage.share = job->share - stage.share;
        *duration_s = (double)cut.duration_ticks / BC_TS_TICKS_PER_S;
        status = bc_mux(&stage, &remuxer->video, &remuxer->audio, &cut, sink, error);
    }
    if (status != BC_OK)
        close_file(remuxer);
    return status;
}

static bc_job start_job(const bc_title *title, const bc_title_portion *portion,
                        const bc_media_hooks *hooks)
{
    return (bc_job){.title = title,
                    .portion = portion,
                    .hooks = hooks ? *hooks : (bc_media_hooks){0},
                    .share = 1};
}

/* ---- Measuring ------------------------------------------------------------------------------ */

typedef struct entry {
    bc_title_portion *portion;
    bc_format format;
    bool repeats_file; /* an earlier portion of the title is cut from the same one */
} entry;

typedef struct gauge {
    bc_curve curve;
    uint64_t size_bytes;
    double time_s;
} gauge;

static bc_status gauge_packet(void *context, const uint8_t packet[BC_TS_PACKET_BYTES],
                              bc_error *error)
{
    gauge *so_far = context;
    if (bc_ts_advance_clock(packet, &so_far->time_s) &&
        !bc_curve_step(&so_far->curve, so_far->size_bytes, so_far->time_s))
        return bc_fail_memory(error);
    so_far->size_bytes += BC_TS_PACKET_BYTES;
    return BC_OK;
}

static bc_status measure_portion(bc_remuxer *remuxer, const bc_job *job, bc_title_portion *portion,
                                 bc_error *error)
{
    gauge found = {0};
    double duration_s = 0;
    bc_status status =
        remux(remuxer, job, (bc_packet_sink){&found, gauge_packet}, &duration_s, error);
    if (status == BC_OK && !bc_curve_finish(&found.curve, found.size_bytes, duration_s))
        status = bc_fail_memory(error);
    if (status != BC_OK) {
        free(found.curve.points);
        return status;
    }
    free(portion->curve);
    portion->curve = found.curve.points;
    portion->curve_count = (uint32_t)found.curve.count;
    portion->duration_s = duration_s;
    portion->size_bytes = found.size_bytes;
    return BC_OK;
}

static int by_title_order(const void *a, const void *b)
{
    const bc_title_portion *first = ((const entry *)a)->portion;
    const bc_title_portion *second = ((const entry *)b)->portion;
    return (first > second) - (first < second);
}

static int by_file(const void *a, const void *b)
{
    int order = strcmp(((const entry *)a)->portion->file, ((const entry *)b)->portion->file);
    return order != 0 ? order : by_title_order(a, b);
}

/* Looks at the head of every file before reading any in full, so that a misfit is refused early. */
static bc_status check_formats(bc_remuxer *remuxer, entry *entries, size_t count,
                               const bc_media_hooks *hooks, bc_error *error)
{
    qsort(entries, count, sizeof *entries, by_file);
    for (size_t i = 0; i < count; i++) {
        const char *file = entries[i].portion->file;
        bc_job job = start_job(remuxer->title, entries[i].portion, hooks);
        BC_TRY(bc_job_progress(&job, 0, error));
        BC_TRY(bc_job_locate(&job, open_file(remuxer, file, error), error));
        entries[i].format = bc_format_of(&remuxer->video, &remuxer->audio);
        entries[i].repeats_file = i > 0 && strcmp(file, entries[i - 1].portion->file) == 0;
    }

    qsort(entries, count, sizeof *entries, by_title_order);
    const bc_format *model = NULL;
    for (size_t i = 0; i < count && !model; i++)
        model = bc_format_is_carried(&entries[i].format) ? &entries[i].format : NULL;
    for (size_t i = 0; i < count; i++) {
        bc_job job = start_job(remuxer->title, entries[i].portion, hooks);
        if (!entries[i].repeats_file)
            BC_TRY(bc_job_locate(&job, bc_format_check(&job, &entries[i].format, model, error),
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
        bc_job job = start_job(remuxer->title, entries[i].portion, hooks);
        job.share = 1 / (double)count;
        job.done = (double)i * job.share;
        BC_TRY(
            bc_job_locate(&job, measure_portion(remuxer, &job, entries[i].portion, error), error));
    }
    return BC_OK;
}

bc_status bc_media_measure(bc_title *title, const bc_media_hooks *hooks, bc_error *error)
{
    entry *entries = bc_array_new(title->portion_count, sizeof *entries);
    if (!entries)
        return bc_fail_memory(error);
    size_t count = 0;
    for (uint32_t i = 0; i < title->portion_count; i++)
        if (title->portions[i].content == BC_CONTENT_MEDIA)
            entries[count++].portion = &title->portions[i];

    bc_remuxer remuxer = {.title = title};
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

bc_status bc_remuxer_create(const bc_title *title, bc_remuxer **remuxer, bc_error *error)
{
    *remuxer = bc_array_new(1, sizeof **remuxer);
    if (!*remuxer)
        return bc_fail_memory(error);
    (*remuxer)->title = title;
    return BC_OK;
}

void bc_remuxer_destroy(bc_remuxer *remuxer)
{
    if (remuxer)
        close_file(remuxer);
    free(remuxer);
}

bc_status bc_remuxer_write(bc_remuxer *remuxer, uint32_t portion, int fd,
                           const bc_media_hooks *hooks, bc_error *error)
{
    const bc_title_portion *measured = &remuxer->title->portions[portion];
    bc_job job = start_job(remuxer->title, measured, hooks);
    job.hooks.note = NULL;
    writer out = {.file = measured->file, .fd = fd, .left_bytes = measured->size_bytes};
    double duration_s = 0;
    bc_status status =
        remux(remuxer, &job, (bc_packet_sink){&out, write_packet}, &duration_s, error);
    if (status == BC_OK && (out.left_bytes > 0 || duration_s != measured->duration_s))
        status = refuse_change(measured->file, error);
    return bc_job_locate(&job, status, error);
}
