#include "media/track.h"

#include <errno.h>
#include <libavutil/avstring.h>
#include <string.h>
#include <sys/stat.h>

#include "media/mend.h"

/* Playlists and scripts are left out, since they would open other files, or the network. */
#define CONTAINERS "mov,matroska,mpegts,flv"

static bc_status check_file(const char *file, bc_error *error)
{
    struct stat facts;
    if (stat(file, &facts) != 0)
        return bc_fail(error, BC_ERR_INPUT, "cannot read %s: %s", file, strerror(errno));
    if (!S_ISREG(facts.st_mode))
        return bc_fail(error, BC_ERR_INPUT, "%s is not a regular file", file);
    if (facts.st_size == 0)
        return bc_fail(error, BC_ERR_INPUT, "%s is empty", file);
    return BC_OK;
}

static int open_demuxer(bc_track *track)
{
    AVDictionary *options = NULL;
    char *url = av_asprintf("file:%s", track->file);
    int result = AVERROR(ENOMEM);
    if (url && av_dict_set(&options, "protocol_whitelist", "file", 0) >= 0 &&
        av_dict_set(&options, "format_whitelist", CONTAINERS, 0) >= 0)
        result = avformat_open_input(&track->demuxer, url, NULL, &options);
    av_dict_free(&options);
    av_free(url);
    return result < 0 ? result : avformat_find_stream_info(track->demuxer, NULL);
}

/* The first stream of the type that is marked as the default, or else the first. */
static AVStream *pick_stream(const AVFormatContext *demuxer, enum AVMediaType type)
{
    AVStream *first = NULL;
    for (unsigned i = 0; i < demuxer->nb_streams; i++) {
        AVStream *stream = demuxer->streams[i];
        if (stream->codecpar->codec_type != type ||
            stream->disposition & AV_DISPOSITION_ATTACHED_PIC)
            continue;
        if (stream->disposition & AV_DISPOSITION_DEFAULT)
            return stream;
        first = first ? first : stream;
    }
    return first;
}

bc_status bc_track_open(bc_track *track, const char *file, enum AVMediaType type, bc_error *error)
{
    *track = (bc_track){.file = file, .type = type, .is_untouched = true};
    BC_TRY(check_file(file, error));
    track->packet = av_packet_alloc();
    int result = track->packet ? open_demuxer(track) : AVERROR(ENOMEM);
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    if (result == AVERROR(EACCES) || result == AVERROR(EMFILE))
        return bc_fail(error, BC_ERR_INPUT, "cannot read %s: %s", file, av_err2str(result));
    if (result < 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s is not a complete MP4, Matroska, MPEG-TS or FLV file. If it is video of "
                       "another kind, convert it:\n%s",
                       file, bc_mend(file, BC_MEND_ENCODE).text);

    track->stream = pick_stream(track->demuxer, type);
    for (unsigned i = 0; i < track->demuxer->nb_streams; i++)
        if (track->demuxer->streams[i] != track->stream)
            track->demuxer->streams[i]->discard = AVDISCARD_ALL;
    return BC_OK;
}

void bc_track_close(bc_track *track)
{
    avformat_close_input(&track->demuxer);
    av_packet_free(&track->packet);
    *track = (bc_track){0};
}

bc_status bc_track_next(bc_track *track, bc_error *error)
{
    track->is_untouched = false;
    if (track->is_held) {
        track->is_held = false;
        return BC_OK;
    }
    int result;
    do {
        av_packet_unref(track->packet);
        result = av_read_frame(track->demuxer, track->packet);
    } while (result >= 0 &&
             (track->packet->stream_index != track->stream->index || track->packet->size == 0));

    if (result == AVERROR_EOF)
        return BC_END;
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    if (result < 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s is truncated or damaged (%s). To keep what can be read:\n%s",
                       track->file, av_err2str(result), bc_mend(track->file, BC_MEND_ENCODE).text);
    return BC_OK;
}

/* Seeking to the start can miss the first packets, such as those before an MP4's edit list. */
bc_status bc_track_rewind(bc_track *track, bc_error *error)
{
    if (track->is_untouched)
        return BC_OK;
    const char *file = track->file;
    enum AVMediaType type = track->type;
    bc_track_close(track);
    BC_TRY(bc_track_open(track, file, type, error));
    return track->stream ? BC_OK : bc_fail(error, BC_ERR_INPUT, "%s has changed", file);
}

static bool lands_by(bc_track *track, double aim_s, double time_s)
{
    double timestamp = aim_s / av_q2d(track->stream->time_base);
    track->is_untouched = track->is_held = false;
    if (timestamp > 0x1p62 || av_seek_frame(track->demuxer, track->stream->index,
                                            (int64_t)timestamp, AVSEEK_FLAG_BACKWARD) < 0)
        return false;
    while (bc_track_next(track, NULL) == BC_OK) {
        const AVPacket *packet = track->packet;
        if (packet->pts == AV_NOPTS_VALUE)
            continue;
        if (bc_track_seconds(track, packet->pts) > time_s)
            return false;
        if (packet->flags & AV_PKT_FLAG_KEY) {
            track->is_held = true;
            return true;
        }
    }
    return false;
}

/* A file with no index is searched by time alone, so aim earlier until a key frame turns up. */
bc_status bc_track_seek(bc_track *track, double time_s, bc_error *error)
{
    double margin_s = 0.5;
    while (time_s - margin_s > bc_track_start_s(track)) {
        if (lands_by(track, time_s - margin_s, time_s))
            return BC_OK;
        margin_s *= 4;
    }
    return bc_track_rewind(track, error);
}

double bc_track_seconds(const bc_track *track, int64_t timestamp)
{
    return (double)timestamp * av_q2d(track->stream->time_base);
}

double bc_track_start_s(const bc_track *track)
{
    int64_t start = track->stream->start_time;
    return start == AV_NOPTS_VALUE ? 0 : bc_track_seconds(track, start);
}

double bc_track_frame_s(const bc_track *video)
{
    AVRational rate = av_guess_frame_rate(video->demuxer, video->stream, NULL);
    return rate.num > 0 && rate.den > 0 ? 1 / av_q2d(rate) : 0.04;
}
