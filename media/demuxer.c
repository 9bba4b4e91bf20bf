#include "media/demuxer.h"

#include <errno.h>
#include <libavutil/avstring.h>
#include <string.h>
#include <sys/stat.h>

#include "media/suggestion.h"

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

static int open_context(bc_demuxer *demuxer)
{
    AVDictionary *options = NULL;
    char *url = av_asprintf("file:%s", demuxer->file);
    int result = AVERROR(ENOMEM);
    if (url && av_dict_set(&options, "protocol_whitelist", "file", 0) >= 0 &&
        av_dict_set(&options, "format_whitelist", CONTAINERS, 0) >= 0)
        result = avformat_open_input(&demuxer->context, url, NULL, &options);
    av_dict_free(&options);
    av_free(url);
    return result < 0 ? result : avformat_find_stream_info(demuxer->context, NULL);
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

bc_status bc_demuxer_open(bc_demuxer *demuxer, const char *file, enum AVMediaType type,
                          bc_error *error)
{
    *demuxer = (bc_demuxer){.file = file, .type = type, .is_untouched = true};
    BC_TRY(check_file(file, error));
    demuxer->packet = av_packet_alloc();
    int result = demuxer->packet ? open_context(demuxer) : AVERROR(ENOMEM);
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    if (result == AVERROR(EACCES) || result == AVERROR(EMFILE))
        return bc_fail(error, BC_ERR_INPUT, "cannot read %s: %s", file, av_err2str(result));
    if (result < 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s is not a complete MP4, Matroska, MPEG-TS or FLV file. If it is video of "
                       "another kind, convert it:\n%s",
                       file, bc_suggest_ffmpeg(file, BC_SUGGESTED_ENCODERS).text);

    demuxer->stream = pick_stream(demuxer->context, type);
    for (unsigned i = 0; i < demuxer->context->nb_streams; i++)
        if (demuxer->context->streams[i] != demuxer->stream)
            demuxer->context->streams[i]->discard = AVDISCARD_ALL;
    return BC_OK;
}

void bc_demuxer_close(bc_demuxer *demuxer)
{
    avformat_close_input(&demuxer->context);
    av_packet_free(&demuxer->packet);
    *demuxer = (bc_demuxer){0};
}

bc_status bc_demuxer_next(bc_demuxer *demuxer, bc_error *error)
{
    demuxer->is_untouched = false;
    if (demuxer->is_held) {
        demuxer->is_held = false;
        return BC_OK;
    }
    int result;
    do {
        av_packet_unref(demuxer->packet);
        result = av_read_frame(demuxer->context, demuxer->packet);
    } while (result >= 0 && (demuxer->packet->stream_index != demuxer->stream->index ||
                             demuxer->packet->size == 0));

    if (result == AVERROR_EOF)
        return BC_END;
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(error);
    if (result < 0)
        return bc_fail(error, BC_ERR_INPUT,
                       "%s is truncated or damaged (%s). To keep what can be read:\n%s",
                       demuxer->file, av_err2str(result),
                       bc_suggest_ffmpeg(demuxer->file, BC_SUGGESTED_ENCODERS).text);
    return BC_OK;
}

/* Seeking to the start can miss the first packets, such as those before an MP4's edit list. */
bc_status bc_demuxer_rewind(bc_demuxer *demuxer, bc_error *error)
{
    if (demuxer->is_untouched)
        return BC_OK;
    const char *file = demuxer->file;
    enum AVMediaType type = demuxer->type;
    bc_demuxer_close(demuxer);
    BC_TRY(bc_demuxer_open(demuxer, file, type, error));
    return demuxer->stream ? BC_OK : bc_fail(error, BC_ERR_INPUT, "%s has changed", file);
}

static bool lands_by(bc_demuxer *demuxer, double aim_s, double time_s)
{
    double timestamp = aim_s / av_q2d(demuxer->stream->time_base);
    demuxer->is_untouched = demuxer->is_held = false;
    if (timestamp > 0x1p62 || av_seek_frame(demuxer->context, demuxer->stream->index,
                                            (int64_t)timestamp, AVSEEK_FLAG_BACKWARD) < 0)
        return false;
    while (bc_demuxer_next(demuxer, NULL) == BC_OK) {
        const AVPacket *packet = demuxer->packet;
        if (packet->pts == AV_NOPTS_VALUE)
            continue;
        if (bc_demuxer_seconds(demuxer, packet->pts) > time_s)
            return false;
        if (packet->flags & AV_PKT_FLAG_KEY) {
            demuxer->is_held = true;
            return true;
        }
    }
    return false;
}

/* A file with no index is searched by time alone, so aim earlier until a key frame turns up. */
bc_status bc_demuxer_seek(bc_demuxer *demuxer, double time_s, bc_error *error)
{
    double margin_s = 0.5;
    while (time_s - margin_s > bc_demuxer_start_s(demuxer)) {
        if (lands_by(demuxer, time_s - margin_s, time_s))
            return BC_OK;
        margin_s *= 4;
    }
    return bc_demuxer_rewind(demuxer, error);
}

double bc_demuxer_seconds(const bc_demuxer *demuxer, int64_t timestamp)
{
    return (double)timestamp * av_q2d(demuxer->stream->time_base);
}

double bc_demuxer_start_s(const bc_demuxer *demuxer)
{
    int64_t start = demuxer->stream->start_time;
    return start == AV_NOPTS_VALUE ? 0 : bc_demuxer_seconds(demuxer, start);
}

double bc_demuxer_frame_s(const bc_demuxer *video)
{
    AVRational rate = av_guess_frame_rate(video->context, video->stream, NULL);
    return rate.num > 0 && rate.den > 0 ? 1 / av_q2d(rate) : 0.04;
}
