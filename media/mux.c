#include "media/mux.h"

#include <libavutil/opt.h>

#include "media/audio.h"
#include "media/suggestion.h"
#include "media/video.h"
#include "support/array.h"

#define BUFFER_BYTES (64 * BC_TS_PACKET_BYTES)
#define SDT_PID      0x0011

/* ISO/IEC 13818-1, 2.7.2: clock references are at most 0.1 s apart. */
#define MAX_CLOCK_STEP_TICKS (BC_TS_TICKS_PER_S / 10)

/* A clock reference on every picture, and a PES packet for every frame of sound. */
#define MUXER_OPTIONS "pcr_period=1:pes_payload_size=0:pat_period=0.4:omit_video_pes_length=0"

#if LIBAVFORMAT_VERSION_MAJOR >= 61
typedef const uint8_t muxed_byte;
#else
typedef uint8_t muxed_byte;
#endif

enum {
    VIDEO_STREAM,
    AUDIO_STREAM
};

typedef struct mux {
    const bc_reporter *reporter;
    bc_video_reader pictures;
    bc_audio_reader sound; /* zero if there is none */
    AVFormatContext *muxer;
    int64_t clock_ticks; /* from the portion's start */
    uint8_t video_counter;
    bc_packet_sink sink;
    bc_status sink_status;
    bc_error *error;
} mux;

/* FFmpeg's clock would start with the first decoding time, which differs from file to file. */
static void put_packet(mux *state, uint8_t *packet)
{
    if (bc_ts_pid(packet) == BC_TS_VIDEO_PID)
        state->video_counter = packet[3] & 0x0f;
    bc_ts_set_clock(packet, (uint64_t)(BC_TS_CLOCK_START + state->clock_ticks));
    if (state->sink_status == BC_OK && bc_ts_pid(packet) != SDT_PID)
        state->sink_status = state->sink.put(state->sink.context, packet, state->error);
}

static int take_muxed(void *context, muxed_byte *bytes, int size_bytes)
{
    for (int at = 0; at + BC_TS_PACKET_BYTES <= size_bytes; at += BC_TS_PACKET_BYTES) {
        uint8_t packet[BC_TS_PACKET_BYTES];
        memcpy(packet, bytes + at, sizeof packet);
        put_packet(context, packet);
    }
    return size_bytes;
}

/* Keeps the clock running while a picture stands still. */
static void run_clock(mux *state, int64_t until_ticks)
{
    while (until_ticks - state->clock_ticks > MAX_CLOCK_STEP_TICKS) {
        state->clock_ticks += MAX_CLOCK_STEP_TICKS;
        uint8_t packet[BC_TS_PACKET_BYTES];
        bc_ts_make_clock(packet, state->video_counter);
        put_packet(state, packet);
    }
}

static bc_status check(const mux *state, int result)
{
    const char *file = state->reporter->source->file;
    BC_TRY(state->sink_status);
    if (result == AVERROR(ENOMEM))
        return bc_fail_memory(state->error);
    if (result < 0)
        return bc_fail(state->error, BC_ERR_INPUT,
                       "%s cannot be put into MPEG-TS (%s). To convert it:\n%s", file,
                       av_err2str(result), bc_suggest_ffmpeg(file, BC_SUGGESTED_ENCODERS).text);
    return BC_OK;
}

static int add_stream(AVFormatContext *muxer, const AVCodecParameters *codec, int pid)
{
    AVStream *stream = avformat_new_stream(muxer, NULL);
    if (!stream)
        return AVERROR(ENOMEM);
    stream->id = pid;
    stream->time_base = (AVRational){1, BC_TS_TICKS_PER_S};
    int result = avcodec_parameters_copy(stream->codecpar, codec);
    stream->codecpar->codec_tag = 0;
    return result;
}

