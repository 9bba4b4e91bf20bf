#include "media/cut.h"

#include <libavutil/parseutils.h>
#include <math.h>

#include "media/stream_info.h"
#include "media/suggestion.h"
#include "proto/ts.h"
#include "support/array.h"
#include "support/units.h"

#define MAX_STILL_S   3600.0 /* between two pictures */
#define MAX_TS_STEP_S 10.0   /* past this, ffmpeg also takes a step in MPEG-TS for a break */
#define MAX_MISSING_S 0.5    /* of the length that a file declares */

/* A place to cut: a key frame, or the end of the picture. */
typedef struct cut_point {
    int64_t timestamp;
    double time_s; /* from the file's first picture, as the title counts */
    bool is_open;  /* pictures that are shown before it depend on it */
    bool is_set;
} cut_point;

typedef struct scan {
    const bc_reporter *reporter;
    bc_demuxer *video;
    cut_point start;
    cut_point end;
    int64_t recent[2 * BC_MAX_REORDER]; /* the latest timestamps, in decoding order */
    uint64_t picture_count;
    int64_t latest;     /* the greatest timestamp */
    int64_t latest_end; /* and when that picture gives way */
    unsigned reorder;
} scan;

/* Matroska rounds to milliseconds. Left so, the error would add up from join to join. */
int64_t bc_cut_ticks(const bc_cut *cut, const bc_demuxer *video, int64_t timestamp)
{
    double time_s = bc_demuxer_seconds(video, av_sat_sub64(timestamp, cut->start));
    double unit_s = av_q2d(video->stream->time_base);
    double frame_s = bc_demuxer_frame_s(video);
    double regular_s = round(time_s / frame_s) * frame_s;
    if (unit_s < frame_s / 4 && fabs(regular_s - time_s) < 1.5 * unit_s)
        time_s = regular_s;
    return llround(fmin(time_s, 2 * BC_MAX_DURATION_S) * BC_TS_TICKS_PER_S);
}

static double title_time_s(const scan *found, int64_t timestamp)
{
    return bc_demuxer_seconds(found->video, timestamp) - bc_demuxer_start_s(found->video);
}

static bc_status refuse_timestamps(const scan *found, const char *fault, bc_error *error)
{
    const char *file = found->video->file;
    double time_s = found->picture_count ? title_time_s(found, found->latest) : 0;
    return bc_fail(
        error, BC_ERR_INPUT, "%s %s, %s in. To mend it:\n%s", file, fault,
        bc_format_time(time_s).text,
        bc_suggest_ffmpeg(file, "-c:v %s -c:a copy",
                          bc_stream_info_encoder(found->video->stream->codecpar->codec_id))
            .text);
}

static bc_status count_picture(scan *found, const AVPacket *packet, bc_error *error)
{
    const bc_demuxer *video = found->video;
    if (packet->pts == AV_NOPTS_VALUE)
        return refuse_timestamps(found, "has a picture with no timestamp", error);

    unsigned later_count = 0;
    for (size_t i = 0; i < BC_MIN(found->picture_count, BC_COUNT(found->recent)); i++)
        later_count += found->recent[i] > packet->pts;
    double step_s = title_time_s(found, packet->pts) - title_time_s(found, found->latest);
    bool may_break = video->context->iformat->flags & AVFMT_TS_DISCONT;
    bool is_early_key = packet->flags & AV_PKT_FLAG_KEY && later_count > 0;
    if (found->picture_count > 0 && (later_count > BC_MAX_REORDER || is_early_key ||
                                     fabs(step_s) > (may_break ? MAX_TS_STEP_S : MAX_STILL_S)))
        return refuse_timestamps(found, "has a jump in its timestamps", error);

    found->reorder = BC_MAX(found->reorder, later_count);
    if (found->picture_count == 0 || packet->pts > found->latest) {
        double unit_s = av_q2d(video->stream->time_base);
        double shown_s = packet->duration > 0 ? bc_demuxer_seconds(video, packet->duration)
                                              : bc_demuxer_frame_s(video);
        found->latest = packet->pts;
        found->latest_end =
            av_sat_add64(packet->pts, BC_MAX(llround(fmin(shown_s, MAX_STILL_S) / unit_s), 1));
    }
    found->recent[found->picture_count++ % BC_COUNT(found->recent)] = packet->pts;
    return BC_OK;
}

static void keep_nearer(cut_point *best, cut_point candidate, double wanted_s)
{
    if (!best->is_set || isinf(wanted_s) ||
        fabs(candidate.time_s - wanted_s) < fabs(best->time_s - wanted_s))
        *best = candidate;
}

static cut_point point_at(const scan *found, int64_t timestamp)
{
    return (cut_point){
        .timestamp = timestamp, .time_s = title_time_s(found, timestamp), .is_set = true};
}

/* The length that the file's header gives its picture, or 0. */
static double declared_s(const bc_demuxer *video)
{
    const AVDictionaryEntry *tag = av_dict_get(video->stream->metadata, "DURATION", NULL, 0);
    int64_t tagged_us;
    if (video->context->duration_estimation_method != AVFMT_DURATION_FROM_STREAM)
        return 0;
    if (tag && av_parse_time(&tagged_us, tag->value, 1) == 0)
        return fmin((double)tagged_us, (double)video->context->duration) / 1e6;
    return video->stream->nb_frames > 0 ? bc_demuxer_seconds(video, video->stream->duration) : 0;
}