static int open_muxer(mux *state)
{
    int result = avformat_alloc_output_context2(&state->muxer, NULL, "mpegts", NULL);
    if (result < 0)
        return result;
    AVFormatContext *muxer = state->muxer;
    uint8_t *buffer = av_malloc((size_t)BUFFER_BYTES);
    if (buffer)
        muxer->pb = avio_alloc_context(buffer, BUFFER_BYTES, 1, state, NULL, take_muxed, NULL);
    if (!muxer->pb) {
        av_free(buffer);
        return AVERROR(ENOMEM);
    }
    muxer->flags = AVFMT_FLAG_BITEXACT | AVFMT_FLAG_CUSTOM_IO;
    muxer->max_delay = 0;

    result = av_set_options_string(muxer->priv_data, MUXER_OPTIONS, "=", ":");
    if (result >= 0)
        result = av_opt_set_int(muxer->priv_data, "mpegts_pmt_start_pid", BC_TS_PMT_PID, 0);
    if (result >= 0)
        result = add_stream(muxer, state->pictures.filter->par_out, BC_TS_VIDEO_PID);
    if (result >= 0 && state->sound.codec)
        result = add_stream(muxer, state->sound.codec, BC_TS_AUDIO_PID);
    return result < 0 ? result : avformat_write_header(muxer, NULL);
}

static void close_muxer(AVFormatContext *muxer)
{
    if (muxer && muxer->pb) {
        av_freep(&muxer->pb->buffer);
        avio_context_free(&muxer->pb);
    }
    avformat_free_context(muxer);
}

/* Flushes at once, so that every packet meets the clock of its own frame. */
static bc_status write_frame(mux *state, AVPacket *frame, int stream, int64_t due_ticks)
{
    run_clock(state, due_ticks);
    if (stream == VIDEO_STREAM)
        state->clock_ticks = due_ticks;
    frame->stream_index = stream;
    frame->duration = 0;
    av_packet_free_side_data(frame);
    int result = av_write_frame(state->muxer, frame);
    if (result >= 0)
        result = av_write_frame(state->muxer, NULL);
    avio_flush(state->muxer->pb);
    return check(state, result);
}

static bc_status interleave(mux *state)
{
    bc_video_reader *pictures = &state->pictures;
    bc_audio_reader *sound = &state->sound;
    int64_t duration_ticks = pictures->cut.duration_ticks;
    bc_status video = bc_video_reader_next(pictures, state->error);
    if (video == BC_END)
        return check(state, AVERROR_EOF);
    BC_TRY(video);
    bc_status audio = sound->codec ? bc_audio_reader_next(sound, state->error) : BC_END;

    while (video >= BC_OK && audio >= BC_OK && (video == BC_OK || audio == BC_OK)) {
        if (video == BC_OK && (audio == BC_END || pictures->due_ticks <= sound->due_ticks)) {
            BC_TRY(write_frame(state, pictures->packet, VIDEO_STREAM, pictures->due_ticks));
            double fraction = (double)state->clock_ticks / (double)duration_ticks;
            BC_TRY(bc_reporter_progress(state->reporter, fraction, state->error));
            video = bc_video_reader_next(pictures, state->error);
        } else {
            BC_TRY(write_frame(state, sound->packet, AUDIO_STREAM, sound->due_ticks));
            audio = bc_audio_reader_next(sound, state->error);
        }
    }
    if (video < BC_OK || audio < BC_OK)
        return BC_MIN(video, audio);
    run_clock(state, duration_ticks);
    return check(state, av_write_trailer(state->muxer));
}

static bc_status run(mux *state, bc_demuxer *video, bc_demuxer *audio, const bc_cut *cut)
{
    BC_TRY(bc_video_reader_open(&state->pictures, video, cut, state->error));
    if (audio->stream)
        BC_TRY(bc_audio_reader_open(&state->sound, audio, bc_demuxer_seconds(video, cut->start),
                                    (double)cut->duration_ticks / BC_TS_TICKS_PER_S, state->error));
    BC_TRY(check(state, open_muxer(state)));
    return interleave(state);
}

bc_status bc_mux(const bc_reporter *reporter, bc_demuxer *video, bc_demuxer *audio,
                 const bc_cut *cut, bc_packet_sink sink, bc_error *error)
{
    mux state = {.reporter = reporter, .sink = sink, .error = error};
    bc_status status = run(&state, video, audio, cut);
    close_muxer(state.muxer);
    bc_audio_reader_close(&state.sound);
    bc_video_reader_close(&state.pictures);
    return status;
}