static bc_status reach_end(scan *found, bc_error *error)
{
    const bc_media_source *source = found->reporter->source;
    if (!found->start.is_set)
        return refuse_timestamps(found, "ends with no key frame", error);
    cut_point end = point_at(found, found->latest_end);
    double length_s = fmax(end.time_s, bc_demuxer_seconds(found->video, end.timestamp));
    if (source->to_s > end.time_s && length_s < declared_s(found->video) - MAX_MISSING_S)
        return refuse_timestamps(found, "is truncated", error);
    if (source->from_s >= end.time_s)
        return bc_fail(error, BC_ERR_INPUT, "`from` is %s, but %s is only %s long",
                       bc_format_time(source->from_s).text, source->file,
                       bc_format_time(end.time_s).text);

    keep_nearer(&found->end, end, source->to_s);
    return BC_OK;
}

/* Reads from a key frame before `from` to one after `to`. */
static bc_status find_cut_points(scan *found, bc_error *error)
{
    const bc_media_source *source = found->reporter->source;
    bc_demuxer *video = found->video;
    BC_TRY(bc_demuxer_seek(video, bc_demuxer_start_s(video) + source->from_s, error));
    double length_s = fmin(source->to_s, (double)video->context->duration / AV_TIME_BASE);

    bool is_last = false;
    bc_status status;
    while ((status = bc_demuxer_next(video, error)) == BC_OK) {
        const AVPacket *packet = video->packet;
        bool is_key = packet->flags & AV_PKT_FLAG_KEY;
        if (!is_key && !found->start.is_set)
            continue;
        if (!is_key && packet->pts != AV_NOPTS_VALUE) {
            found->start.is_open |= packet->pts < found->start.timestamp;
            found->end.is_open |= packet->pts < found->end.timestamp;
        }
        if (is_last)
            return BC_OK;
        BC_TRY(count_picture(found, packet, error));

        cut_point here = point_at(found, found->latest);
        if (is_key) {
            if (!found->start.is_set || source->from_s > 0)
                keep_nearer(&found->start, here, source->from_s);
            keep_nearer(&found->end, here, source->to_s);
            is_last = here.time_s >= source->to_s;
        }
        double fraction = (here.time_s - source->from_s) / fmax(length_s - source->from_s, 1);
        BC_TRY(bc_reporter_progress(found->reporter, fraction, error));
    }
    return status == BC_END ? reach_end(found, error) : status;
}

/* The command that puts a clean key frame at each end of the portion. */
static bc_suggested_command force_key_frames(const scan *found)
{
    const bc_media_source *source = found->reporter->source;
    long long from_ms = llround(source->from_s * 1e3);
    long long to_ms = isinf(source->to_s) ? from_ms : llround(source->to_s * 1e3);
    return bc_suggest_ffmpeg(
        source->file,
        "-c:v %s -flags +cgop -forced-idr 1 -force_key_frames %lldms,%lldms -c:a copy",
        bc_stream_info_encoder(found->video->stream->codecpar->codec_id), from_ms, to_ms);
}

static void note_moves(const scan *found)
{
    const bc_reporter *reporter = found->reporter;
    const bc_media_source *source = reporter->source;
    double slack_s = bc_demuxer_frame_s(found->video) / 2;
    if (fabs(found->start.time_s - source->from_s) > slack_s)
        bc_reporter_note(reporter,
                         "the start moved from %.3f s to %.3f s, the nearest key frame of %s",
                         source->from_s, found->start.time_s, source->file);
    if (isfinite(source->to_s) && fabs(found->end.time_s - source->to_s) > slack_s)
        bc_reporter_note(reporter, "the end moved from %.3f s to %.3f s, the %s of %s",
                         source->to_s, found->end.time_s,
                         found->end.timestamp == found->latest_end ? "end" : "nearest key frame",
                         source->file);
    if (found->start.is_open || found->end.is_open)
        bc_reporter_note(
            reporter,
            "%s has an open GOP at the cut, so the few pictures that straddle it are left "
            "out. For a clean cut:\n%s",
            source->file, force_key_frames(found).text);
}

bc_status bc_cut_find(const bc_reporter *reporter, bc_demuxer *video, bc_cut *cut, bc_error *error)
{
    scan found = {.reporter = reporter, .video = video};
    BC_TRY(find_cut_points(&found, error));
    *cut = (bc_cut){
        .start = found.start.timestamp, .end = found.end.timestamp, .reorder = found.reorder};
    cut->duration_ticks = bc_cut_ticks(cut, video, cut->end);
    if (cut->duration_ticks <= 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "nothing is left once `from` and `to` move to their nearest key frames, at "
                       "%.3f s in %s. To add key frames:\n%s",
                       found.start.time_s, video->file, force_key_frames(&found).text);
    if ((double)cut->duration_ticks > BC_MAX_DURATION_S * BC_TS_TICKS_PER_S)
        return bc_fail(error, BC_ERR_LIMIT, "%s is longer than the limit of %s", video->file,
                       bc_format_time(BC_MAX_DURATION_S).text);
    note_moves(&found);
    return BC_OK;
}
